"""CSV against Python's csv and json modules, and tables that come in parts."""

import csv
import io
import json
import random
import re

import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import parquet

import srcsel
from srcsel.publish.files import table_writer
from tests.support import HEADQUARTERS, claims_frame


def written(table, file_format="csv"):
    table_writer(table, file_format)(stream := io.BytesIO())
    return stream.getvalue()


def guarded(text):
    is_number = re.fullmatch(r"-\d+(\.\d+)?", text)
    return "'" + text if text.lstrip("'")[:1] in [*"=+-@\t\r\n"] and not is_number else text


@pytest.mark.parametrize("seed", range(40))
def test_random_tables(seed):
    draw = random.Random(seed)
    alphabet = draw.choice(["ab é€", "=+-@'1.", "a'=,;\t\r\n\"\\"])

    def text():
        return "".join(draw.choices(alphabet, k=draw.randint(0, 4)))

    def number():
        return (
            draw.choice([1, -1])
            * draw.choice([0, 1, draw.random()])
            * 10.0 ** draw.randint(-30, 30)
        )

    rows = [
        {
            "text": draw.choice([text(), text(), None]),
            "count": draw.randint(-9, 9),
            "share": draw.choice([number(), number(), None]),
            "names": [text() for _ in range(draw.randint(0, 3))],
            "flag": draw.random() < 0.5,
        }
        for _ in range(30)
    ]
    content = written(pa.Table.from_pylist([rows[0], *rows]).slice(1)).decode()
    found = csv.DictReader(io.StringIO(content, newline=""))
    for row, cells in zip(rows, found, strict=True):
        assert cells["text"] == guarded(row["text"] or "")
        assert (int(cells["count"]), json.loads(cells["names"])) == (row["count"], row["names"])
        assert (float(cells["share"]) if cells["share"] else None) == row["share"]
        assert "e" not in cells["share"]
        assert cells["flag"] == str(row["flag"]).lower()


@pytest.mark.parametrize("mark", ";\t")
def test_no_formula_starts_where_a_spreadsheet_splits(mark):
    assert written(pa.table({"a": [f"x{mark}=1", "y"]})).decode() == f'a\n"x{mark}=1"\ny\n'


@pytest.mark.parametrize("file_format", ["csv", "parquet"])
def test_a_large_table_is_written_as_its_parts_come(file_format):
    whole, stream, sizes = pa.table({"n": range(9), "text": [*"a,b=c;d e"]}), io.BytesIO(), []

    class InParts:
        def parts(self, finish):
            for start, size in [(0, 0), (0, 4), (4, 0), (4, 5)]:
                yield finish(whole.slice(start, size))
                sizes.append(stream.tell())

    table_writer(InParts(), file_format)(stream)
    assert sizes[0] < sizes[1] < sizes[3]
    if file_format == "csv":
        assert stream.getvalue() == written(whole)
    else:
        assert parquet.read_table(stream) == whole


def test_odd_values_survive_writing_and_reading_back(truth, tmp_path):
    values = ["a\r\nb", "a\nb", "a\rb", "'+1", "+1", "''=x", "=x", "'x", "-1", "'-1", 'a"b']
    claims = claims_frame([("s", f"i{at:02}", value) for at, value in enumerate(values)])
    truth(claims, normalize="exact", out=tmp_path / "t.csv")
    again = truth(tmp_path / "t.csv", normalize="exact", source_from_file=True)
    assert again.to_pandas().sort_values("item").value.tolist() == values


@pytest.mark.parametrize("links", [True, False])
def test_a_file_with_our_header_is_not_ours(truth, write, monkeypatch, links):
    monkeypatch.setattr("srcsel.publish.swap.Swap.is_possible", lambda self: links)
    theirs = "item,value,probability\na,b,0.5\n"
    path = write("t.csv", theirs)
    with pytest.raises(srcsel.SrcselError, match="did not write it"):
        truth(HEADQUARTERS, out=path)
    path.unlink()
    truth(HEADQUARTERS, out=path)
    path.write_text(theirs)
    with pytest.raises(srcsel.SrcselError, match="has been changed"):
        truth(HEADQUARTERS, out=path)
    assert path.read_text() == theirs


@pytest.mark.parametrize(
    ("engine", "file_format"),
    [
        ("local", "parquet"),
        ("local", "delta"),
        pytest.param("spark", "parquet", marks=pytest.mark.deployment),
    ],
)
def test_a_path_is_neither_a_url_nor_a_pattern(request, tmp_path, engine, file_format):
    on = {"spark": request.getfixturevalue("spark")} if engine == "spark" else {"engine": engine}
    out = tmp_path / "idx %41[1]{a,b}*?#é"
    srcsel.build_index(HEADQUARTERS, out, truth="vote", format=file_format, **on)
    result = srcsel.select(
        index=out,
        include=["S1"],
        budget=1,
        solver="greedy",
        out=out / "o",
        format=file_format,
        **on,
    )
    assert result.sources == ["S1"]
    assert list(tmp_path.iterdir()) == [out]
    (file,) = (out / "o").glob(
        "selection*/*/*.parquet" if file_format == "delta" else "selection.*"
    )
    assert pd.read_parquet(io.BytesIO(file.read_bytes())).source.tolist() == ["S1"]
