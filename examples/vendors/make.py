"""Writes this folder's tables: made-up vendors' claims on made-up companies' sectors."""

import csv
import random
from pathlib import Path

SECTORS = ["energy", "finance", "health", "retail"]
TRIAL, NEW = 600, 400
VENDORS = {
    # Price, share of the companies that it knows, share of those that it has right.
    "atlas": (70, 1.0, 0.84),
    "beacon": (35, 0.9, 0.84),
    "compass": (30, 0.9, 0.83),
    "delta": (30, 0.9, 0.82),
    "echo": (35, 0.8, 0.75),
    "flotsam": (15, 1.0, 0.3),
    "gleaner": (20, 1.0, 0.35),
}
COPIES = {"echo": "compass"}
"""A reseller repeats its supplier's claim where there is one."""
SCRAPERS = {"flotsam", "gleaner"}
"""They add a second sector at random. The true one is then often among theirs, and no help."""


def write(name: str, header: list[str], rows: list[tuple[object, ...]]) -> None:
    with open(Path(__file__).with_name(name), "w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([header, *rows])


def main() -> None:
    draw = random.Random(1)

    def other_than(sector: str) -> str:
        return draw.choice([other for other in SECTORS if other != sector])

    truth = {f"company-{number:04}": draw.choice(SECTORS) for number in range(TRIAL + NEW)}
    claims = []
    for company, sector in truth.items():
        said: dict[str, str] = {}
        for vendor, (_, fill, accuracy) in VENDORS.items():
            own = sector if draw.random() < accuracy else other_than(sector)
            if draw.random() < fill:
                said[vendor] = said.get(COPIES.get(vendor, ""), own)
        for vendor, value in said.items():
            values = [value, other_than(value)] if vendor in SCRAPERS else [value]
            claims += [(vendor, company, each) for each in values]
    in_trial = set(list(truth)[:TRIAL])
    header = ["source", "item", "value"]
    write("trial.csv", header, [claim for claim in claims if claim[1] in in_trial])
    write("new.csv", header, [claim for claim in claims if claim[1] not in in_trial])
    write("truth.csv", header[1:], list(truth.items()))
    write("costs.csv", ["source", "cost"], [(name, each[0]) for name, each in VENDORS.items()])


if __name__ == "__main__":
    main()
