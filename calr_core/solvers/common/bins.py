"""The rows in order along one number, in bins, with the error of a plane on every run of bins."""

import numpy as np

from calr_core.arrays import Array
from calr_core.regression.planes import squared_errors
from calr_core.solvers.common.rows import Rows

# Every gap between values is a place for an edge, up to this many.
MOST_PLACES = 2000
# So many are enough for a first guess.
ROUGH_PLACES = 120
# The intervals are fitted in batches whose cross-products hold about so many numbers.
BATCH = 200_000


class Bins:
    """About ``count`` bins at most, along the rows' only axis. An interval (i, j) is the bins i to j - 1.

    Attributes
    ----------
    edges, size : the places between bins, and the number of bins.
    counts, before : at j, the number of rows in the first j bins, and their weighted cross-products.
    cost : at [j, i], the squared error of a plane on the interval (i, j); infinite if that has too few rows.
    """

    def __init__(self, rows: Rows, count: int) -> None:
        self.rows = rows
        (axis,) = rows.axes
        values = axis.values[axis.order]
        ranks = 1 + np.flatnonzero(np.diff(values) > 1e-6)
        if len(ranks) > count:
            wanted = np.linspace(rows.min_rows, rows.n - rows.min_rows, count)
            ranks = np.unique(ranks[ranks.searchsorted(wanted).clip(max=len(ranks) - 1)])
        self.edges = (values[ranks - 1] + values[ranks]) / 2
        self.size = len(ranks) + 1
        self.counts = np.concatenate([[0], ranks, [rows.n]])

        table = rows.noise.whitened(rows.table[:, np.concatenate([[0], rows.sloping, [-1]])])
        self.before = np.cumsum([part.T @ part for part in np.split(table[axis.order], self.counts[:-1])], axis=0)
        self.cost = np.full((self.size + 1, self.size + 1), np.inf)
        intervals = np.array(np.tril_indices(self.size + 1, -1))
        for ends, starts in np.array_split(intervals, 1 + intervals.shape[1] * self.before[0].size // BATCH, axis=1):
            sums = self.before[ends] - self.before[starts]
            self.cost[ends, starts] = self.errors(sums, self.counts[ends] - self.counts[starts])

    def errors(self, sums: Array, counts: Array) -> Array:
        """The squared error of the plane of each matrix of cross-products; infinite for too few rows."""
        errors = squared_errors(np.ascontiguousarray(np.moveaxis(sums, 0, -1))).clip(min=0)
        return np.where(counts < self.rows.min_rows, np.inf, errors)

    @staticmethod
    def planes(sums: Array) -> tuple[Array, Array]:
        """The plane of each matrix of cross-products, and the inverse of its predictors' part."""
        # A trace of ridge gives the slope 0 to a predictor that is constant there.
        inverses = np.linalg.inv(sums[..., :-1, :-1] + 1e-9 * np.eye(sums.shape[-1] - 1))
        return (inverses @ sums[..., :-1, -1:])[..., 0], inverses
