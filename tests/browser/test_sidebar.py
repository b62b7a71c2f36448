"""The sidebar: uploads, the options of a fit, and stopping one."""

import numpy as np
import pytest

from benchmarks.driver import choose, pick, settle, type_in
from calr_core import CALRegressor, assess, prepare_table, read_table
from demo_data.make import FOLDER
from demo_data.shapes import sample
from tests.browser.helpers import areas, assert_shows, bars, main_text, press, upload, verdict


def test_a_running_fit_can_be_stopped_and_gives_way_to_a_later_change(visitor, app):
    page = visitor(f"{app}/?table=tiny&seconds=60")
    rows = sample("hill", 200).table.to_csv(index=False)
    upload(page, "hill.csv", rows)
    page.locator("summary").filter(has_text="Solver").click()
    pick(page, "solver", "Mixed-integer programme")
    page.get_by_text("Solving the mixed-integer programme").wait_for()
    press(page, "Stop")
    page.get_by_role("button", name="Stopped. Go on").click()
    page.get_by_text("Solving the mixed-integer programme").wait_for()
    choose(page, "solver", "naiveCALR (exact, one area)")
    assert "subsets of these 200 rows" in main_text(page)
    press(page, "Fit a sample of 18 of these rows")
    assert areas(page) == 1


def test_bad_files_get_a_message(visitor, app):
    page = visitor(f"{app}/?table=tiny&areas=[1]&tau=x&at.0=1e999&rows=[99]&layers=3")
    constant = "x,y\n" + "".join(f"{k}.5,7\n" for k in range(9))
    for text, message in (
        ("", "empty"),
        ("a,b\nx,y\n", "no numeric"),
        (constant, "constant"),
        ("x,y\n1,2\n3,5\n", "Too few"),
    ):
        upload(page, "bad.csv", text)
        assert message in page.get_by_test_id("stAlertContentError").inner_text()


def test_the_sidebars_edges_columns_and_weights_match_the_library(visitor, app, mixed_table):
    rows = mixed_table.assign(count=np.arange(600) % 4)[["count", *mixed_table]]
    page = visitor(f"{app}/?table=islands&boxes=true")
    for group in ("Rows: groups", "Shape of the areas"):
        page.get_by_text(group).click()
    assert "Boxes only" in page.locator(".st-key-widget-edges").inner_html()
    upload(page, "costs.csv", rows.to_csv(index=False))
    choose(page, "weights", "count")
    choose(page, "plane_features", "age")
    page.keyboard.press("Escape")
    type_in(page, "max_edge_features", 2)
    settle(page)
    design = prepare_table(rows, weights="count")
    reg = CALRegressor(edges="boxes", plane_features=["age"], max_edge_features=2)
    errors = (design.y - reg.fit(design.X, design.y, design.weights).predict(design.X)) ** 2
    assert bars(page)["CALR"][0] == pytest.approx(np.average(errors, weights=design.weights))


def test_what_users_know_and_how_rows_are_tied_match_the_library(visitor, app):
    page = visitor(f'{app}/?table=investment&features=["value","year"]&known_edges={{"year":"1946"}}')
    press(page, "Use it as the groups")
    page.get_by_text("What you already know").click()
    choose(page, "slope_signs.1", "year")
    rows = read_table(FOLDER / "investment.csv")
    reg = CALRegressor(known_edges={"year": [1946]}, slope_signs={"year": 1})
    assert_shows(page, assess(reg, rows[["value", "year"]], rows["invest"], groups=rows["firm"]))
    assert "whole groups by firm" in verdict(page)
