"""Explore says what it found, and each control answers."""

import numpy as np
import pandas as pd
import pytest

from benchmarks.driver import choose, lasso, settle, type_in, visit
from calr_core import CALRegressor, assess
from tests.browser.helpers import areas, go_to, main_text, polygon, press, toggle, traces, upload, verdict


def premiums():
    rng = np.random.default_rng(0)
    rows = pd.DataFrame({"age": rng.integers(18, 65, 400), "bmi": rng.normal(30, 5, 400).round(1)})
    rows["smoker"] = rng.choice(["no", "yes"], 400)
    rows["cost"] = (
        100 * rows.age + 9000 * ((rows.smoker == "yes") & (rows.bmi > 30)) + rng.normal(0, 400, 400)
    ).round()
    return rows


def headline(page):
    return page.locator(".calr-headline").inner_text()


def test_the_finding_leads_and_one_click_changes_the_target(visitor, app):
    page, rows = visitor(f"{app}/?table=tiny"), premiums()
    upload(page, "premiums.csv", rows.assign(double_cost=2 * rows["cost"]).to_csv(index=False))
    assert "cost nearly restates double_cost" in main_text(page)
    page.locator(".st-key-widget-predict").get_by_text("cost", exact=True).click()
    settle(page)
    press(page, "Leave it out")
    assert headline(page) == "1" + assess(CALRegressor(), rows.iloc[:, :3], rows["cost"]).findings[0]
    assert traces(page, "map", "number")[1]["text"] == ["1"]
    assert sorted(traces(page, "effects", "segment")) == [0, 1]
    bottom = page.locator("#chart-map").bounding_box()
    assert bottom["y"] + bottom["height"] < 900
    go_to(page, "Check")
    shown = [page.locator(f".st-key-widget-{name} input").input_value() for name in ("across", "up")]
    titles = page.locator("#chart-stability").evaluate("c => [c.layout.xaxis.title.text, c.layout.yaxis.title.text]")
    assert [name.partition(": ")[2] for name in shown] == titles


def test_a_ghost_gives_its_reason_and_its_button_lets_it_in(visitor, app):
    page = visitor(f"{app}/?table=penguins")
    assert traces(page, "map", "ghost")
    assert "because chance could give it" in page.locator(".st-key-ghost").inner_text()
    type_in(page, "delta", 0)
    settle(page)
    assert page.locator("#answer").inner_text().startswith("No change. A second area would enter at τ = ")
    press(page, "Show it")
    assert (areas(page), page.locator("#answer").inner_text()) == (2, "Now 2 areas, from 1.")
    type_in(page, "epsilon", 0.5)
    settle(page)
    assert "rows lie outside the band" in page.locator("#answer").inner_text()
    assert traces(page, "planes", "epsilon")


def test_controls_that_are_drawn_late_show_their_true_values(visitor, app):
    page = visitor(f"{app}/?table=penguins&sql=duckdb&edges=boxes")
    choose(page, "colour", "Colour: species")
    toggle(page, "View")
    page.locator(".st-key-widget-layers").get_by_text("One plane").click()
    settle(page)
    assert traces(page, "map", "rows")
    page.get_by_text("Shape of the areas").click()
    assert page.locator(".st-key-widget-edges input").input_value() == "Boxes only"
    press(page, "Download")
    assert page.locator(".st-key-widget-sql input").input_value() == "DuckDB"
    page = visitor(f"{app}/?table=tbi_synthetic")
    choose(page, "area", "Area 2")
    toggle(page, "View")
    held = page.locator(".st-key-view").get_by_role("slider").first
    assert f"held at systolic_pressure = {held.input_value()}." in main_text(page)
    panel, planes = (page.locator(part).bounding_box() for part in (".st-key-view", "#chart-planes"))
    assert panel["y"] + panel["height"] <= planes["y"]


def test_a_refusal_draws_its_planes_and_offers_the_general_solver(visitor, app):
    page = visitor(f"{app}/?table=penguins&solver=cas")
    assert "Solver: casCALR" in main_text(page)
    assert len(traces(page, "refusal", "plane")) > 1
    assert len(traces(page, "refusal", "strays")) == 1
    press(page, "Go on with ε")
    assert verdict(page).startswith("Verdict:")
    page = visitor(f"{app}/?table=penguins&solver=cas2")
    press(page, "Use the general solver")
    assert (areas(page), "Solver:" in main_text(page)) == (1, False)


def test_doubtful_areas_look_it_and_one_click_keeps_the_rest(visitor, app):
    page = visitor(f"{app}/?table=paper_example&areas=3&tau=1&delta=0")
    dashes = [trace["line"]["dash"] for number, trace in traces(page, "map", "polygon").items() if number]
    assert {"solid", "dot"} == set(dashes)
    press(page, "Keep what held")
    assert len(traces(page, "map", "polygon")) == 1 + dashes.count("solid")


def test_a_wide_tables_predictors_are_chosen_in_one_go(visitor, app):
    rows = pd.DataFrame(np.random.default_rng(0).normal(size=(120, 30)).round(2)).add_prefix("gauge_")
    page = visitor(f"{app}/?table=tiny")
    upload(page, "wide.csv", rows.assign(level=3 * rows["gauge_7"]).to_csv(index=False))
    press(page, "Predictors: 30 of 30")
    press(page, "None")
    page.get_by_role("dialog").get_by_text("gauge_7").click()
    settle(page)
    press(page, "Fit with 1")
    assert "level rises by 3" in headline(page)
    assert page.locator("#chart-line").count() == 1


def test_improving_a_drawing_keeps_it_where_it_was_drawn(visitor, app):
    page = visitor(f"{app}/learn?learn=draw")
    lasso(page, "drawing", [(0.2, 0.2), (5, 0.2), (5, 4), (0.2, 4)])
    press(page, "Improve mine")
    assert polygon(traces(page, "drawing", "polygon")[1]).centroid.coords[0] == pytest.approx((2.2, 1.9), abs=1)


def test_on_a_phone_the_rules_are_lines_and_the_map_lets_a_swipe_through(browser, app):
    page = browser.new_page(viewport={"width": 390, "height": 800}, has_touch=True, is_mobile=True)
    visit(page, f"{app}/?table=penguins")
    assert "flipper_length_mm ≥" in page.locator(".calr-narrow").inner_text()
    assert page.locator(".calr-narrow").is_visible()
    assert page.locator("#chart-map").evaluate("chart => chart._fullLayout.dragmode") is False
    page.close()
