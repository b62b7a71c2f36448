"""Controls whose faults only a browser shows: those that are hidden or drawn late, a dialog, and Stop."""

import io
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from PIL import Image

from benchmarks.driver import choose, pick, settle, type_in, widget_named
from demo_data.shapes import sample
from tests.browser.helpers import go_to, main_text, press, toggle, traces, upload


def headline(page):
    return page.locator(".calr-headline").inner_text()


def test_controls_that_are_drawn_late_show_their_true_values(visitor, app):
    page = visitor(f"{app}/?table=penguins&sql=duckdb&edges=boxes&colour=species&picture=map")
    assert headline(page).startswith("bill_depth_mm drops by")
    assert page.locator("#chart-rules .textpoint text").count() == len(traces(page, "rules", "words")[None]["text"])
    toggle(page, "View")
    page.locator(widget_named("layers")).get_by_text("One plane", exact=True).click()
    settle(page)
    assert traces(page, "map", "rows")
    panel, planes = (page.locator(part).bounding_box() for part in (".st-key-view", "#chart-planes"))
    assert panel["y"] + panel["height"] <= planes["y"]

    page.get_by_text("Shape of the areas").click()
    assert page.locator(widget_named("edges") + " input").input_value() == "Boxes only"
    press(page, "Download")
    assert page.locator(widget_named("sql") + " input").input_value() == "DuckDB"
    page.keyboard.press("Escape")


def test_every_number_box_finds_its_way_back_to_auto(visitor, app):
    def assert_can_be_emptied(name):
        box = page.locator(f"{widget_named(name)} input")
        type_in(page, name, "")
        settle(page)
        assert box.input_value() == "" and f"{name}=" not in page.url, name

    page = visitor(f"{app}/?table=nile&delta=2")
    for title in ("Shape of the areas", "Solver"):
        page.locator("summary").get_by_text(title, exact=True).click()
    assert page.locator(f"{widget_named('delta')} input").input_value() == "2"
    assert_can_be_emptied("delta")
    for names in (
        ("epsilon", "delta", "max_edge_features", "facets", "least", "seconds"),
        ("read.header_row", "read.last_row"),
    ):
        for name in names:
            type_in(page, name, 1 if "header" in name else 50)
            settle(page)
            assert f"{name}=" in page.url
            assert_can_be_emptied(name)
        go_to(page, "Data")


def test_a_picture_is_saved_with_the_authors_own_words(visitor, app):
    page = visitor(f"{app}/?table=nile")
    press(page, "Download")
    press(page, "A picture, as SVG or PNG")
    for label, words in (("Title", "Flow <b>"), ("Unit", "AD")):
        page.get_by_role("dialog").get_by_label(label).first.fill(words)
    # The last box still has the focus, and its text has not reached the server.
    saved = {}
    for kind in ("SVG", "PNG"):
        with page.expect_download() as download:
            page.get_by_role("button", name=f"Save as {kind}").click()
        saved[kind] = download.value.path().read_bytes()
    assert {"Flow <b>", "year (AD)"} <= set(ElementTree.fromstring(saved["SVG"]).itertext())
    with Image.open(io.BytesIO(saved["PNG"])) as png:
        assert png.width == 2720 and 2.54 * png.width / png.info["dpi"][0] == pytest.approx(18, abs=0.1)
    page.get_by_role("dialog").get_by_label("Picture").click()
    page.get_by_role("option", name="The areas along their predictor").click()
    settle(page)
    assert page.get_by_role("dialog").get_by_label("Unit").first.input_value() == "AD"


def test_a_wide_tables_predictors_are_chosen_in_one_go_and_one_click_changes_the_target(visitor, app):
    rows = pd.DataFrame(np.random.default_rng(0).normal(size=(120, 30)).round(2)).add_prefix("gauge_")
    page = visitor(f"{app}/?table=jumps")
    upload(page, "wide.csv", rows.assign(level=3 * rows["gauge_7"]).to_csv(index=False))
    press(page, "Predictors: 30 of 30")
    press(page, "None")
    page.get_by_role("dialog").get_by_text("gauge_7").click()
    settle(page)
    press(page, "Fit with 1")
    assert "level rises by 3" in headline(page)
    assert page.locator("#chart-change").count() == 1
    choose(page, "target", "Predict: gauge_0")
    assert "gauge_0" in headline(page)
    assert "level rises" not in headline(page)


def test_a_running_fit_can_be_stopped_and_gives_way_to_a_later_change(visitor, app):
    page = visitor(f"{app}/?table=jumps&seconds=60")
    upload(page, "hill.csv", sample("hill", 200).table.drop(columns="x2").to_csv(index=False))
    page.locator("summary").filter(has_text="Solver").click()
    pick(page, "solver", "Mixed-integer programme")
    page.get_by_text("Solving the mixed-integer programme").wait_for()
    press(page, "Stop")
    page.get_by_role("button", name="Stopped. Go on").click()
    page.get_by_text("Solving the mixed-integer programme").wait_for()
    choose(page, "solver", "naiveCALR (exact, one area)")
    assert "subsets of these 200 rows" in main_text(page)
