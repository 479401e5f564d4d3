"""What Spark takes without srcsel: `python -m benchmarks.plain_spark hash|count|loop PATH`."""

import json
import statistics
import sys
import time

from pyspark.sql import SparkSession
from pyspark.sql import functions as sql

TIMED_PICKS = 6


def loop(spark: SparkSession, folder: str) -> dict[str, object]:
    """The greedy with one job a pick, on integer entries, cached and partitioned by source."""
    claims = spark.read.parquet(f"{folder}/claims").join(
        spark.read.parquet(f"{folder}/costs"), "source"
    )
    claims = claims.select(
        "source", "cost", "probability", sql.xxhash64("item", "value").alias("entry")
    )
    claims = claims.repartition("source").cache()
    claims.count()
    flagged, picks, seconds = [], [], []
    for _ in range(TIMED_PICKS):
        started = time.perf_counter()
        left = claims.where(~sql.col("entry").isin(flagged)) if flagged else claims
        gains = left.groupBy("source", "cost").agg(sql.sum("probability").alias("gain"))
        best = gains.orderBy((sql.col("gain") / sql.col("cost")).desc(), "source").first()
        seconds.append(time.perf_counter() - started)
        # Fetching the pick's entries is left off the clock, in the loop's favour.
        flagged += [row.entry for row in claims.where(claims.source == best.source).collect()]
        picks.append(best.source)
    return {"picks": picks, "seconds_a_pick": statistics.median(seconds[1:])}


def main(work: str, path: str) -> None:
    settings = {
        "ui.enabled": "false",
        "driver.host": "127.0.0.1",
        "driver.memory": "6g",
        "sql.shuffle.partitions": "4",
    }
    builder = SparkSession.builder.master("local[*]")
    spark = builder.config(
        map={f"spark.{name}": value for name, value in settings.items()}
    ).getOrCreate()
    if work == "hash":
        print(spark.read.parquet(path).selectExpr("bit_xor(xxhash64(*))").first())
    elif work == "count":
        print(spark.read.csv(path, sep="\t").count())
    else:
        print(json.dumps(loop(spark, path)))
    spark.stop()


if __name__ == "__main__":
    main(*sys.argv[1:])
