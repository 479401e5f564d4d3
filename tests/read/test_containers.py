"""Archives, files of typed columns, and other libraries' tables."""

import datetime
import gzip
import ipaddress
import lzma
import re
from contextlib import closing

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from pyarrow import feather, orc

import srcsel
from srcsel.core.notes import Notes
from srcsel.engine.local.engine import LocalEngine
from srcsel.engine.spark.engine import SparkEngine
from srcsel.engine.spark.session import SparkChoice
from srcsel.read import detect, formats, pieces
from srcsel.read.claims import claims_request
from srcsel.read.reading import Reading
from srcsel.read.tables import Reader
from tests.read.files import (
    CLAIM,
    as_parquet,
    delimited,
    found_in,
    saved,
    side_input,
    tarred,
    workbook,
    zipped,
)
from tests.support import ROOT

CLAIMS = [("a", "i1", "red"), ("a", "i2", "blå"), ("b", "i1", "red")]
PLAIN = delimited([CLAIM, *CLAIMS])
TABLE = pa.table(list(zip(*CLAIMS, strict=True)), CLAIM)
VENDORS = {"trial/a.csv": "item,value\ni1,red\ni2,blå\n", "trial/b.tsv": "item\tvalue\ni1\tred\n"}


def arrow_stream(table, sink):
    with pa.ipc.new_stream(sink, table.schema) as writer:
        writer.write_table(table, 2)


def typed_as(kind):
    return TABLE.cast(pa.schema(dict.fromkeys(CLAIM, kind)))


CONTAINERS = {
    "a.csv.xz": lzma.compress(PLAIN.encode()),
    "a.csv.zst": pa.compress(PLAIN.encode(), "zstd", asbytes=True),
    "a.csv.lz4": pa.compress(PLAIN.encode(), "lz4", asbytes=True),
    "a.zip": zipped({"a.csv": PLAIN, "__MACOSX/._a.csv": "\0\5", "folder/": ""}),
    "parquet.zip": zipped({"a.parquet": as_parquet(TABLE)}),
    "workbook.zip": zipped({"a.xlsx": workbook(data=[CLAIM, *CLAIMS])}),
    "gzip.zip": zipped({"a.csv.gz": gzip.compress(PLAIN.encode("utf-16"))}),
    "folders.zip": zipped({f"source={name[6]}\\x.csv": text for name, text in VENDORS.items()}),
    "a.tar": tarred({"./a.csv": PLAIN}),
    "a.tgz": tarred({"a.csv": PLAIN}, "gz"),
    "a.orc": saved(orc.write_table, TABLE, compression="zstd"),
    "a.feather": saved(feather.write_feather, TABLE, chunksize=2),
    "views.arrow": saved(feather.write_feather, typed_as(pa.string_view())),
    "a.arrows": saved(arrow_stream, TABLE),
    "a.parquet.gz": gzip.compress(as_parquet(TABLE)),
    **{
        f"{encoding}.parquet": as_parquet(TABLE, use_dictionary=False, column_encoding=encoding)
        for encoding in ("DELTA_BYTE_ARRAY", "DELTA_LENGTH_BYTE_ARRAY")
    },
    "letters-of-orc.csv": "ORCID," + PLAIN.replace("\n", "\n1,").removesuffix("1,"),
}


@pytest.mark.parametrize("name", CONTAINERS)
def test_a_container_is_told_by_its_content(write, name):
    assert found_in(write("claims", CONTAINERS[name])).claims == CLAIMS


@pytest.mark.parametrize("packed", [zipped(VENDORS), tarred(VENDORS, "xz")], ids=["zip", "tar"])
def test_members_name_their_sources(write, packed):
    assert found_in(write("trial", packed), source_from_file=True).claims == CLAIMS


def test_documents_in_an_archive_are_passed_over(write):
    found = found_in(write("a.zip", zipped({"a.csv": PLAIN, "terms.pdf": "%PDF"})))
    assert (found.claims, "'terms.pdf'" in found.warnings) == (CLAIMS, True)


@pytest.mark.parametrize("input_format", ["zip", "csv"])
def test_a_named_format_is_that_of_an_archive_or_its_members(write, input_format):
    path = write("a.zip", CONTAINERS["a.zip"])
    assert found_in(path, input_format=input_format).claims == CLAIMS


LARGE = PLAIN + "a,i1,red\n" * 3000
REFUSALS = {
    "sum.zip": (zipped({"a.csv": LARGE[:15_000], "b.csv": LARGE[:15_000]}), "bytes unpacked"),
    "inner.zip": (zipped({"a.csv.gz": gzip.compress(LARGE.encode())}), "bytes unpacked"),
    "large.tgz": (tarred({"a.csv": LARGE}, "gz"), "bytes unpacked"),
    "nested.zip": (zipped({"b.zip": CONTAINERS["a.zip"]}), "nested.zip/b.zip is an archive inside"),
    "a.7z": (b"7z\xbc\xaf\x27\x1c\0\4" + bytes(range(9, 250)), "is a 7z archive"),
    "empty.zip": (zipped({}), "no file with data"),
    "locked.zip": (
        re.sub(rb"(?s)(PK\x01\x02....)\0", b"\\1\1", zipped({"a.csv": PLAIN})),
        "needs a password",
    ),
    **{
        f"cut-{name}": (CONTAINERS[name][:-20], f"cut-{name} can't be read")
        for name in ("a.zip", "a.csv.xz", "a.tgz", "a.orc", "a.feather", "a.arrows")
    },
}


@pytest.mark.parametrize("name", REFUSALS)
def test_refusals(write, monkeypatch, name):
    monkeypatch.setattr(detect, "MOST_UNPACKED_BYTES", 20_000)
    content, message = REFUSALS[name]
    with pytest.raises(srcsel.SrcselError, match=message):
        found_in(write(name, content))


