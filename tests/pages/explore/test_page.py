import re

import numpy as np
import pandas as pd
import shapely

from benchmarks.planted import visits
from calr_core import CALRegressor, assess, plot, prepare_table, read_table
from calr_core.numerals import number_text
from demo_data.make import FOLDER
from tests.browser.helpers import polygon
from tests.pages.visit import Visit


def test_a_first_visit_has_the_librarys_figures():
    page = Visit()
    design = prepare_table(read_table(FOLDER / "paper_example.csv"))
    reg = CALRegressor().fit(design.X, design.y)
    drawn = {trace.meta["area"]: list(trace.x) for trace in plot.areas(reg, design.X, design.y).data[:3]}
    assert page.areas == 2
    assert {number: trace["x"] for number, trace in page.traces("map", "polygon").items()} == drawn
    page.go_to("Check")
    assert [row[2] for row in page.table("stability")] == ["10 of 10"] * 3


def test_an_upload_and_a_change_of_m_match_the_library():
    data = (FOLDER / "sea_temperature.csv").read_bytes()
    design = prepare_table(read_table(data))
    X = design.X.to_numpy()
    page = Visit("table=tiny")
    page.upload("sea.csv", data)
    page.set("picture", "map")
    for count in (1, 2):
        page.set("areas", count)
        estimator = CALRegressor(count).fit(design.X, design.y)
        model = estimator.model_
        polygons = page.traces("map", "polygon")
        planes = page.traces("planes", "plane")
        assert sorted(polygons) == sorted(planes) == list(range(count + 1))
        for number, plane in planes.items():
            corners = np.column_stack([plane["x"], plane["y"]])
            np.testing.assert_allclose(plane["z"], model.functions[number](corners))
            assert set(model.apply(corners.reshape(-1, 3, 2).mean(axis=1))) == {number}
            if number:
                assert np.array_equal(shapely.contains_xy(polygon(polygons[number]), X), model.apply(X) == number)
        found = assess(estimator, design.X, design.y)
        page.assert_shows(found)
    assert page.traces("rules", "words")[None]["text"] == list(plot.rules(estimator, design.X, design.y).data[-1].text)
    assert [row[1] for row in page.table("comparison")] == list(map(number_text, found.errors["mse"]))


def test_a_highlight_and_the_layers_reach_every_view_and_the_link():
    page = Visit()
    page.set("area", 1)
    page.set("viewing", True)
    page.set("layers", ["rows", "misfits", "stems", "plane", "truth"])
    for shown in (page, Visit(page.link)):
        # The browser fades the other areas, which tests/browser/test_looks.py checks.
        assert shown.component("look")["highlight"] == 1
        assert all(shown.component(f"chart-{name}")["follows"] for name in ("map", "planes", "rules", "effects"))
        assert len(shown.texts("faded")) == 2
        assert {"Beyond ε", "Residuals", "One plane"} <= {trace.get("name") for trace in shown.figure("planes")["data"]}


def test_a_slice_names_the_area_that_it_misses_and_moves_through_it():
    page = Visit("table=tbi_synthetic")
    assert "A slice, held at glasgow_coma_scale" in page.text
    missed = next(button.label for button in page.app.button if button.label.startswith("Area "))
    number = int(missed.split()[-1])
    assert number not in page.traces("map", "polygon")
    page.press(missed)
    assert number in page.traces("map", "polygon")
    page.set("up", "glasgow_coma_scale")
    assert "held at systolic_pressure" in page.text


def test_a_slider_starts_at_the_value_that_the_slice_is_held_at():
    page = Visit("table=tbi_synthetic")
    page.set("area", 2)
    page.set("viewing", True)
    held = page.app.main.slider[0]
    assert f"held at glasgow_coma_scale = {held.proto.default[0]:g}." in page.text


def test_the_map_buttons_refit_and_say_what_that_costs(mixed_table):
    rows = mixed_table[:300]
    X, y = rows.iloc[:, :-1], rows["cost"]
    free = assess(CALRegressor(), X, y).errors.loc[("held-out", "CALR"), "mse"]
    page = Visit("table=tiny")
    page.upload("costs.csv", rows.to_csv(index=False))
    page.set("picture", "map")
    page.set("across", "age")
    page.set("up", "region")
    assert sorted(page.figure("map")["layout"]["yaxis"]["ticktext"]) == sorted(set(X.region))
    page.set("viewing", True)
    limits = {"Fit on this map": {"edge_features": ["age", "region"]}, "Best map": {"max_edge_features": 2}}
    for button, limit in limits.items():
        page.press(button)
        found = assess(CALRegressor(**limit), X, y)
        page.assert_shows(found)
        kept = found.errors.loc[("held-out", "CALR"), "mse"]
        assert f"in held-out MSE: {number_text(kept)}, against {number_text(free)}" in page.text
        assert "The map is exact" in page.text
        assert "slice" not in page.text


def test_an_adjustment_is_used_everywhere_and_can_be_reset():
    page = Visit("table=penguins&adjust=true&colour=species")
    solvers_mse = page.bars["CALR"][0]
    assert "Gentoo" in dict(page.component("look")["colourings"]["species"]["levels"])
    page.set("edge.0", 212.5)
    assert f"against the solver's {number_text(solvers_mse)}" in page.verdict
    assert "chosen after seeing the rows" in page.verdict
    assert "adjusted by hand are gone" in Visit(page.link).text
    page.go_to("Predict")
    assert "as you adjusted them" in page.text
    page.go_to("Explore")
    page.press("Reset")
    assert page.bars["CALR"][0] == solvers_mse
    assert page.verdict.startswith("Verdict:")


def test_a_wild_row_is_named_marked_and_left_out_with_one_click():
    day = np.arange(60)
    level = (5 + 3 * (day > 30) + np.random.default_rng(0).normal(0, 0.3, 60)).round(1)
    page = Visit("table=tiny")
    page.upload("levels.csv", pd.DataFrame({"day": day, "level": np.where(day == 16, 53, level)}).to_csv(index=False))
    assert "row 17 has level = 53" in page.text
    assert page.traces("change", "wild")
    page.press("Refit without it")
    assert page.bars["CALR"][0] < 0.15
    assert page.traces("change", "wild") == {}


def test_one_predictor_gets_segments_over_shaded_intervals():
    page = Visit("table=jumps&picture=line")
    assert sorted(page.traces("line", "segment")) == [0, 1, 2]
    assert len(page.figure("line")["layout"]["shapes"]) == 2


def test_one_click_leads_from_patients_to_the_true_edge():
    X, y, place, patient = visits(0, 7)
    rows = pd.DataFrame(X, columns=["dose", "age", "weight"]).assign(patient=patient, response=y).round(2)
    page = Visit("table=tiny")
    page.upload("visits.csv", rows.to_csv(index=False))
    page.press("Use it as the groups")
    assert "The area is real" in page.verdict
    (edge,) = re.findall(r"(?:passes|at) (?:about )?([\d.]*\d)", page.texts("calr-headline")[0])
    assert abs(float(edge) - place) < 0.1
