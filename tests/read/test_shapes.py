"""Each shape of table gives the claims that it shows, on the driver and on executors."""

import json
import re
from contextlib import closing

import pandas as pd
import pyarrow as pa
import pytest

import srcsel
from srcsel.engine.choice import engine_for
from srcsel.engine.spark.session import SparkChoice
from srcsel.read import pieces
from tests.read.files import CLAIM, as_parquet, delimited, found_in, workbook

CLAIMS = [("a", "i1", "red"), ("a", "i2", "blue"), ("b", "i1", "red")]
PLAIN = delimited([CLAIM, *CLAIMS])
RECORDS = [dict(zip(CLAIM, row, strict=True)) for row in CLAIMS]
FRAME = pd.DataFrame(RECORDS)
NESTED = [{"meta": {"by": {"name": s}}, "item": i, "value": v} for s, i, v in CLAIMS]
MATRIX = [("item", "a", "b"), ("i1", "red", "red"), ("i2", "blue", None), ("i3", None, None)]
MATRIX_FRAME = pd.DataFrame(MATRIX[1:], columns=MATRIX[0], index=[7, 3, 5])
SHEETS = {"a": [CLAIM[1:], ("i1", "red"), ("i2", "blue")], "b": [CLAIM[1:], ("i1", "red")]}
COVER = [("Vendor trial",), ("Prepared in March", "by us")]

BY_NAME = {"source_col": "meta.by.name"}
IN_COLUMNS = {"sources_in_columns": True}
BY_FILE = {"source_from_file": True}


def json_lines(records):
    return "".join(json.dumps(record) + "\n" for record in records)


SHAPES = {
    "comments.csv": "# feed\n#made,today\n" + PLAIN.replace("b,", "# b next\n#\n##\nb,") + "# end",
    "comments-indented.csv": PLAIN.replace("b,", "  # b next\n#batch 2\n#batch 3,,\nb,"),
    "comment-with-a-quote.csv": PLAIN.replace("a,i2", '# 5" or,"6\na,i2').replace("b,", '"b",'),
    "header-in-a-comment.tsv": "# feed\n# " + PLAIN.replace(",", "\t"),
    "short.csv": PLAIN.replace("value", "value,approve,reject"),
    "short-mixed.csv": "source,item,value,note\na,i1,red,ok\na,i2,blue\nb,i2\nb,i1,red",
    "cover.xlsx": workbook(about=COVER, empty=[], example=[CLAIM], data=[CLAIM, *CLAIMS]),
    "merged.xlsx": workbook(
        ["A1:C1", "A3:A4", "A6:C6"], data=[("Title",), CLAIM, *CLAIMS, ("# 3 rows",)]
    ),
    "merged-items.xlsx": workbook(["B2:B3", "C2:C3"], data=[CLAIM, *CLAIMS[::2], CLAIMS[1]]),
    "envelope.json": json.dumps({"count": 3, "tags": ["x"], "data": RECORDS}),
    "positions.json": (json.dumps({"count": 3, "data": RECORDS}), {"source_col": 1}),
    "deep.json": json.dumps({"links": [{"rel": 1}], "result": {"rows": RECORDS}}, indent=1),
    "comments.jsonl": "# feed\n" + json_lines(RECORDS).replace("\n", "\n// next\n", 1),
    "pages.jsonl": json_lines([{"data": RECORDS[:2]}, {"data": RECORDS[2:]}]),
    "grouped.json": json.dumps(
        [
            {"source": "a", "says": [{"item": i, "value": v} for _, i, v in CLAIMS[:2]]},
            {"source": "b", "says": [{"item": "i1", "value": "red"}]},
        ]
    ),
    "matrix.json": (json.dumps({"count": 3, "data": MATRIX_FRAME.to_dict("records")}), IN_COLUMNS),
    "arrays.json": json.dumps({"range": "A1:C4", "values": [CLAIM, *CLAIMS, ("b", "i2")]}),
    "lists.json": json.dumps(FRAME.to_dict("list")),
    **{
        f"pandas-{each}.json": FRAME.to_json(orient=each)
        for each in ("columns", "index", "split", "table")
    },
    "nested.jsonl": (json_lines(NESTED), BY_NAME),
    "nested.json": (json.dumps({"data": NESTED}), BY_NAME),
    "nested.parquet": (as_parquet(pa.Table.from_pylist(NESTED), row_group_size=2), BY_NAME),
    "matrix.csv": ("Trial\n" + delimited(MATRIX), IN_COLUMNS),
    "matrix-short.csv": ("item;a;b\ni1;red;red\ni2;blue\ni3\n", IN_COLUMNS),
    "matrix-numbered.csv": (MATRIX_FRAME.to_csv(), IN_COLUMNS),
    "matrix-no-corner.csv": (delimited(MATRIX)[4:], IN_COLUMNS | {"item_col": 1}),
    "matrix.parquet": (MATRIX_FRAME.to_parquet(), IN_COLUMNS),
    "matrix.xlsx": (workbook(["B2:C2"], data=MATRIX), IN_COLUMNS),
    "matrix.jsonl": (
        json_lines([{"item": "i2", "a": "blue"}, {"item": "i1", "a": "red", "b": "red"}]),
        IN_COLUMNS,
    ),
    "sheets.xlsx": (workbook(about=COVER, **SHEETS), {"source_from_sheet": True}),
}


