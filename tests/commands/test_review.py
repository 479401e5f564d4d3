import csv

import numpy as np
import pandas as pd
import pytest

import srcsel
from srcsel.cli import main
from tests.support import claims_frame
from tests.truth.crowds import answers


def review(claims, **options):
    return srcsel.review(claims, engine="local", **options)


@pytest.fixture(scope="module")
def claims():
    """Item i has the true value v(i % 9)."""
    random = np.random.default_rng(0)
    return claims_frame(
        [
            (f"s{source}", f"i{item}", f"v{(answer + item) % 9}")
            for source, accuracy in enumerate([0.9, 0.8, 0.8, 0.7])
            for item, answer in enumerate(answers(random, accuracy, 300, 9))
        ]
    )


def test_a_row_shows_the_rivals_and_who_claims_each():
    said = ["x"] * 12 + ["y", "y", "a", "b", "c", "d"]
    rows = [(f"s{at:02}", "disputed", value) for at, value in enumerate(said)]
    result = review(claims_frame([*rows, ("s00", "plain", "z"), ("s01", "plain", "z")]), count=5)
    first, second = sorted(result.to_pandas().drop(columns="chance").fillna("").values.tolist())
    many = "; ".join(f"s{at:02}" for at in range(10)) + "; and 2 more"
    assert first == ["disputed", "", "x", many, "y", "s12; s13", "a", "s14", "b", "s15", "c; d"]
    assert second == ["plain", "", "z", "s00; s01"] + [""] * 7
    assert result.summary["review"] == {"items": 2, "contested": 1, "labelled": 0}
    assert "Only 2 items" in result.warnings[0]


def test_a_half_filled_file_goes_into_labels_and_gives_the_next_batch(
    claims, tmp_path, truth, capsys, keep_sessions
):
    odd = claims.replace({"item": r"^i"}, {"item": "=i"}, regex=True)
    odd.to_csv(path := tmp_path / "claims.csv", index=False)
    out = tmp_path / "batch1.csv"
    with pytest.raises(SystemExit, match="0"):
        main(["review", str(path), "--count", "6", "--out", str(out), "--engine", "local"])
    assert "6 items to check; sources disagree on " in capsys.readouterr().out
    header, *rows = csv.reader(out.read_text(encoding="utf-8-sig").splitlines())
    assert all(row[0].startswith("'=i") for row in rows)
    rows[0][1], rows[2][1] = rows[0][2], "nobody says this"
    # As a European spreadsheet saves it.
    with out.open("w", newline="", encoding="utf-8-sig") as file:
        csv.writer(file, delimiter=";").writerows([header, *rows])
    filled = out.read_bytes()

    values = truth(path, labels=out).to_pandas().set_index(["item", "value"]).probability
    assert values[rows[0][0][1:], rows[0][2]] == 1
    assert values[rows[2][0][1:]].sum() == 0
    assert 0 < values[rows[1][0][1:]].max() < 1
    again = review(path, labels=tmp_path / "batch*.csv", count=298)
    assert set(odd.item) - set(again.to_pandas().item) == {rows[0][0][1:], rows[2][0][1:]}
    with pytest.raises(srcsel.SrcselError, match=r"batch1\.csv"):
        review(path, out=out)
    assert out.read_bytes() == filled


def test_items_limit_the_choice_and_shards_do_not_change_it(claims, in_shards):
    wanted = [f"i{item}" for item in range(0, 300, 2)]
    whole = review(claims, items=wanted, count=10).to_pandas()
    assert len(whole) == 10
    assert set(whole.item) <= set(wanted)
    with in_shards():
        sharded = review(claims[::-1], items=wanted, count=10).to_pandas()
    pd.testing.assert_frame_equal(sharded, whole)


def test_a_wide_table_takes_its_file_back(truth, tmp_path):
    wide = pd.DataFrame({"source": list("abc"), "item": "x", "p": list("112"), "q": list("344")})
    table = review(wide, value_col=["p", "q"], count=2).to_pandas()
    table.assign(value=table.rival_2).to_csv(path := tmp_path / "filled.csv", index=False)
    values = truth(wide, value_col=["p", "q"], labels=path).to_pandas()
    assert values[values.probability == 1].value.tolist() == ["2", "3"]


def test_doubtful_items_are_likelier_and_none_is_left_out(claims):
    table = review(claims, count=300).to_pandas()
    assert table.chance.sum() == pytest.approx(1, abs=1e-3)
    plain = table[table.rival_2.isna()].chance
    assert 0.5 / 300 < plain.min() <= plain.max() < table.chance.max() / 2
    assert review(claims, count=10).to_pandas().equals(table[:10])
