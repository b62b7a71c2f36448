"""Edges on one predictor, with nothing tested, are exact."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from calr_core import CALRegressor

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
