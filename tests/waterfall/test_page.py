"""A waterfall's report in a real browser."""

import pandas as pd
import pytest

import srcsel
from tests.report.test_page import MARKUP, browser, opened  # noqa: F401
from tests.waterfall.test_command import ONE_SIDED


@pytest.mark.deployment
def test_steps_chart_and_escaping(tmp_path, opened):  # noqa: F811
    claims, true = (
        each.replace({"s0": MARKUP, "c1": MARKUP.lower()}) for each in ONE_SIDED.trial(400)
    )
    prices = pd.DataFrame({"source": [MARKUP, "s1"], "price": [0.0001, 0.001]})
    srcsel.waterfall(claims, prices, accuracy=0.93, labels=true, out=tmp_path, engine="local")
    tab = opened()
    assert tab.locator("#steps .step > div").all_inner_texts() == [
        f"ask {MARKUP}",
        f"if the answer is '{MARKUP}': stop",
        "otherwise: ask s1",
        "then: stop",
    ]
    share = (claims[claims.source == MARKUP].value == "c0").mean()
    bars = [each.bounding_box()["width"] for each in tab.locator(".bar span").all()]
    assert bars[2] / bars[0] == pytest.approx(share, abs=0.01)
    for width, name in ((1200, "wide"), (360, "narrow")):
        tab.set_viewport_size({"width": width, "height": 800})
        assert tab.locator(f"#{name}-sources use:visible").count() == 2
        assert tab.evaluate("document.documentElement.scrollWidth") <= width
