"""The array type and the small array helpers that every layer shares."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]

# So many rows stay in the processor's cache while they are read several times.
BLOCK_ROWS = 16_384
# NumPy is slow to reduce a long table of short rows, so this many rows are read as one.
ROWS_AS_ONE = 64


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
    used = [(column, weight) for column, weight in enumerate(weights.tolist()) if weight]
    for start in range(0, len(X), BLOCK_ROWS):
        columns = X[start : start + BLOCK_ROWS].T
        part = total[start : start + BLOCK_ROWS]
        for column, weight in used:
            part += weight * columns[column]
    return total


def sample_rows(n_rows: int, limit: int, rng: np.random.Generator) -> Array:
    """The sorted positions of at most ``limit`` rows."""
    if n_rows <= limit:
        return np.arange(n_rows)
    return np.sort(rng.choice(n_rows, limit, replace=False))


def extremes(X: Array) -> tuple[Array, Array]:
    """Each column's least and greatest value."""
    if len(X) > 8 * ROWS_AS_ONE and X.flags.c_contiguous and X.size:
        whole = len(X) - len(X) % ROWS_AS_ONE
        wide = X[:whole].reshape(-1, ROWS_AS_ONE * X.shape[1])
        X = np.vstack([X[whole:], *(ends.reshape(ROWS_AS_ONE, -1) for ends in (wide.min(axis=0), wide.max(axis=0)))])
    return X.min(axis=0), X.max(axis=0)


def varies(X: Array) -> Array:
    """Which columns differ between rows by more than rounding."""
    low, high = extremes(X)
    return high - low > 4 * np.spacing(np.maximum(np.abs(low), np.abs(high)))


def on_grid(values: Array) -> Array:
    """Standardised values, rounded, so that a search gets the same numbers whatever the columns' units were."""
    steps = np.multiply(values, 2.0**24, order="C")
    np.rint(steps, out=steps)
    steps *= 2.0**-24
    return steps
