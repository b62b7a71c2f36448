"""One journey through Data, Check and Predict."""

import io
import re

import pandas as pd
import pytest

from benchmarks.driver import click_point, settle, widget_named
from calr_core import CALRegressor, prepare_table, read_table
from demo_data.make import FOLDER
from tests.browser.helpers import download, go_to, press, upload, verdict

HOSTILE = {
    "age": "<img src=x> $a$",
    "smoker": "**s** :red[r]",
    "region": "[l](http://x.invalid)",
    "day": "%{x} <b>d",
    "cost": "# `c` :smile:",
}


def test_a_click_on_check_takes_an_m_and_predict_hands_back_a_file(visitor, app):
    page = visitor(f"{app}/?table=jumps")
    press(page, "More evidence", "link")
    press(page, "Error against M", "radio")
    heldout = page.locator("#chart-sizes").evaluate("chart => chart.data[1].y")
    click_point(page, "sizes", 4, heldout[4])
    assert "areas=4" in page.url
    assert "Verdict: The areas are approximate" in verdict(page)
    assert re.search("came back in (only|none)", verdict(page))
    click_point(page, "sizes", 2, heldout[2])
    assert "areas=2" in page.url
    assert "tau" not in page.url

    go_to(page, "Predict")
    press(page, "A file of rows", "radio")
    upload(page, "new.csv", "note,x\na,1\nb,\nc,5\n", "stMain")
    rows = pd.read_csv(io.StringIO(download(page, "Download the predictions")))
    design = prepare_table(read_table(FOLDER / "jumps.csv"))
    first, last = CALRegressor(2).fit(design.X, design.y).model_.predict([[1], [5]])
    assert rows["prediction"].tolist() == pytest.approx([first, float("nan"), last], nan_ok=True)


def test_names_stay_text_on_every_page(visitor, app, mixed_table):
    page = visitor(f"{app}/?table=jumps")
    rows = mixed_table.assign(region=mixed_table["region"] + " <i>$1$</i>").rename(columns=HOSTILE)
    upload(page, "<u>f</u>.csv", rows[:250].to_csv(index=False))
    for title in ("Explore", "Data", "Predict", "Check"):
        go_to(page, title)
        if title == "Check":
            press(page, "Coefficients", "radio")
        assert page.get_by_test_id("stMain").locator("img, u, i, code, .katex, a[href*=invalid]").count() == 0
        shown = page.get_by_test_id("stMain").text_content().replace("\u2060", "")
        assert [name for name in list(HOSTILE.values())[: 4 if title == "Check" else 5] if name not in shown] == [], (
            title
        )


def test_a_decimal_comma_is_no_thousands_mark(visitor, app):
    page = visitor(f"{app}/predict?table=jumps")
    box = page.locator(f"{widget_named('point.0')} input")
    box.fill("")
    box.press_sequentially("96,5")
    box.press("Enter")
    settle(page)
    assert "point.0=96.5" in page.url
