"""Binned means, which show a chance or a rate where the rows' own zeros and ones would not."""

from typing import NamedTuple

import numpy as np

from calr_core.analysis.fitted import Fitted
from calr_core.arrays import Array

MOST_BINNED_ROWS = 100_000
ROWS_PER_BIN = 40
# By the number of axes, the fewest and the most bins along each.
BINS_ALONG = {1: (5, 20), 2: (2, 6)}
LEAST_ROWS = 5


class Bins(NamedTuple):
    """For each bin: its coordinates, its mean on the planes' scale, its area, and its number of rows.

    ``errors`` are the standard errors of the means, on the target's scale.
    """

    places: Array
    heights: Array
    labels: Array
    rows: Array
    errors: Array


def binned_means(fitted: Fitted, rows: Array, places: Array, feet: Array, predicted: Array, labels: Array) -> Bins:
    """``places`` are these rows' coordinates in a picture, and ``feet`` the heights of their planes there.

    No bin has rows with different ``labels``, so none crosses an edge.
    A bin stands as far from the picture's plane as its rows' mean is from what was ``predicted`` for them.
    With no predictor held fixed, that is the plain mean.
    """
    axes = places.shape[1]
    count = int(np.clip((len(rows) / ROWS_PER_BIN) ** (1 / axes), *BINS_ALONG[axes]))
    keys = np.column_stack([labels, *(_bin_numbers(values, count) for values in places.T)])
    distinct, bin_of_row, sizes = np.unique(keys, axis=0, return_inverse=True, return_counts=True)
    bin_of_row = bin_of_row.ravel()
    weights = fitted.weights[rows]

    def means(values: Array) -> Array:
        return np.bincount(bin_of_row, weights * values) / np.bincount(bin_of_row, weights)

    family = fitted.family
    residuals = family.height(means(fitted.y[rows])) - family.height(means(predicted))
    heights = family.height(means(family.mean(feet))) + residuals
    middles = np.column_stack([means(values) for values in places.T])
    variances = means((fitted.y[rows] - predicted) ** 2)
    if not family.has_free_dispersion:
        # A bin with no event has residuals that say nothing of its noise.
        variances = np.maximum(variances, means(family.variance(family.mean(feet)) / weights / fitted.data.weight_unit))
    errors = np.sqrt(variances / sizes)
    kept = sizes >= min(LEAST_ROWS, sizes.max(initial=0))
    return Bins(middles[kept], heights[kept], distinct[kept, 0], sizes[kept], errors[kept])


def _bin_numbers(values: Array, count: int) -> Array:
    """Each value is a bin if there are few, as for a category. Otherwise the bins hold about equally many rows."""
    distinct = np.unique(values)
    are_well_filled = np.array_equal(distinct, distinct.round()) and len(values) >= 2 * LEAST_ROWS * len(distinct)
    if len(distinct) <= BINS_ALONG[1][1] and (len(distinct) <= count or are_well_filled):
        return distinct.searchsorted(values)
    return np.quantile(values, np.arange(1, count) / count).searchsorted(values)
