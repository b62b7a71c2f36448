import numpy as np
import pytest

from benchmarks.families import drawn
from calr_core import CALRegressor, plot


def test_the_picture_shows_chances_and_the_plain_means_of_bins():
    X, y, family = drawn("yes/no", 0, size=3, rows=2000)
    X = (X[["x"]] * 9).round()
    reg = CALRegressor(family=family).fit(X, y)
    traces = [trace for trace in plot.areas(reg, X, y).data if trace.meta]
    bins = np.hstack([[trace.x, trace.y] for trace in traces if trace.meta["role"] == "bins"])
    assert bins[1] == pytest.approx([y[X["x"] == round(place)].mean() for place in bins[0]])
    assert len(bins[0]) == 10
    for line in (trace for trace in traces if trace.meta["role"] == "segment"):
        assert line.y[1:-1] == pytest.approx(reg.model_.predict(np.array(line.x[1:-1])[:, None]))
