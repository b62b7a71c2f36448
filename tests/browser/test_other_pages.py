import io
import re
import sys
from pathlib import Path

import pandas as pd
import pytest

from benchmarks.driver import choose, click_point, served, settle, type_in
from calr_core.numerals import number_text
from demo_data.shapes import PAPER
from tests.browser.helpers import download, go_to, main_text, nudge, press, table, tile, traces, upload

HOSTILE = {
    "age": "<img src=x> $a$",
    "smoker": "**s** :red[r]",
    "region": "[l](http://x.invalid)",
    "day": "%{x} <b>d",
    "cost": "# `c` :smile:",
}


def test_a_link_to_a_page_works_on_a_new_server_started_by_streamlit(visitor):
    script = str(Path(__file__).parents[2] / "app.py")
    with served(
        [sys.executable, "-m", "streamlit", "run", script, "--server.headless=true", "--server.port"]
    ) as address:
        page = visitor(f"{address}/check?table=jumps&areas=1&check=coefficients")
        assert page.get_by_role("dialog").count() == 0
        assert page.locator("table.coefficients").count() == 2
        assert "take the areas as given" in main_text(page)


def test_the_data_page_says_what_was_assumed_and_lets_it_be_changed(visitor, app):
    page = visitor(f"{app}/data")
    page.get_by_label("Cells").fill(
        "id\tx\ty\n" + "".join(f"{k}\t{k * k % 7 + 1},250\t{k % 4}\n" for k in range(1, 13))
    )
    press(page, "Use these cells")
    assert "2,250 was read as 2250" in main_text(page)
    assert table(page, "columns")[0][:2] == ["id", "Left out: it numbers the rows"]
    choose(page, "read.decimal", "Comma: 1.234,5")
    assert table(page, "columns")[1][-1].startswith("1.25 to 5.25")


def test_the_data_page_marks_the_files_lines_and_takes_a_last_row_and_a_gap(visitor, app):
    page = visitor(f"{app}/data")
    page.get_by_label("Cells").fill("A gauge\nx,y\n" + "".join(f"{k * k % 11},{k % 4}\n" for k in range(10)))
    press(page, "Use these cells")
    assert [row[1] for row in table(page, "lines")[:3]] == ["left out", "header", "data"]
    for label, value in (("Last row of data", "11"), ("Values for a gap", "9")):
        page.get_by_label(label, exact=True).fill(value)
        page.keyboard.press("Enter")
        settle(page)
    assert table(page, "lines")[-1][:2] == ["12", "left out"]
    assert table(page, "columns")[0][3] == "2"


def test_check_scores_the_areas_and_a_click_takes_an_m(visitor, app):
    page = visitor(f"{app}/check?table=jumps")
    assert "Verdict: The areas are real" in main_text(page)
    assert [row[2] for row in table(page, "stability")] == ["10 of 10"] * 3
    assert traces(page, "stability", "refit")
    press(page, "Error against M", "radio")
    click_point(page, "sizes", 4, page.locator("#chart-sizes").evaluate("chart => chart.data[1].y[4]"))
    assert "areas=4" in page.url
    assert "Verdict: The areas are approximate" in main_text(page)
    assert re.search("came back in (only|none)", main_text(page))
    click_point(page, "sizes", 2, page.locator("#chart-sizes").evaluate("chart => chart.data[1].y[2]"))
    assert "areas=2" in page.url
    assert "tau" not in page.url


def test_check_compares_models_and_pins_a_fit(visitor, app):
    page = visitor(f"{app}/check?table=jumps&check=rivals")
    errors = {row[0]: row[1] for row in table(page, "rivals")}
    assert float(errors["CALR: General search"]) < float(errors["Regression tree"]) < float(errors["One plane"])
    press(page, "Pin this fit")
    nudge(page, "areas", 2)
    pinned, now = table(page, "pins")
    assert (pinned[2], pinned[-1], now[:3]) == ("2", errors["CALR: General search"], ["Now: M = 1", "1", "1"])


def test_predict_a_point_a_file_and_with_a_saved_model(visitor, app, paper):
    page = visitor(f"{app}/predict")
    for name, value in (("point.0", 14), ("point.1", 11)):
        type_in(page, name, value)
        settle(page)
    assert (tile(page, "Area"), tile(page, "Predicted y")) == (
        "Area 1",
        number_text(paper.model.predict([[14, 11]])[0]),
    )
    assert "Outside the range of the data: x1" in main_text(page)
    press(page, "A saved model", "radio")
    upload(page, "broken.json", "{", "stMain")
    assert "not valid JSON" in main_text(page)
    upload(page, "truth.json", PAPER.to_json(), "stMain")
    assert "y = x1 + x2" in main_text(page)
    assert len(traces(page, "planes", "plane")) == 3
    press(page, "A file of rows", "radio")
    upload(page, "new.csv", "x2,x1\n2,1\n7,9\n,3\n", "stMain")
    rows = pd.read_csv(io.StringIO(download(page, "Download the predictions")))
    assert rows["prediction"].tolist() == pytest.approx([3, 6, float("nan")], nan_ok=True)


def test_names_stay_text_on_every_page(visitor, app, mixed_table):
    page = visitor(f"{app}/?table=tiny")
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
