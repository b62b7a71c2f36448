import numpy as np
import pytest
import shapely

from benchmarks.driver import lasso, settle
from calr_core import CALRegressor
from demo_data.shapes import sample
from pages.learn.lessons import LESSONS
from tests.browser.helpers import coloured_share, download, main_text, polygon, press, tile, traces
from tests.oracles import squared_error


def rows_of(shape):
    rows = sample(shape, 600).table.to_numpy()
    return rows[:, :2], rows[:, 2]


def test_a_run_plays_to_the_fitted_model_with_no_server(visitor, app):
    page = visitor(f"{app}/learn?toy_solver=cas2")
    page.context.set_offline(True)
    page.get_by_label("Step forward").click()
    assert page.locator(".count").inner_text().startswith("Step 2 of")
    page.get_by_label("Speed").select_option("Fast")
    page.get_by_role("button", name="Play").click()
    page.get_by_text("Done: M =").wait_for()
    page.get_by_role("button", name="Play").wait_for()
    X, y = rows_of("island")
    labels, polygons = CALRegressor(solver="cas2").fit(X, y).apply(X), traces(page, "player-map", "polygon")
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
    press(page, "Improve mine")
    assert polygon(traces(page, "drawing", "polygon")[1]).centroid.coords[0] == pytest.approx((2.2, 1.9), abs=1)
    press(page, "Undo")
    lasso(page, "drawing", [(1, 1), (7, 1), (7, 3), (1, 3)])
    assert "would overlap Area 1" in main_text(page)
    lasso(page, "drawing", [(8, 5.5), (11.5, 7), (11.5, 11.5), (9.5, 11.5)])
    press(page, "Improve mine")
    assert float(tile(page, "Your training MSE")) < 0.05
    press(page, "Undo")
    press(page, "Undo")
    assert float(tile(page, "Your training MSE")) == drawn


def test_every_lesson_draws_its_picture_and_the_sandbox_hands_over_its_table(visitor, app):
    page = visitor(f"{app}/learn?lesson=1")
    for number, (title, _) in LESSONS.items():
        page.get_by_test_id("stSidebar").get_by_text(title).click()
        settle(page)
        assert page.locator("h2").first.inner_text() == f"Lesson {number}: {title}"
        assert f"lesson={number}" in page.url
        last_chart = page.locator(".calr-chart").last.get_attribute("id").removeprefix("chart-")
        assert coloured_share(page, last_chart) > 0.003
    press(page, "Sandbox", "radio")
    assert len(download(page, "Download").splitlines()) == 601
