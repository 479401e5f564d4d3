import pytest

from srcsel.core.errors import SrcselError
from srcsel.core.text import texts
from srcsel.values.decide import decide
from srcsel.values.sequence import ranks_of
from srcsel.values.survey import Survey
from tests.values.deciding import coded, undecided


def ranks(times):
    scheme, column = undecided(), coded(["x"] * len(times))
    rows = column[1] == 0
    survey = Survey.of(scheme, column, [column], [column], [rows], rows, coded(times))
    scheme = decide(scheme, survey, None, "claims").scheme
    assert scheme.from_json(scheme.to_json()) == scheme
    return ranks_of(scheme.time_keys(texts(times), None, "dmy"), texts(times), "seen").tolist()


@pytest.mark.parametrize(
    "ascending",
    [
        ["-2.5", "0", "007", "9", "10", "1e3"],
        ["1773446400000000001", "1773446400000000002"],
        ["20260331", "20260332", "20260401"],
        ["20260314", "2026-03-15", "20260316"],
        ["31.12.25", "01.01.26"],
        ["1969-12-31 23:59:58.75", "1969-12-31 23:59:59.25", "1773446399", "14 Mar 2026"],
        ["2026-03-14T10:00+02:00", "2026-03-14T09:00Z", "2026-03-14 09:00:00.000000001"],
        ["0001-01-01", "9999-12-31 23:59:59"],
        ["12:30 AM", "9:05", "7:05 PM"],
    ],
)
def test_times_in_order(ascending):
    assert ranks([*ascending, "", "NULL"]) == [*range(1, len(ascending) + 1), 0, 0]


@pytest.mark.parametrize("cell", ["soon", "2026-02-30", "25:00:00", "1e400", "9" * 30])
def test_what_is_no_time_is_refused(cell):
    with pytest.raises(SrcselError, match=f"'{cell}' is not a date, a time or a number"):
        ranks(["2026-03-14", cell])
