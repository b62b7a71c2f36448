import json
import re

import numpy as np
import pytest
import shapely

from calr_core import CALRegressor
from demo_data.shapes import sample
from pages.learn.lessons import LESSONS
from tests.browser.helpers import polygon
from tests.pages.visit import Visit


def rows_of(shape):
    rows = sample(shape, 600).table.to_numpy()
    return rows[:, :2], rows[:, 2]


@pytest.mark.parametrize(("solver", "shape"), [("cas", "paper"), ("cas2", "island"), ("search", "paper")])
def test_a_run_ends_in_the_fitted_model(solver, shape):
    last = json.loads(Visit(f"toy_solver={solver}", "Learn").component("player")["movie"])["frames"][-1]
    X, y = rows_of(shape)
    labels = CALRegressor(solver=solver).fit(X, y).apply(X)
    polygons = {trace["meta"]["area"]: trace for trace in last["flat"] if trace["meta"]["role"] == "polygon"}
    assert last["line"] == "done"
    assert sorted(polygons) == list(range(1, labels.max() + 1))
    for number, trace in polygons.items():
        assert np.array_equal(shapely.contains_xy(polygon(trace), X), labels == number)


def test_a_refused_shape_is_shown_and_leads_on_to_the_general_search():
    page = Visit("shape=ring&size=200", "Learn")
    assert "not convex-area separable" in page.text
    assert page.traces("refused", "rows")
    page.press("Watch the general search instead")
    assert page.component("player")


def test_the_sandbox_scores_a_fit_and_sends_its_table_on():
    page = Visit("learn=sandbox&shape=ring&toy_solver=cas&size=200", "Learn")
    assert "not convex-area separable" in page.text
    page.set("shape", "island")
    toy = sample("island", 200)
    model = CALRegressor(solver="cas").fit(toy.table[["x1", "x2"]].to_numpy(), toy.table["y"]).model_
    assert page.tile("Recovery") == f"{toy.recovery(model):.1%}"
    page.press("Send to Explore")
    assert page.texts("calr-title")[0].startswith("synthetic island.csv")
    assert page.areas == 1


def test_cac_fails_once_the_star_is_in_the_hull():
    page = Visit("lesson=3", "Learn")
    assert "cac succeeds" in page.text
    star = page.widget("try.x1")
    page.set("try.x1", star.value - (star.max - star.min) / 10)
    assert "cac fails" in page.text


def test_four_tables_earn_their_grades_once_they_are_revealed():
    page = Visit("lesson=7", "Learn")
    assert f"Lesson 7: {LESSONS[7][0]}" in page.text
    assert "Verdict:" not in page.text
    page.set("try.guess1", "real")
    page.set("try.reveal", True)
    assert page.texts("calr-guess")[1].startswith("The answer is “No change holds”. One line")
    answers = [re.findall("It holds|No change holds|Sharp|Gradual", each) for each in page.texts("calr-replies")]
    assert answers == [["It holds", "Gradual"], ["No change holds"], ["It holds", "Sharp"], ["No change holds"]]
    assert page.traces("lesson-1", "refit")
