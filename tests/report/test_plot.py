"""The chart's geometry, read back from its markup."""

from xml.etree import ElementTree

import pytest

from srcsel.report.plot import BLUE, DOT, Axis, Chart, Style, share_axis


@pytest.mark.parametrize("high", [1e-9, 0.07, 1, 235, 3e15])
@pytest.mark.parametrize("logarithmic", [False, True])
def test_points_lie_at_the_ticks_that_name_them(high, logarithmic):
    axis = Axis("cost", high / 500 if logarithmic else 0, high, "{:g}".format, logarithmic)
    chart, ticks = Chart("c", (960, 380), axis, share_axis("share", 0, 1)), axis.ticks(6)
    assert 2 <= len(ticks) <= 7
    points = [(tick, 0.4) for tick in ticks] + [(2 * high, 0.4), (high, -1)]
    chart.add("line", points, Style(BLUE, 2, marker=DOT))
    drawn = ElementTree.fromstring(chart.finish())
    texts = {each.text: each for each in drawn.iter("text")}
    assert [(each.get("x"), each.get("y")) for each in drawn.iter("use")] == [
        (texts[f"{tick:g}"].get("x"), texts["40%"].get("y")) for tick in ticks
    ]


def test_text_stays_text():
    markup = "</svg><b>x"
    chart = Chart("c", (340, 280), Axis(markup, 0, 1, str), share_axis(markup, 0, 1))
    chart.rule("rule", 0.5, markup)
    assert list(ElementTree.fromstring(chart.finish()).itertext()).count(markup) == 3
