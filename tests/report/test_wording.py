import pytest

from srcsel.report import verdict, wording

ESTIMATE = {"expected": 0.9, "low": 0.826, "high": 0.941, "better": None, "label_share": 1.0}


def advice(**accuracy):
    return " ".join(
        verdict.advice(
            {
                "accuracy": ESTIMATE | accuracy,
                "selected": [{}],
                "cost": 7.5,
                "truth": {"method": "auto"},
            }
        )
    )


def test_a_range_is_rounded_outward():
    assert wording.range_text(ESTIMATE) == "82% to 95%"
    assert wording.range_text({"low": 0.29, "high": 0.56}) == "29% to 56%"


@pytest.mark.parametrize(
    ("share", "text"), [(0, "0"), (0.001, "<1"), (0.005, "1"), (0.999, "99"), (1, "100")]
)
def test_a_cell_says_all_or_nothing_only_when_it_is(share, text):
    assert wording.whole_percent(share) == text


def test_advice_names_the_next_step():
    assert "`srcsel fuse --plan`" in advice(basis="labels")
    assert "--count 40`" in advice(basis="labels", comparisons={"": {"labels_needed": 40}})
    assert "`srcsel review`" in advice(basis="model")
    assert "narrow it" in advice(basis="labels", label_share=0.2)
    better = {"expected": 0.95, "cost": 7, "sources": 2}
    assert "`--objective accuracy --budget 7.5`" in advice(basis="labels", better=better)