def shape(name):
    return SHAPES[name] if isinstance(SHAPES[name], tuple) else (SHAPES[name], {})


@pytest.mark.parametrize("name", SHAPES)
def test_shape(write, name):
    content, options = shape(name)
    found = found_in(write(name, content), **options)
    assert (found.claims, found.problems) == (CLAIMS, [])


LISTS = {
    "plain": "ads.example.com\n\n 10.0.0.0/8 \r\n#1 Books",
    "commented": "# Title, with; marks\n! Adblock\n; Spamhaus's\n// PSL's\nads.example.com # old\n"
    "10.0.0.0/8 ; SBL1\n#10.1.1.1\n#1 Books\n",
    "hosts": "127.0.0.1 localhost\n::1 ip6-loopback\n0.0.0.0\tads.example.com\n"
    "127.0.0.1 10.0.0.0/8 # odd\n#0.0.0.0 gone.example.com\n#1 Books\n",
    "quoted": '"ads.example.com"\n10.0.0.0/8\n"#1 Books"\n',
    "headed": "item\nads.example.com\n# note\n10.0.0.0/8\n#1 Books\n",
}


@pytest.mark.parametrize("name", LISTS)
def test_plain_list(write, name):
    found = found_in(write(f"{name}.txt", LISTS[name]), **BY_FILE)
    items = ["#1 Books", "10.0.0.0/8", "ads.example.com"]
    assert (found.claims, found.warnings) == ([(name, item, "listed") for item in items], "")


def test_the_guesses_say_that_a_table_has_no_values(write):
    [guess] = found_in(write("a.csv", "source,item\na,i\n")).notes.guesses
    assert guess["form"]["values"] == "none"


def test_json_lines_whose_first_value_comes_late_are_no_list(write):
    records = [{"source": "a", "item": "i" * 1000}] * 200 + RECORDS
    assert found_in(write("a.jsonl", json_lines(records))).claims == CLAIMS


def test_a_list_of_hashtags(write):
    found = found_in(write("tags.txt", "# top\n#cats\n#dogs\n"), **BY_FILE)
    assert [item for _, item, _ in found.claims] == ["#cats", "#dogs"]


@pytest.mark.parametrize("options", [{}, BY_NAME, IN_COLUMNS, BY_FILE], ids=str)
@pytest.mark.parametrize("on", ["local", pytest.param("spark", marks=pytest.mark.deployment)])
def test_executors_read_as_the_driver_does(request, write, tmp_path, monkeypatch, options, on):
    monkeypatch.setattr(pieces, "PIECE_BYTES", 500 if options in (BY_NAME, IN_COLUMNS) else 40)
    spark = request.getfixturevalue("spark") if on == "spark" else None
    lists = {f"{name}.txt": (text, BY_FILE) for name, text in LISTS.items()}
    for name, (content, needed) in ({name: shape(name) for name in SHAPES} | lists).items():
        if needed == options:
            write(name, content)
    with closing(engine_for(on, SparkChoice(), spark)) as engine:
        found, expected = found_in(tmp_path, engine, **options), found_in(tmp_path, **options)
    assert found.rows == expected.rows
    assert sorted(found.notes.warnings) == sorted(expected.notes.warnings)


