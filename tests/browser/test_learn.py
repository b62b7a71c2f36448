import numpy as np
import pytest
import shapely

from benchmarks.driver import choose, lasso, settle
from calr_core import CALRegressor
from demo_data.shapes import sample
from pages.learn.lessons import LESSONS
from tests.browser.helpers import areas, coloured_share, download, main_text, polygon, press, table, tile, traces
from tests.oracles import squared_error


def rows_of(shape):
    rows = sample(shape, 600).table.to_numpy()
    return rows[:, :2], rows[:, 2]


@pytest.mark.parametrize(("solver", "shape"), [("cas", "paper"), ("cas2", "island"), ("search", "paper")])
def test_a_run_plays_to_the_fitted_model_with_no_server(visitor, app, solver, shape):
    page = visitor(f"{app}/learn?toy_solver={solver}")
    page.context.set_offline(True)
    page.get_by_label("Step forward").click()
    assert page.locator(".count").inner_text().startswith("Step 2 of")
    page.get_by_label("Speed").select_option("Fast")
    page.get_by_role("button", name="Play").click()
    page.get_by_text("Done: M =").wait_for()
    page.get_by_role("button", name="Play").wait_for()
    X, y = rows_of(shape)
    labels, polygons = CALRegressor(solver=solver).fit(X, y).apply(X), traces(page, "player-map", "polygon")
    assert page.locator(".code .lit").get_attribute("data-line") == "done"
    assert sorted(polygons) == list(range(1, labels.max() + 1))
    for number, trace in polygons.items():
        assert np.array_equal(shapely.contains_xy(polygon(trace), X), labels == number)


def test_a_drawn_area_has_the_librarys_error_and_can_be_improved_and_undone(visitor, app):
    page, (X, y) = visitor(f"{app}/learn?learn=draw"), rows_of("paper")
    lasso(page, "drawing", [(0.3, 0.3), (5, 0.3), (5, 1.5), (2, 1.5), (2, 3.5), (0.3, 3.5)])
    inside = shapely.contains_xy(polygon(traces(page, "drawing", "polygon")[1]), X)
    drawn = float(tile(page, "Your training MSE"))
    assert "is not convex" in main_text(page)
    assert drawn == pytest.approx(
        (squared_error(X[inside], y[inside]) + squared_error(X[~inside], y[~inside])) / len(y), rel=0.01
    )
    lasso(page, "drawing", [(1, 1), (7, 1), (7, 3), (1, 3)])
    assert "would overlap Area 1" in main_text(page)
    lasso(page, "drawing", [(8, 5.5), (11.5, 7), (11.5, 11.5), (9.5, 11.5)])
    press(page, "Improve mine")
    assert float(tile(page, "Your training MSE")) < 0.05
    press(page, "Undo")
    press(page, "Undo")
    assert float(tile(page, "Your training MSE")) == drawn


def test_the_sandbox_scores_a_fit_and_sends_its_table_on(visitor, app):
    page = visitor(f"{app}/learn?learn=sandbox&shape=ring&toy_solver=cas")
    assert "not convex-area separable" in main_text(page)
    choose(page, "shape", "Islands")
    X, y = rows_of("islands")
    assert tile(page, "Recovery") == f"{sample('islands').recovery(CALRegressor(solver='cas').fit(X, y).model_):.1%}"
    assert len(download(page, "Download").splitlines()) == 601
    press(page, "Send to Explore")
    assert page.locator("h1").inner_text() == "synthetic islands.csv"
    assert areas(page) == 3


def open_lesson(visitor, app, number):
    page = visitor(f"{app}/learn?lesson={number}")
    assert page.locator("h2").first.inner_text() == f"Lesson {number}: {LESSONS[number][0]}"
    assert coloured_share(page, page.locator(".calr-chart").last.get_attribute("id").removeprefix("chart-")) > 0.003
    return page


@pytest.mark.parametrize("number", sorted(set(LESSONS) - {3, 7}))
def test_each_other_lesson_opens_by_its_link(visitor, app, number):
    open_lesson(visitor, app, number)


def test_cac_fails_once_the_star_is_in_the_hull(visitor, app):
    page = open_lesson(visitor, app, 3)
    assert "cac succeeds" in main_text(page)
    page.locator(".st-key-widget-try-x1").get_by_role("slider").press("PageDown")
    page.get_by_text("cac fails").wait_for()


def test_a_refused_shape_is_shown_and_leads_on_to_the_general_search(visitor, app):
    page = visitor(f"{app}/learn?shape=ring&size=200")
    assert "not convex-area separable" in main_text(page)
    assert coloured_share(page, "refused") > 0.01
    press(page, "Watch the general search instead")
    assert page.locator(".calr-player").count() == 1


def test_four_tables_earn_their_grades_once_they_are_revealed(visitor, app):
    page = open_lesson(visitor, app, 7)
    assert "Verdict:" not in main_text(page)
    choose(page, "try.guess1", "Real")
    page.get_by_text("Reveal", exact=True).click()
    settle(page)
    assert [row[2:] for row in table(page, "guesses")] == [
        ["–", "approximate"],
        ["real", "one plane"],
        ["–", "real"],
        ["–", "one plane"],
    ]
    assert traces(page, "lesson-1", "refit")
