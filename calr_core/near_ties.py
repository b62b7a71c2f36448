"""Predictors whose values are tied but for a tiny jitter, such as the rounding errors of an earlier calculation.

A search would take such a column for a continuous one, and cut through its clumps. So the search sees them as ties.
"""

import math

import numpy as np

from calr_core.arrays import Array

# In deviations of a predictor: values that are nearer than this belong to one clump, which may be ten times as wide.
NEAR = 1e-4
# A column is looked at in a sample of so many rows. At least this share of them must be near the next, and not on it.
SAMPLED_ROWS = 2000
CLUMPED_SHARE = 0.25


def with_near_ties_joined(X: Array) -> Array:
    """``X`` with each clump of values at its mean. Where there is none, which is usual, this is ``X`` itself."""
    sample = np.sort(X[:: 1 + len(X) // SAMPLED_ROWS], axis=0)
    gaps = np.diff(sample, axis=0)
    near_ties = np.count_nonzero((gaps > 0) & (gaps < NEAR * sample.std(axis=0)), axis=0)
    joined = X
    for j in np.flatnonzero(near_ties > CLUMPED_SHARE * len(sample)):
        means = _means_of_clumps(X[:, j])
        if means is not None:
            joined = X.copy() if joined is X else joined
            joined[:, j] = means
    return joined


def _means_of_clumps(values: Array) -> Array | None:
    """None if the values are only crowded, as most are in a skewed column, or beside a code such as 99999999."""
    order = np.argsort(values)
    ordered = values[order]
    near = NEAR * values.std()
    clumps = np.append(0, np.diff(ordered) >= near).cumsum()
    sizes = np.bincount(clumps)
    ends = sizes.cumsum()
    widths = ordered[ends - 1] - ordered[ends - sizes]
    if widths.max() > 10 * near or np.count_nonzero(widths > widths.max() / 10) < 2:
        return None
    means = np.empty(len(values))
    means[order] = (np.bincount(clumps, ordered) / sizes)[clumps]
    # Rounding brings back a value such as 2.5 exactly, so that ties in the search fall as they did without the jitter.
    return means.round(math.ceil(-math.log10(near)))
