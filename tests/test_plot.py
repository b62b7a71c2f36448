from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from calr_core import CALRegressor, assess, plot
from calr_core.analysis.verdict.assess import laid_over
from calr_core.figures.areas import map_figure
from calr_core.figures.scene import Scene
from calr_core.figures.viewpoint import best_viewpoint


def with_role(figure, role):
    return [trace for trace in figure.data if (trace.meta or {}).get("role") == role]


@pytest.fixture(scope="module")
def skewed():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(
        {"dose": np.exp(rng.normal(0, 1.3, 500)), "age": rng.uniform(0, 10, 500), "z": rng.normal(size=500)}
    )
    y = np.where(X.dose + X.age > 6, 9 - 0.1 * X.dose, X.age) + X.z + rng.normal(0, 0.05, 500)
    return CALRegressor(1, edges="any").fit(X, y), X, y


def test_on_a_log_axis_a_slanted_edge_curves(skewed):
    fitted, region = laid_over(*skewed, None), skewed[0].model_.areas[0].region
    figure = map_figure(Scene(fitted, replace(best_viewpoint(fitted, (0, 1)), logs=(True, False))))
    assert (figure.layout.xaxis.type, figure.layout.yaxis.type) == ("log", "linear")
    outline = with_role(figure, "polygon")[0]
    misses = np.array([outline.x, outline.y], dtype=float).T @ region.A[0, :2] - region.b[0]
    assert np.sum(np.abs(misses) < 1e-6) > 10
    assert "slice" not in plot.areas(*skewed).layout.title.text


def test_the_planes_keep_to_the_range_of_the_data(skewed):
    y, planes = skewed[2], with_role(plot.planes(*skewed), "plane")
    heights = np.concatenate([plane.z for plane in planes])
    assert len(planes) == 2
    assert y.min() - 0.07 * np.ptp(y) <= heights.min() < heights.max() <= y.max() + 0.07 * np.ptp(y)


def test_the_chart_and_the_table_have_the_assessments_figures(mixed_table):
    X, y = mixed_table.iloc[:200, :-1], mixed_table["cost"][:200]
    reg = CALRegressor(edges="boxes").fit(X, y)
    found, chart = assess(reg, X, y, time="day"), plot.errors(reg, X, y, time="day")
    by_area = {(bar.meta["rows"], bar.meta["model"]): list(bar.x) for bar in with_role(chart, "areas")}
    assert by_area["Held-out", "CALR"] == found.areas["heldout_mse"].tolist()
    assert by_area["Training", "One plane"] == pytest.approx(found.areas["mse_linear"].tolist())
    words = " ".join(with_role(plot.rules(reg, X, y), "words")[0].text)
    assert all(word in words for word in ("Area 1", "Default", "smoker", "yes", "age", "of 10"))


@pytest.mark.parametrize("columns", [["age"], ["region"], ["smoker", "region"], ["day", "age"], ["day"]])
def test_every_kind_of_column_can_be_an_axis_and_other_rows_can_be_shown(mixed_table, columns):
    X, y = mixed_table[columns], mixed_table["cost"]
    reg = CALRegressor(1, max_areas=1, tau=1, delta=0, edges="boxes").fit(X[:120], y[:120])
    for draw in (plot.areas, plot.planes):
        assert sum(len(dots.x) for dots in with_role(draw(reg, X[120:], y[120:]), "rows")) == 480
    assert plot.rules(reg, X[:120], y[:120]).to_json()
