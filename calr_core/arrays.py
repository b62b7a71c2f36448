"""The array type and the small array helpers that every layer shares."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]


def frozen(values: ArrayLike) -> Array:
    """A read-only float copy."""
    array = np.array(values, dtype=float)
    array.flags.writeable = False
    return array


def with_ones(X: Array) -> Array:
    """``X`` with a leading column of ones, for the intercept."""
    return np.column_stack([np.ones(len(X)), X])


def weighted_sum(X: Array, weights: Array) -> Array:
    """``X @ weights``, added left to right, so that a row's result does not depend on the rows beside it."""
    total = np.zeros(len(X))
    for column in np.flatnonzero(weights):
        total += weights[column] * X[:, column]
    return total


def sample_rows(n_rows: int, limit: int, rng: np.random.Generator) -> Array:
    """The sorted positions of at most ``limit`` rows."""
    if n_rows <= limit:
        return np.arange(n_rows)
    return np.sort(rng.choice(n_rows, limit, replace=False))


def varies(X: Array) -> Array:
    """Which columns differ between rows by more than rounding."""
    low, high = X.min(axis=0), X.max(axis=0)
    return high - low > 4 * np.spacing(np.maximum(np.abs(low), np.abs(high)))


def on_grid(values: Array) -> Array:
    """Standardised values, rounded, so that a search gets the same numbers whatever the columns' units were."""
    return np.ascontiguousarray(np.rint(values * 2.0**24) * 2.0**-24)
