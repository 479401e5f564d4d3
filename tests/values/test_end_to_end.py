"""The decisions, through whole runs: for claims, side inputs, a saved index and the summary."""

import datetime
import json
from contextlib import nullcontext

import pytest

import srcsel
from srcsel.core.summary import BLIND_SPOTS
from tests.support import claims_frame
from tests.values.deciding import rows_of


def answers(result):
    return result.to_pandas()[["item", "value"]].values.tolist()


@pytest.mark.parametrize("sharded", [False, True])
def test_each_source_is_read_by_its_own_habits(truth, write, in_shards, sharded):
    claims = write(
        "claims.csv",
        "source;day;shop;price\n"
        "de;14.03.2026;7;1.200\nde;02.04.2026;7;2,5\nde;04.02.2026;7;1,234\n"
        "uk;14/03/2026;7.0;1,200\nuk;02/04/2026;7.0;2.50\nuk;04/02/2026;7.0;n/a\n"
        "us;03/14/2026;7;1,200\nus;04/02/2026;7;2.5\nus;02/04/2026;7;NULL\n",
    )
    with in_shards(3) if sharded else nullcontext():
        result = truth(claims, item_col=["day", "shop"], value_col="price", truth="vote")
    assert answers(result) == [
        ["2026-02-04|7", "1.234"],
        ["2026-03-14|7", "1,200"],
        ["2026-04-02|7", "2,5"],
    ]
    assert result.warnings == []
    values = result.summary["values"]
    assert values["placeholders"] == {"NULL": 1, "n/a": 1}
    assert (values["merged"], values["merged_examples"][0]) == (2, ["1.200", "1,200"])
    assert values["rewritten_keys"] == ["02.04.2026", "7.0"]


def test_gold_and_queries_follow_the_claims_also_through_an_index(select, tmp_path):
    rows = [("a", "101", "25/12/2026"), ("a", "102", "03/04/2026"), ("b", "102.0", "3 Apr 2026")]
    rows += [("a", "103", "$5"), ("b", "103", "5 €")]
    srcsel.build_index(claims_frame(rows), out=tmp_path / "index", truth="vote", engine="local")
    gold = {'="102"': "03/04/2026", "103.0": "5.00 USD"}
    summary = select(index=tmp_path / "index", gold=gold, items=["102.0", "103"]).summary
    assert (summary["gold"]["items"], summary["gold"]["recall"]) == (2, 1)
    assert (summary["values"]["merged"], summary["warnings"]) == (1, [BLIND_SPOTS["two sources"]])
    assert json.loads((tmp_path / "index/index.json").read_text())["index_format_version"] == 2


def test_an_index_of_format_1_tells_its_currencies_by_its_keys(select, tmp_path):
    claims = claims_frame([("a", "i", "$5"), ("b", "i", "5 €"), ("c", "i", "5 €")])
    srcsel.build_index(claims, out=tmp_path, normalize="number", truth="vote", engine="local")
    manifest = json.loads((tmp_path / "index.json").read_text())
    released = "source_column item_columns value_columns normalize null_values similarity decimal"
    manifest["scheme"] = {name: manifest["scheme"][name] for name in released.split()}
    (tmp_path / "index.json").write_text(json.dumps({**manifest, "index_format_version": 1}))
    assert select(index=tmp_path, gold={"i": "€5.00"}).summary["gold"]["accuracy"] == 1


def test_only_the_latest_claims_count_by_each_sources_dates(truth):
    rows = [
        *(("uk", "i", "old", "01/02/2026"), ("uk", "i", "new", "01/03/2026")),
        *(("uk", "j", "old", "13/01/2026"), ("uk", "j", "new", "02/02/2026")),
        *(("us", "i", "old", "01/13/2026"), ("us", "i", "new", "02/01/2026 7:05 PM")),
        *(("us", "j", "old", "01/02/2026"), ("us", "j", "new", "02/01/2026")),
        *(("db", "i", "old", "N/A"), ("db", "i", "new", str(datetime.date(1960, 1, 1)))),
    ]
    claims = claims_frame(rows).rename(columns={"probability": "seen"})
    result = truth(claims, time_col="seen", truth="vote", normalize="text")
    assert answers(result) == [["i", "new"], ["j", "new"]]
    with pytest.raises(srcsel.SrcselError, match=r"'j' is the latest depends.*date_order"):
        truth(claims[6:8], time_col="seen")


def test_a_saved_spelling_is_the_same_from_typed_and_written_numbers(truth):
    written = claims_frame(rows_of({"a": ["1,234", "2,5"]}))
    typed = claims_frame(rows_of({"b": [1.234, 2.5], "c": [1.234, 2.5]}))
    assert answers(truth([written, typed], truth="vote")) == [["i0", "1,234"], ["i1", "2.5"]]
