import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from calr_core import CALRegressor
from tests.chance import at_most, seeds


@pytest.mark.parametrize("seed", range(5))
def test_a_planted_round_edge_is_in_the_model_itself(seed):
    rng = np.random.default_rng(seed)
    X = rng.uniform(0, 100, (500, 3))
    (area,) = CALRegressor().fit(X, X[:, 1] / 10 + 9 * (X[:, 0] > 40) + rng.normal(0, 0.5, 500)).model_.areas
    assert (np.abs(area.region.A).tolist(), np.abs(area.region.b).tolist()) == ([[1, 0, 0]], [40])


@settings(max_examples=10)
@given(st.integers(0, 10**6), st.sampled_from(["boxes", "any"]))
def test_a_change_of_units_moves_no_row_to_another_area(seed, edges):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(300, 3))
    y = np.abs(X[:, 0]) + 3 * (X[:, 1] + X[:, 2] > 0.5) + rng.normal(0, 0.3, 300)
    other = (X + rng.normal(0, 30, 3)) * 10 ** rng.uniform(-4, 4, 3)
    labels = [CALRegressor(edges=edges, max_areas=4).fit(points, y).apply(points) for points in (X, other)]
    assert np.array_equal(*labels)


def test_planes_keep_true_slopes_and_few_idle_ones():
    idle = []
    for seed in seeds(10):
        rng = np.random.default_rng(seed)
        X = rng.normal(size=(600, 10))
        model = CALRegressor().fit(X, X[:, 0] + 8 * (X[:, 1] > 0) + rng.normal(size=600)).model_
        assert all(function.coef[0] for function in model.functions)
        idle += [function.coef[2:] != 0 for function in model.functions]
    # An idle slope pays the price of three MSEs as often as χ² exceeds 3.
    assert at_most(np.ravel(idle), 0.09)


def test_a_small_area_in_faint_noise_is_found_among_many_rows():
    rng = np.random.default_rng(0)
    X = rng.uniform(0, 1, (5000, 4))
    inside = (X[:, 0] > 0.85) & (X[:, 2] < 0.1)
    reg = CALRegressor().fit(X, 10 * X.sum(axis=1) + 0.2 * inside + rng.normal(0, 0.01, 5000))
    assert np.array_equal(reg.apply(X) == 1, inside)


@pytest.mark.parametrize(("noise", "slope"), [(5, r"3\.\d"), (0.005, r"3\.14\d\d?")])
def test_an_equation_has_the_digits_that_its_noise_supports_and_stays_true(noise, slope):
    rng = np.random.default_rng(0)
    year = pd.DataFrame({"year": rng.uniform(2000, 2010, 100)})
    reg = CALRegressor(0).fit(year, np.pi * year["year"] + rng.normal(0, noise, 100))
    first, second = re.search(rf"year = (\S+) \+ ({slope}) × year\n", reg.summary()).groups()
    assert float(first) + float(second) * year["year"].to_numpy() == pytest.approx(reg.predict(year), abs=0.3 * noise)


def test_errors_in_the_millions_are_printed_without_an_exponent():
    x, y = np.repeat([[0.0], [1.0]], 20, axis=0), np.tile([-4500.0, 4500.0], 20)
    assert "MSE 20250000" in CALRegressor(0).fit(x, y).summary()


def test_both_sides_of_an_edge_are_printed_alike():
    rng = np.random.default_rng(0)
    x = rng.integers(2030, 2060, (400, 2)) * 1.0
    y = np.select([x[:, 0] > 2042, x[:, 1] > 2050], [9, -9]) + rng.normal(size=400)
    assert set(re.findall(r"x1 [≤≥] (\S+)", CALRegressor().fit(x, y).summary())) == {"2042.5"}


def test_areas_forced_onto_boxes_are_boxes():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(500, 4))
    model = (
        CALRegressor(6, tau=1, delta=0).fit(X, 5 * (X[:, 0] > 0) + X[:, 1] * X[:, 2] / 4 + rng.normal(size=500)).model_
    )
    assert [np.count_nonzero(area.region.A, axis=1).max() for area in model.areas] == [1] * 6
