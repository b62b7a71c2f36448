import numpy as np
import pytest

from calr_core import CALRegressor, assess, prepare_table, read_table
from demo_data.make import FOLDER
from demo_data.shapes import sample
from tests.pages.visit import Visit


def test_bad_links_and_files_get_a_message():
    page = Visit("table=tiny&areas=[1]&tau=x&at.0=1e999&rows=[99]&layers=3")
    constant = "x,y\n" + "".join(f"{k}.5,7\n" for k in range(9))
    messages = {"": "empty", "a,b\nx,y\n": "no numeric", constant: "constant", "x,y\n1,2\n3,5\n": "Too few"}
    for text, message in messages.items():
        page.upload("bad.csv", text)
        assert message in page.app.error[0].value


def test_an_exact_solver_offers_a_sample_of_a_table_that_is_too_long():
    page = Visit("table=tiny")
    page.upload("hill.csv", sample("hill", 200).table.to_csv(index=False))
    page.set("solver", "naive")
    assert "subsets of these 200 rows" in page.text
    page.press("Fit a sample of 18 of these rows")
    assert page.areas == 1


def test_edges_columns_and_weights_match_the_library(mixed_table):
    rows = mixed_table.assign(count=np.arange(600) % 4)[["count", *mixed_table]]
    page = Visit("table=tiny&boxes=true")
    assert page.widget("edges").value == "boxes"
    page.upload("costs.csv", rows.to_csv(index=False))
    page.set("weights", "count")
    page.set("plane_features", ["age"])
    page.set("max_edge_features", 2)
    design = prepare_table(rows, weights="count")
    reg = CALRegressor(edges="boxes", plane_features=["age"], max_edge_features=2)
    errors = (design.y - reg.fit(design.X, design.y, design.weights).predict(design.X)) ** 2
    assert page.bars["CALR"][0] == pytest.approx(np.average(errors, weights=design.weights))


def test_what_users_know_and_their_groups_match_the_library():
    page = Visit('table=investment&features=["value","year"]&known_edges={"year":"1946"}')
    page.press("Use it as the groups")
    page.set("slope_signs.1", ["year"])
    rows = read_table(FOLDER / "investment.csv")
    reg = CALRegressor(known_edges={"year": [1946]}, slope_signs={"year": 1})
    page.assert_shows(assess(reg, rows[["value", "year"]], rows["invest"], groups=rows["firm"]))
    assert "whole groups by firm" in page.verdict
