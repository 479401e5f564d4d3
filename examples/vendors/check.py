"""Stands in for you: fills the `value` column of `srcsel review`'s file from truth.csv."""

import csv
import sys
from pathlib import Path

with open(Path(__file__).with_name("truth.csv"), newline="") as file:
    truth = {row["item"]: row["value"] for row in csv.DictReader(file)}
with open(sys.argv[1], newline="", encoding="utf-8-sig") as file:
    rows = [row | {"value": truth[row["item"]]} for row in csv.DictReader(file)]
with open(sys.argv[1], "w", newline="", encoding="utf-8") as file:
    writer = csv.DictWriter(file, list(rows[0]))
    writer.writeheader()
    writer.writerows(rows)
print(f"Checked {len(rows)} items.")
