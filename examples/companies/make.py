"""Writes this folder's made-up files: five vendors' trials, and their next month's deliveries."""

from pathlib import Path

import numpy as np
import pandas as pd

HOME = Path(__file__).parent
SECTORS = ["energy", "finance", "health", "media", "retail", "software", "transport"]
CITIES = ["Austin", "Boston", "Denver", "Lyon", "Madrid", "Oslo", "Porto", "Toronto"]
FIELDS = ["sector", "city", "phone", "staff"]
ACCURACY = {
    "atlas": (0.95, 0.9, 0.5, 0.85),
    "beacon": (0.6, 0.8, 0.95, 0.6),
    "compass": (0.85, 0.85, 0.6, 0.9),
    "delta": (0.8, 0.95, 0.55, 0.7),
    "echo": (0.85, 0.8, None, 0.8),
}
"""For each field. echo sells no phones, and compass is good only in Europe."""
HEADERS = {"beacon": {"domain": "Website", "phone": "Tel"}, "echo": {"sector": "industry"}}


def draw(random: np.random.Generator, count: int) -> pd.DataFrame:
    phones = [f"+1 202 555 {number:04}" for number in random.integers(10_000, size=count)]
    staff = np.exp(random.uniform(3, 8, count)).round()
    columns = random.choice(SECTORS, count), random.choice(CITIES, count), phones, staff
    return pd.DataFrame(dict(zip(FIELDS, columns, strict=True)))


def write(folder: str, month: str, first: int, count: int) -> None:
    random = np.random.default_rng(first)
    true, regions = draw(random, count), random.choice(["americas", "europe"], count)
    keys = {"domain": [f"company{first + k}.example" for k in range(count)], "region": regions}
    (HOME / folder).mkdir(exist_ok=True)
    for vendor, accuracies in ACCURACY.items():
        said, wrong = pd.DataFrame(keys), draw(random, count)
        skill = np.where((regions != "europe") & (vendor == "compass"), 0.6, 1)
        for field, accuracy in zip(FIELDS, accuracies, strict=True):
            if accuracy is not None:
                values = true[field].where(random.random(count) < accuracy * skill, wrong[field])
                if field == "staff":
                    values = (values * random.normal(1, 0.02, count)).round().astype("Int64")
                said[field] = values.where(random.random(count) < 0.95)
        said = said[random.random(count) < 0.9].rename(columns=HEADERS.get(vendor, {}))
        said.to_csv(HOME / folder / f"{vendor}_2026-{month}.csv", index=False)


if __name__ == "__main__":
    write("trial", "03", 0, 300)
    write("april", "04", 300, 60)