FAR_DATES = pa.table(
    {
        "source": ["a", "b"],
        "item": ["i", "i"],
        "value": [datetime.datetime(9999, 12, 31), datetime.datetime(1, 1, 1, 0, 0, 1)],
    }
)


@pytest.mark.parametrize("store_schema", [False, True])
def test_int96_dates_beyond_nanoseconds(write, store_schema):
    content = as_parquet(FAR_DATES, use_deprecated_int96_timestamps=True, store_schema=store_schema)
    values = [value for _, _, value in found_in(write("a.parquet", content)).claims]
    assert values == ["9999-12-31", "0001-01-01 00:00:01"]


def test_the_last_instant_in_any_zone():
    last = pa.array([datetime.datetime(9999, 12, 31, 23, 59, 59)], pa.timestamp("s", "Asia/Tokyo"))
    claims = found_in(pa.table([["a"], ["i"], last], CLAIM)).claims
    assert claims == [("a", "i", "9999-12-31 23:59:59")]


@pytest.mark.parametrize("kind", ["date", "timestamp", "timestamptz"])
def test_an_infinite_date_is_refused(kind):
    claims = duckdb.sql(f"SELECT 'a' AS source, 'i' AS item, 'infinity'::{kind} AS value")
    with pytest.raises(srcsel.SrcselError, match="'value' has a date outside the years"):
        found_in(claims)


def test_only_columns_that_repeat_are_read_as_dictionaries(write):
    items = [f"item {at}" for at in range(5000)]
    table = pa.table({"source": ["a"] * 5000, "item": items, "value": items})
    path, reader = (
        write("a.parquet", as_parquet(table)),
        Reader(LocalEngine(), Notes()),
    )
    [(_, found)] = reader.open(claims_request(Reading()), path).files
    with path.open("rb") as stream:
        [rows] = found.read(stream)
    assert [pa.types.is_dictionary(kind) for kind in rows.schema.types[:3]] == [True, False, False]


def test_columnar_files_are_cut_between_their_groups(write, tmp_path, monkeypatch):
    monkeypatch.setattr(pieces, "PIECE_BYTES", 3000)
    table = pa.table({role: [f"{role}{row}" for row in range(500)] for role in CLAIM})
    write("a.orc", saved(orc.write_table, table, stripe_size=1, batch_size=60))
    write("a.feather", saved(feather.write_feather, table, chunksize=60))
    with closing(LocalEngine()) as engine:
        rows = found_in(tmp_path, engine).rows
    expected = [(row + 1, f"item{row}") for row in range(500)]
    assert [(row["line"], row["item0"]) for row in rows] == 2 * expected


def test_every_format_is_in_the_manual():
    manual = (ROOT / "docs" / "input.md").read_text()
    assert [name for name in formats.registry() if f"`{name}`" not in manual] == []


TABLES = {
    "polars": pl.from_arrow,
    "lazy": lambda table: pl.from_arrow(table).lazy(),
    "categories": lambda table: pl.from_arrow(table).cast({pl.String: pl.Categorical}),
    "duckdb": lambda table: duckdb.from_arrow(table),
    "reader": lambda table: table.to_reader(1),
}


@pytest.mark.parametrize("kind", TABLES)
def test_an_arrow_stream_gives_its_claims(kind):
    assert found_in(TABLES[kind](TABLE)).claims == CLAIMS


@pytest.mark.parametrize("kind", ["polars", "duckdb"])
def test_arrow_streams_serve_for_every_input(select, kind):
    def table(**columns):
        return TABLES[kind](pa.table(columns))

    claims = pa.concat_tables([TABLE, pa.table([["c"], ["i2"], ["blå"]], CLAIM)])
    result = select(
        TABLES[kind](claims),
        costs=table(source=["a", "b", "c"], cost=[1.0, 2.5, 4.0]),
        exclude=table(source=["a"]),
        items=table(item=["i1"], weight=[3]),
        labels=table(item=["i1"], value=["red"]),
    )
    assert (result.sources, result.cost, result.contribution) == (["b"], 2.5, 3)


@pytest.mark.parametrize(
    "column", [pl.Series, pd.Series, pd.Index, pa.array, np.array, set, iter, dict.fromkeys]
)
def test_one_column_is_a_list_of_keys(column):
    assert side_input("exclude", column(["a"])).keys.to_pylist() == ["a"]


def test_objects_that_say_how_they_are_written_are_keys():
    assert side_input("items", [ipaddress.ip_address("10.0.0.1")]).keys.to_pylist() == ["10.0.0.1"]


@pytest.mark.parametrize(
    "unknown", [object(), 7, b"a", np.zeros((2, 2)), [object()], [["a", "b"]]], ids=type
)
def test_an_unknown_type_is_an_error(unknown):
    with pytest.raises(srcsel.SrcselError, match=r"must be a location|holds (a|lists)"):
        side_input("exclude", unknown)
    with pytest.raises(srcsel.SrcselError, match="must be a location"):
        found_in(unknown)


def test_fields_of_records_in_memory(spark):
    records = [{"meta": {"by": s}, "item": i, "value": v} for s, i, v in CLAIMS]
    for table in (pd.DataFrame(records), pl.DataFrame(records), pa.Table.from_pylist(records)):
        assert found_in(table, source_col="meta.by").claims == CLAIMS
    frame = spark.createDataFrame(pa.Table.from_pylist(records))
    with closing(SparkEngine(SparkChoice(), spark)) as engine:
        assert found_in(frame, engine, source_col="meta.by").claims == CLAIMS
