"""Random tables, written by Python's csv module, come back cell for cell."""

import csv
import gzip
import io
import random
import sys
from contextlib import closing

import pyarrow as pa
import pytest
from pyarrow import parquet
from pyspark import cloudpickle

from srcsel.core.notes import Notes
from srcsel.engine.local.engine import LocalEngine
from srcsel.engine.spark.engine import SparkEngine
from srcsel.engine.spark.session import SparkChoice
from srcsel.read import delimited, pieces
from srcsel.read.columns import Column, Request
from srcsel.read.tables import Reader

cloudpickle.register_pickle_by_value(sys.modules[__name__])  # executors have no tests

ROLES = ["a", "b", "c"]
REQUEST = Request("claims", [[Column(role, (role,)) for role in ROLES]])


def random_file(seed, rows=40):
    draw = random.Random(seed)
    alphabet = draw.choice(["xy7 é€", 'xy7 é€",;|\t\\', 'xy ,"\n'])
    table = [
        [
            "k" + "".join(draw.choices(alphabet, k=draw.randint(0, 6))),
            *("".join(draw.choices(alphabet, k=draw.randint(0, 6))) for _ in "bc"),
        ]
        for _ in range(rows)
    ]
    order, text = draw.sample(range(3), 3), io.StringIO()
    text.write(draw.choice(["", "A title\n", "\n\n"]))
    writer = csv.writer(
        text,
        delimiter=draw.choice(",;|\t"),
        quoting=draw.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        lineterminator=draw.choice(["\n", "\r\n"]),
    )
    writer.writerows([row[at] for at in order] for row in [ROLES, *table])
    content = text.getvalue().encode(draw.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    return table, gzip.compress(content) if draw.random() < 0.2 else content


def on_driver(path):
    (part,) = Reader(LocalEngine(), Notes()).parts(REQUEST, path)
    return part.table.select([*ROLES, "line", "problem"]).to_pylist()


@pytest.mark.parametrize("seed", range(300))
def test_dialects(seed, write, monkeypatch):
    monkeypatch.setattr(delimited, "CHUNK_CHARACTERS", [50, 10**6][seed % 2])
    table, content = random_file(seed)
    assert [[row[role] for role in ROLES] for row in on_driver(write("t.csv", content))] == table


def test_quotes_that_do_not_close_a_cell_are_text(write):
    rows = on_driver(write("t.csv", 'a,b,c\n"Weird Al" Y,5" disk,x\n"12 inch,y,z\nq,"r",s\n'))
    assert [[row[role] for role in ROLES] for row in rows] == [
        ['"Weird Al" Y', '5" disk', "x"],
        ['"12 inch', "y", "z"],
        ["q", "r", "s"],
    ]


class Rows:
    names = ("rows",)

    def __call__(self, tables):
        kinds = {
            name: pa.int64() if name == "line" else pa.string()
            for name in [*ROLES, "line", "problem", "file"]
        }
        for label, table in tables:
            table = table.append_column("file", pa.array([label] * len(table), pa.string()))
            yield {"bucket": 0, "rows": table.select(list(kinds)).cast(pa.schema(kinds))}


def in_pieces(engine, location):
    reader = Reader(engine, Notes())
    files = reader.open(REQUEST, location).files
    try:
        shared = pieces.read_in_parallel(engine, files[0][0], [table for _, table in files], Rows())
        parts = [each["rows"] for records in shared.records for each in records.collect()]
        found = pa.concat_tables(parts).sort_by([("file", "ascending"), ("line", "ascending")])
        return found.select([*ROLES, "line", "problem"]).to_pylist()
    finally:
        engine.close()


def test_files_cut_into_pieces_read_as_whole_ones(write, tmp_path, monkeypatch):
    monkeypatch.setattr(pieces, "PIECE_BYTES", 97)
    paths = [write(f"{seed:02}.csv", random_file(seed)[1]) for seed in range(40)]
    assert in_pieces(LocalEngine(), tmp_path) == [row for path in paths for row in on_driver(path)]


def test_parquet_is_cut_at_row_groups(tmp_path, monkeypatch):
    monkeypatch.setattr(pieces, "PIECE_BYTES", 700)
    table = pa.table({role: [f"{role}{row}" for row in range(100)] for role in ROLES})
    parquet.write_table(table, tmp_path / "t.parquet", row_group_size=7)
    found = in_pieces(LocalEngine(), tmp_path)
    assert found == on_driver(tmp_path / "t.parquet")
    assert [row["line"] for row in found] == list(range(1, 101))


@pytest.mark.deployment
def test_on_a_cluster_file_system(spark, remote, write, monkeypatch):
    monkeypatch.setattr(pieces, "PIECE_BYTES", 97)
    paths = [write(f"a file {seed:02}.csv", random_file(seed)[1]) for seed in range(16)]
    spark.conf.set("spark.sql.files.maxPartitionBytes", 300)
    try:
        with closing(SparkEngine(SparkChoice(), spark)) as engine:
            assert in_pieces(engine, remote) == [row for path in paths for row in on_driver(path)]
    finally:
        spark.conf.unset("spark.sql.files.maxPartitionBytes")
