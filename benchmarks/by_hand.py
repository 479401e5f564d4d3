"""A vote and the greedy without srcsel: `python -m benchmarks.by_hand FOLDER BUDGET`.

It relies on what srcsel can't: clean values, no repeated rows, and vendors numbered below 63.
"""

import json
import sys

import duckdb
import numpy as np

_PATTERNS = """
SELECT mask, sum(share) AS weight FROM (
    SELECT bit_or(1::BIGINT << right(source, 4)::INT) AS mask,
           count(*) / sum(count(*)) OVER (PARTITION BY item) AS share
    FROM read_parquet(?) GROUP BY item, value
) GROUP BY mask
"""


def main(folder: str, budget: str) -> None:
    masks, weights = duckdb.execute(_PATTERNS, [f"{folder}/claims/*"]).fetchnumpy().values()
    offers = duckdb.execute("FROM read_csv(?) ORDER BY source", [f"{folder}/costs.csv"]).fetchall()
    costs, left, picks = np.array([cost for _, cost in offers]), int(budget), []
    while len(affordable := np.flatnonzero(costs <= left)):
        gains = np.array([weights[masks & 1 << bit > 0].sum() for bit in affordable])
        best = affordable[np.argmax(gains / costs[affordable])]
        picks.append(offers[best][0])
        left, costs[best] = left - costs[best], int(budget) + 1
        still_open = masks & 1 << best == 0
        masks, weights = masks[still_open], weights[still_open]
    print(json.dumps({"picks": picks}))


if __name__ == "__main__":
    main(*sys.argv[1:])