def test_cells_that_start_like_comments_stay(write):
    rows = [("#1 Books", "i1", "x"), ("#tag", "# 2", "#fff")]
    found = found_in(write("a.csv", delimited([CLAIM, *rows]) + '"# 3",i1,x\n'))
    assert (found.claims, found.warnings) == (sorted([*rows, ("# 3", "i1", "x")]), "")


@pytest.mark.parametrize(
    ("name", "content", "options", "warning"),
    [
        ("a.csv", PLAIN + "# c,i1,red\n", {}, r"skipped as comments.*\(1, such as '# c,i1,red'"),
        ("a.csv", SHAPES["short.csv"], {}, r"fewer fields.*\(3, such as 'a,i1,red'"),
        ("a.txt", "x.org\n#y.org\n!Kung\n", BY_FILE, r"may be entries.*\(2, such as '#y.org'"),
        ("a.csv", "domain\nx.org\n", BY_FILE, "'domain' is an item.*`item_col`"),
        ("a.xlsx", workbook(may=[CLAIM, CLAIMS[0]], june=[CLAIM, *CLAIMS]), {}, "'june' may hold"),
        ("a.xlsx", *SHAPES["sheets.xlsx"], "Passed over 1 sheet .*'about'"),
        ("a.csv", "a,i1\nb,i2\n", {"no_header": True}, "only list items"),
    ],
    ids=lambda each: each if isinstance(each, str) and "\n" not in each else "",
)
def test_doubtful_readings_are_warned_of(write, name, content, options, warning):
    assert re.search(warning, found_in(write(name, content), **options).warnings)


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("source,item,value\na,i1,red\nb,red\n", "2 fields, not 3"),
        ("source,item,value,note\na,i1,red\nb\n", "1 field, not 4"),
        ("source,item,value,note\na,i1,red,ok\nb,i1,re", "the file ends after 3 fields of 4"),
    ],
)
def test_a_row_that_lost_a_field_is_malformed(write, text, problem):
    assert found_in(write("a.csv", text)).problems == [(3, problem)]


def test_a_bad_row_among_source_columns_counts_once(write):
    found = found_in(write("a.csv", "item,a,b\ni1,x,y,z\ni2,x,\n"), **IN_COLUMNS)
    assert (found.problems, found.claims) == ([(2, "4 fields, not 3")], [("a", "i2", "x")])


@pytest.mark.parametrize(
    ("files", "options", "message"),
    [
        ({"a.csv": "source,item,price\na,i,1\n"}, {}, "`value_col`.*`value_col='none'`"),
        ({"a.csv": PLAIN, "b.csv": "source,item\nc,i\n"}, {}, "b.csv has no column 'value', th"),
        ({"a.txt": "x.org\n"}, {}, "use `source_from_file`"),
        ({"a.csv": "item,a,a\ni,x,y\n"}, IN_COLUMNS, "2 columns named 'a'"),
        ({"a.csv": "item\ni\n"}, IN_COLUMNS, "none that is a source"),
        ({"a.csv": "item,value\ni,x\n"}, {"source_from_sheet": True}, "source"),
        ({"a.json": json.dumps({"old": RECORDS, "new": RECORDS})}, {}, "'old', 'new'.*`sheet`"),
    ],
)
def test_refusals(write, tmp_path, files, options, message):
    for name, content in files.items():
        write(name, content)
    with pytest.raises(srcsel.SrcselError, match=message):
        found_in(tmp_path, **options)


def test_each_listed_item_counts_once(select, write):
    claims = write("a.csv", "source,item,added\na,i1,may\na,i2,may\nb,i2,june\nc,i3,may\n")
    result = select(claims, value_col="none")
    assert (result.sources, result.contribution) == (["a", "c"], 3)


def test_a_time_for_sources_in_columns(truth, write):
    claims = write("a.csv", "item,a,b,seen\ni,old,old,2026-01-05\ni,new,,2026-06-01\ni,older\n")
    result = truth(claims, sources_in_columns=True, time_col="seen")
    assert sorted(result.to_pandas().value) == ["new", "old"]
    assert result.summary["counts"]["claims"] == 2
