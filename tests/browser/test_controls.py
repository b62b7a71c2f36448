"""Controls whose faults only a browser shows: those that are hidden or drawn late, a dialog, and Stop."""

import numpy as np
import pandas as pd

from benchmarks.driver import choose, pick, settle
from demo_data.shapes import sample
from tests.browser.helpers import areas, main_text, press, toggle, traces, upload, widget_named


def headline(page):
    return page.locator(".calr-headline").inner_text()


def test_controls_that_are_drawn_late_show_their_true_values_and_a_ghost_comes_in(visitor, app):
    page = visitor(f"{app}/?table=penguins&sql=duckdb&edges=boxes&colour=species")
    assert headline(page).startswith("1Where flipper_length_mm")
    assert page.locator("#chart-rules .textpoint text").count() == len(traces(page, "rules", "words")[None]["text"])
    toggle(page, "View")
    page.locator(widget_named("layers")).get_by_text("One plane").click()
    settle(page)
    assert traces(page, "map", "rows")
    panel, planes = (page.locator(part).bounding_box() for part in (".st-key-view", "#chart-planes"))
    assert panel["y"] + panel["height"] <= planes["y"]

    page.get_by_text("Shape of the areas").click()
    assert page.locator(widget_named("edges") + " input").input_value() == "Boxes only"
    press(page, "Download")
    assert page.locator(widget_named("sql") + " input").input_value() == "DuckDB"
    page.keyboard.press("Escape")

    assert traces(page, "map", "ghost")
    assert "because chance could give it" in page.locator(".st-key-ghost").inner_text()
    press(page, "Show it")
    assert areas(page) == 2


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
    assert page.locator("#chart-line").count() == 1
    other = page.locator(widget_named("predict")).get_by_text("gauge_").first
    target = other.inner_text()
    other.click()
    settle(page)
    assert page.locator(widget_named("target") + " input").input_value() == target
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
