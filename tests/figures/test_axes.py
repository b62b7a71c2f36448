import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

from calr_core import CALRegressor, plot
from calr_core.figures.axes import reading_order


@given(st.permutations(["dose 2", "dose 10", "dose 100"]), st.permutations(["Jan", "Feb", "Apr", "Dec"]))
def test_levels_are_in_reading_order(doses, months):
    assert sorted(doses, key=reading_order) == ["dose 2", "dose 10", "dose 100"]
    assert sorted(months, key=reading_order) == ["Jan", "Feb", "Apr", "Dec"]


def test_each_row_stands_at_its_own_level_whichever_is_commonest():
    levels = np.repeat(["1. none", "2. school", "3. college"], [20, 90, 30])
    y = pd.Series(levels).str[0].astype(float)
    X = pd.DataFrame({"education": levels})
    picture = plot.areas(CALRegressor(0).fit(X, y), X, y)
    (dots,) = (trace for trace in picture.data if trace.meta and trace.meta["role"] == "rows")
    assert list(picture.layout.xaxis.ticktext) == ["1. none", "2. school", "3. college"]
    np.testing.assert_allclose(np.round(dots.x) + 1, dots.y)


def test_stray_values_do_not_squeeze_the_rows_and_a_plane_stays_straight():
    X = np.exp(np.random.default_rng(0).normal(0, [0.2, 1.5], (2000, 2)))
    X[:8, 0] = np.linspace(4, 9, 8)
    y = X.sum(axis=1)
    layout = plot.areas(CALRegressor(0).fit(X, y), X, y).layout
    assert (layout.xaxis.type, layout.yaxis.type, layout.xaxis.range[1] < 2.5) == ("linear", "linear", True)


def test_many_areas_share_one_pair_of_bars():
    x = np.arange(220.0)[:, None]
    y = 10 * (x[:, 0] // 20) ** 2
    picture = plot.errors(CALRegressor(10, plane_features=[], tau=1, delta=0), x, y)
    assert list(picture.layout.yaxis2.ticktext)[-2:] == ["6 others", "Default"]
