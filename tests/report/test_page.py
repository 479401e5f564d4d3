"""The report in a real browser, with no network."""

import os
import shutil

import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

from srcsel.report import page
from tests.support import HEADQUARTERS, claims_frame

MARKUP = "</script><b>x"


@pytest.fixture(scope="module")
def browser():
    chromium = (
        shutil.which("chromium")
        or shutil.which("chromium-browser")
        or shutil.which("google-chrome")
    )
    if chromium is None and not os.environ.get("CI"):
        pytest.skip("Chromium is not on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def opened(browser, tmp_path):
    """Opens the report. Afterwards it must have logged no error and asked for nothing else."""
    context, trouble = browser.new_context(offline=True), []
    tab = context.new_page()
    tab.on("console", lambda message: message.type == "error" and trouble.append(message.text))
    tab.on("pageerror", trouble.append)
    tab.on(
        "request",
        lambda request: request.url.endswith("report.html") or trouble.append(request.url),
    )
    yield lambda: tab.goto((tmp_path / "report.html").as_uri()) and tab
    context.close()
    assert trouble == []


def column(tab, number):
    return tab.locator(f"#selected tbody tr:visible td:nth-child({number})").all_inner_texts()


def test_chart_sorting_search_and_escaping(select, tmp_path, opened):
    claims = pd.read_csv(HEADQUARTERS).replace(
        {"S4": MARKUP, "S2": MARKUP + "2", "IBM": MARKUP, "BS": MARKUP}
    )
    select(
        claims,
        {MARKUP: 10, "S1": 9, "S5": 1, "S7": 2, MARKUP + "3": 1},
        default_cost=30,
        out=tmp_path,
    )
    tab = opened()
    assert tab.inner_text("h1").startswith("Buy ")
    assert MARKUP[:20] in tab.inner_text("h1")
    assert tab.inner_text("#choice").startswith(
        "4 of 7 sources give 100% coverage for a cost of 22, against 112"
    )
    for line in ("selection", "largest", "cheapest"):
        box = tab.locator(f"#wide-{line}").bounding_box()
        assert min(box["width"], box["height"]) > 100
    assert tab.locator("#wide-chosen").is_visible()
    assert MARKUP in column(tab, 2)
    assert MARKUP in tab.locator(".heat:visible tbody th").all_inner_texts()
    assert tab.locator("b").count() == 0

    tab.click("#selected th:has-text('cost')")
    assert column(tab, 3) == ["1", "2", "9", "10"]
    tab.click("#selected th:has-text('cost')")
    assert column(tab, 3) == ["10", "9", "2", "1"]
    tab.fill("#search", "<B>")
    assert column(tab, 2) == [MARKUP]

    tab.set_viewport_size({"width": 360, "height": 700})
    assert tab.locator("#narrow-selection").is_visible()
    assert tab.evaluate("document.documentElement.scrollWidth") <= 360


def test_what_was_left_out_and_uncovered(select, tmp_path, opened):
    select(HEADQUARTERS, budget=1, gold={"IBM": "NY"}, out=tmp_path)
    tab = opened()
    assert tab.locator("#left-out tbody tr").first.locator("td").all_inner_texts() == [
        "S2",
        "1",
        "3.40",
        "0.84",
        "S1 75.3%",
    ]
    assert "IBM\tNY 58%\tWA 34%" in tab.inner_text("body")
    assert "recall 0%" in tab.inner_text("body")


def test_long_lists_say_where_they_were_cut(select, tmp_path, opened, monkeypatch):
    monkeypatch.setattr(page, "MOST_SELECTED", 30)
    select(
        claims_frame([(f"s{at}", f"i{at}", "v", 0.5) for at in range(400)]),
        budget=100,
        holdout=0.1,
        out=tmp_path,
    )
    tab = opened()
    cuts = [text.partition(".")[0] for text in tab.locator(".cut").all_inner_texts()]
    assert cuts == [
        "Showing 30 of 100",
        "Showing 25 of 300",
        "Showing 50 of 300",
        "Showing 50 of 400",
    ]
    assert tab.locator("#wide-held_out").count() == 1


def test_accuracy_overlap_and_merges(select, tmp_path, opened):
    rows = [("a", f"i{at}", "1") for at in range(10)] + [("c", "i9", "N/A"), ("c", "i8", "1")]
    rows += [("b", "i0", "1.0"), ("b", "i1", "1"), ("b", "i2", "1"), ("b", "i3", "2")]
    select(claims_frame(rows), budget=1, objective="accuracy", out=tmp_path)
    tab = opened()
    assert tab.inner_text("h1") == "Buy a, for 1."
    assert "estimated without labels)." in tab.inner_text(".lede")
    assert "at a cost of 1." in tab.inner_text("#enough")
    for part in ("for_accuracy", "for_coverage", "range", "enough", "chosen-accuracy"):
        assert tab.locator(f"#wide-{part}").count() == 1
    assert "'1.0' = '1'. Dropped 1 placeholder: 'N/A'. --normalize text" in tab.inner_text("body")

    def cells(rows):
        return [row.locator("td").all_inner_texts() for row in tab.locator(rows).all()]

    assert cells("#overlap tbody tr")[1] == ["b", "4", "4", "25%", "a", "75%", "75%"]
    assert cells(".heat:visible tbody tr") == [["", "30", "10"], ["75", "", "0"], ["100", "0", ""]]
    tab.check("input[value=agreement]")
    assert cells(".heat:visible tbody tr") == [["", "75", "100"], ["75", "", ""], ["100", "", ""]]
