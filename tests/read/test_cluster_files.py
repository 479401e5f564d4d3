"""Files on a file system that only Spark reaches, by each of the routes to the executors."""

import bz2
import datetime
import gzip
import lzma
from contextlib import closing
from decimal import Decimal

import pyarrow as pa
import pytest
from pyarrow import feather, orc

import srcsel
from srcsel.engine.spark.engine import SparkEngine
from srcsel.engine.spark.session import SparkChoice
from srcsel.read import fetching, pieces, tables
from tests.read.files import CLAIM, as_parquet, delimited, found_in, saved

ROWS = [(f"s{row % 3}", f"i{row * 7919}", f"vå{row}") for row in range(60)]
TABLE = pa.table(list(zip(*ROWS, strict=True)), CLAIM)
TEXT = delimited([("# export",), CLAIM, *ROWS])
NANOSECONDS = pa.array(range(60), pa.timestamp("ns"))


def with_value(cell, kind=None):
    return TABLE.set_column(2, "value", pa.array([cell] * 60, kind))


FAR = datetime.datetime(9999, 12, 31, 1, 2, 3)
ROUTES = {
    "as_lines": {
        "a.csv": TEXT.encode("cp1252"),
        "a.csv.gz": gzip.compress(TEXT.encode("utf-8-sig")),
        "a.csv.bz2": bz2.compress(TEXT.encode()),
    },
    "by_spark": {
        "unused-nanoseconds.parquet": as_parquet(TABLE.append_column("at", NANOSECONDS)),
        "groups.parquet": as_parquet(TABLE.select([2, 0, 1]), row_group_size=7),
        "int96.parquet": as_parquet(with_value(FAR), use_deprecated_int96_timestamps=True),
        "local-time.parquet": as_parquet(with_value(FAR)),
        "instant.parquet": as_parquet(with_value(FAR, pa.timestamp("ms", "UTC"))),
        "old-date.parquet": as_parquet(with_value(datetime.date(1500, 2, 1))),
        "decimal.parquet": as_parquet(with_value(Decimal("1.50"))),
        "a.orc": saved(orc.write_table, TABLE),
    },
    "whole": {"a.csv.xz": lzma.compress(TEXT.encode())},
    "on_driver": {
        "used-nanoseconds.parquet": as_parquet(TABLE.set_column(2, "value", NANOSECONDS)),
        "a.feather": saved(feather.write_feather, TABLE),
        "_hidden.csv": TEXT,
    },
}


@pytest.mark.deployment
@pytest.mark.parametrize("route", ROUTES)
def test_each_route_gives_the_drivers_claims(spark, remote, write, tmp_path, monkeypatch, route):
    monkeypatch.setattr(pieces, "PIECE_BYTES", 100)
    monkeypatch.setattr(fetching, "_MOST_ROW_BYTES", 1000)
    taken, routes = [], fetching.routes
    monkeypatch.setattr(
        fetching, "routes", lambda *given: taken.append(routes(*given)) or taken[-1]
    )
    for name, content in ROUTES[route].items():
        write(name, content)
    with closing(SparkEngine(SparkChoice(), spark)) as engine:
        found = found_in(remote, engine)
    assert {table.file.name for table in getattr(taken[-1], route)} == set(ROUTES[route])
    assert found.claims == found_in(tmp_path).claims
    assert len(found.claims) == 60 * len(ROUTES[route])


def test_spark_decodes_the_used_fields_of_large_parquet(spark, remote, write, monkeypatch):
    monkeypatch.setattr(pieces, "PIECE_BYTES", 100)
    meta = pa.StructArray.from_arrays([TABLE["source"].chunk(0), NANOSECONDS], ["by", "at"])
    write("a.parquet", as_parquet(TABLE.set_column(0, "me`ta", meta)))
    with closing(SparkEngine(SparkChoice(), spark)) as engine:
        found = found_in(remote, engine, source_col="me`ta.by")
    assert (found.claims, found.rows[-1]["line"]) == (sorted(ROWS), 60)


def test_a_path_without_a_host(spark, write, tmp_path):
    """As hdfs:///a, which Spark gives back with the default file system's host."""
    settings = spark.sparkContext._jsc.hadoopConfiguration()
    settings.set("fs.viewfs.mounttable.default.link./no-host", tmp_path.as_uri())
    write("a b.csv", TEXT)
    with closing(SparkEngine(SparkChoice(), spark)) as engine:
        assert found_in("viewfs:///no-host/a b.csv", engine).claims == sorted(ROWS)


@pytest.mark.deployment
def test_a_large_file_of_each_kind_reads_alike_on_both_engines(spark, remote, write, truth):
    items = [f"{'item ' * 20}{at}" for at in range(tables.DRIVER_BYTES // 100)]
    matrix = "".join(f"{item},x{',y' * (at % 2)}\n" for at, item in enumerate(items))
    inputs = {
        "matrix.csv": (f"item,a,b\n# batch 1\n{matrix}", {"sources_in_columns": True}, 1.5),
        "list.txt": ("# ours\n" + "\n".join(items), {"source_from_file": True}, 1),
    }
    for name, (text, options, claims_an_item) in inputs.items():
        locally = truth(write(name, text), truth="vote", **options)
        on_spark = srcsel.discover_truth(f"{remote}/{name}", spark=spark, truth="vote", **options)
        assert on_spark.summary["counts"]["claims"] == claims_an_item * len(items)
        assert on_spark.to_pandas().equals(locally.to_pandas())
