"""Edges on one predictor: exact, the same for every seed, and at the crossing of a kink."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from calr_core import CALRegressor
from tests.chance import at_least, seeds

LEAST_ROWS = 4


def squared_error(x, y):
    design = np.column_stack([np.ones(len(x)), x])
    return np.sum((y - design @ np.linalg.lstsq(design, y)[0]) ** 2) if len(x) >= LEAST_ROWS else np.inf


def brute_force(x, y, areas):
    """The least error over every choice of disjoint intervals, with one line for all the other rows."""
    values = np.unique(x)
    masks = [(x >= low) & (x <= high) for low in values for high in values[values >= low]]
    options = [(mask, error) for mask in masks if (error := squared_error(x[mask], y[mask])) < np.inf]
    least = np.inf
    for chosen in combinations(options, areas):
        covered, inside = sum(mask for mask, _ in chosen), sum(error for _, error in chosen)
        if inside < least and covered.max() == 1:
            least = min(least, inside + squared_error(x[covered == 0], y[covered == 0]))
    return least


@settings(max_examples=20)
@given(st.integers(0, 10**6), st.sampled_from([1, 2]), st.booleans())
def test_the_least_error_is_that_of_brute_force(seed, areas, tied):
    rng = np.random.default_rng(seed)
    x = rng.integers(0, 14, 26) * 1.0 if tied else rng.uniform(0, 14, 20)
    y = np.sin(x * rng.uniform(0, 1.5)) + rng.normal(0, 0.5, len(x))
    reg = CALRegressor(areas, tau=1, delta=0, min_rows=LEAST_ROWS).fit(x[:, None], y)
    assert np.sum((y - reg.predict(x[:, None])) ** 2) == pytest.approx(brute_force(x, y, areas))


def test_a_kinks_edge_is_where_the_lines_cross():
    def truth(x):
        return 5 + 0.5 * x + 2 * np.maximum(x - 52, 0)

    x, gap = np.arange(0.0, 120, 10), np.arange(50.0, 60)
    reg = CALRegressor().fit(x[:, None], truth(x) + np.random.default_rng(0).normal(0, 0.01, len(x)))
    assert np.abs(reg.model_.areas[0].region.b).tolist() == [52]
    assert reg.predict(gap[:, None]) == pytest.approx(truth(gap), abs=0.3)


@pytest.mark.parametrize("others", [0, 2])
def test_a_noisy_kink_has_next_to_no_jump(others):
    jumps = []
    for seed in seeds(16):
        rng = np.random.default_rng(seed)
        X = rng.uniform(0, 10, (400, 1 + others))
        model = CALRegressor().fit(X, 2 * np.maximum(X[:, 0] - 4, 0) + X.sum(axis=1) + rng.normal(size=400)).model_
        area = model.areas[0]
        point = np.append(abs(area.region.b[0]), np.full(others, 5.0))[None]
        jumps.append(abs(area.function(point) - model.default(point))[0])
    assert at_least(np.array(jumps) < 0.06, 0.75)


@pytest.mark.parametrize("sample", [3, 6])
def test_a_modest_jump_is_found_whatever_the_seed(sample):
    age = np.linspace(19, 23, 48)
    rate = 90 - age + 4.5 * (age > 21) + np.random.default_rng(sample).normal(size=48)
    (model,) = {CALRegressor(random_state=seed).fit(age[:, None], rate).model_ for seed in range(8)}
    assert len(model.areas) == 1


def test_the_seed_changes_nothing_on_a_long_table_either():
    rng = np.random.default_rng(0)
    x = rng.uniform(0, 10, (8000, 1))
    y = 3 * (x[:, 0] > 7) + rng.normal(size=8000)
    assert CALRegressor(max_areas=2).fit(x, y).model_ == CALRegressor(max_areas=2, random_state=5).fit(x, y).model_
