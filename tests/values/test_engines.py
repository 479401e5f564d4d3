"""Files that only the executors read give the same entries on Spark as locally."""

import datetime
import random

import pandas as pd
import pytest

import srcsel

pytestmark = pytest.mark.deployment
ITEMS = 90_000
STYLES = {
    "iso": ("%Y-%m-%d", "{}", lambda cents: f"{cents / 100:.2f}", ("true", "false"), ""),
    "us": ("%m/%d/%Y", "{}.0", lambda cents: f"${cents / 100:,.2f}", ("Y", "N"), "N/A"),
    "uk": ("%d/%m/%Y", '="{}"', lambda cents: f"{cents / 100:,}", ("yes", "no"), "\\N"),
    "de": ("%d.%m.%Y", "{}", lambda cents: f"{cents / 100}".replace(".", ","), ("1", "0"), "NULL"),
}


def test_every_kind_reads_alike_in_large_files(spark, tmp_path, in_shards):
    draw, first = random.Random(1), datetime.date(2020, 1, 1)
    days = [first + datetime.timedelta(draw.randrange(3000)) for _ in range(ITEMS)]
    cents = [draw.randrange(10**7) for _ in days]
    for name, (day, key, amount, yes_no, nothing) in STYLES.items():
        rows = [
            (
                key.format(k),
                f"{d:{day}}",
                amount(c),
                yes_no[c % 2],
                f"{d:{day}}" if k % 9 else nothing,
            )
            for k, (d, c) in enumerate(zip(days, cents, strict=True))
        ]
        frame = pd.DataFrame(rows, columns=["id", "day", "price", "open", "since"])
        frame.to_csv(tmp_path / f"{name}.csv", index=False)
    typed = {"id": map(float, range(ITEMS)), "day": days, "price": [c / 100 for c in cents]}
    typed |= {"open": [c % 2 == 0 for c in cents], "since": [None] * ITEMS}
    pd.DataFrame(typed).astype({"since": "string"}).to_parquet(tmp_path / "typed.parquet")
    assert sum(file.stat().st_size for file in tmp_path.iterdir()) > 12_000_000

    options = {"item_col": ["id", "day"], "value_col": ["price", "open", "since"], "truth": "vote"}
    options["source_from_file"] = True
    with in_shards(400_000):
        results = [
            srcsel.discover_truth(tmp_path, **options, **engine)
            for engine in ({"spark": spark}, {"engine": "local"})
        ]
    on_spark, locally = (each.to_pandas() for each in results)
    pd.testing.assert_frame_equal(on_spark, locally)
    assert results[0].summary["values"] == results[1].summary["values"]
    assert results[0].warnings == []
    # All sources agree, so each item has one entry.
    assert sorted(on_spark["item"]) == sorted(
        f"{k}|{day}|{column}"
        for k, day in enumerate(days)
        for column in ("price", "open", "since")[: 3 if k % 9 else 2]
    )
    dropped = dict.fromkeys(("N/A", "NULL", "\\N"), ITEMS // 9)
    assert results[0].summary["values"]["placeholders"] == dropped


def test_dialects_reach_the_blocks_that_are_built_by_source(spark):
    days = [datetime.date(2026, 1, 1) + datetime.timedelta(k) for k in range(60)]
    rows = [
        (name, f"{day:{form}}", f"{day + datetime.timedelta(31):{form}}")
        for day in days
        for name, (form, *_) in STYLES.items()
    ]
    claims = spark.createDataFrame(rows, ["source", "item", "value"]).repartition(3)
    counts = srcsel.discover_truth(claims, truth="vote").summary["counts"]
    assert counts == {"claims": 240, "sources": 4, "items": 60, "entries": 60}
