"""The picture of a change shows what its sentence says."""

import numpy as np
import pandas as pd
import pytest

from calr_core import CALRegressor, CALRError, plot
from tests.analysis.changes.test_account import FAMILIES, SHAPES, planted


def traces(picture, role):
    return [trace for trace in picture.data if (trace.meta or {}).get("role") == role]


def points(trace):
    return np.array([trace.x, trace.y], dtype=float)


def test_the_line_has_the_planted_slopes_and_the_means_follow_it():
    picture = plot.change(CALRegressor(), *planted("bend", "gaussian"))
    (line,), (means,) = traces(picture, "change"), traces(picture, "means")
    x, y = points(line)
    assert picture.layout.xaxis.title.text == "dose" and not traces(picture, "smooth")
    assert (np.diff(y) / np.diff(x))[[0, -1]] == pytest.approx([-0.6, 0.6], abs=0.08)
    assert means.y == pytest.approx(np.interp(means.x, x[~np.isnan(x)], y[~np.isnan(x)]), abs=0.25)


@pytest.mark.parametrize("family", FAMILIES)
def test_with_one_predictor_the_diamonds_are_the_rows_own_means(family):
    X, y = planted("step", family)
    doses = X[["dose"]].round()
    (means,) = traces(plot.change(CALRegressor(family=family), doses, y), "means")
    assert dict(zip(means.x, means.y, strict=True)) == pytest.approx(y.groupby(doses.dose).mean().to_dict())


def test_a_slope_that_differs_has_a_line_for_each_side():
    picture = plot.change(CALRegressor(), *planted("slope", "gaussian"))
    slopes = sorted(np.polyfit(*points(line), 1)[0] for line in traces(picture, "change"))
    assert picture.layout.xaxis.title.text == "z score" and slopes == pytest.approx([0.3, 1.8], abs=0.1)


def test_a_curve_that_fits_as_well_is_drawn_dashed():
    x = np.random.default_rng(0).uniform(-3, 3, 400)
    picture = plot.change(CALRegressor(), pd.DataFrame({"x": x}), x**2 + np.random.default_rng(1).normal(0, 1, 400))
    (curve,) = traces(picture, "smooth")
    assert curve.line.dash == "dash" and curve.y == pytest.approx(np.square(curve.x), abs=0.5)


def test_a_slanted_bend_is_drawn_across_its_edge():
    X = pd.DataFrame(np.random.default_rng(0).uniform(0, 10, (800, 2)), columns=["a", "b"])
    picture = plot.change(CALRegressor(), X, (X.a - X.b).abs() + np.random.default_rng(1).normal(0, 0.1, 800))
    x, y = points(traces(picture, "change")[0])
    assert picture.layout.xaxis.title.text in ("a - b", "b - a")
    assert (np.diff(y) / np.diff(x))[[0, -1]] == pytest.approx([-1, 1], abs=0.05)


@pytest.mark.parametrize("shape", SHAPES)
def test_each_shape_has_a_picture_for_a_yes_or_no_within_0_and_1(shape):
    picture = plot.change(CALRegressor(family="binomial"), *planted(shape, "binomial"))
    heights = np.concatenate([np.array(t.y, float) for t in traces(picture, "change") + traces(picture, "means")])
    assert 0 <= np.nanmin(heights) < np.nanmax(heights) <= 1


def test_a_number_beyond_the_changes_is_refused():
    with pytest.raises(CALRError, match="from 0 to 0; got 1"):
        plot.change(CALRegressor(), *planted("step", "gaussian"), number=1)
