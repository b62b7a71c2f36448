"""Edges on one predictor: the intervals with the least squared error, by dynamic programming."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from calr_core.arrays import Array
from calr_core.solvers.common.layout import Layout
from calr_core.solvers.common.space import Space
from calr_core.solvers.kernels.lines import best_intervals, binned
from calr_core.solvers.kernels.sums import group_sums, squared_errors

# Every gap between values is a place for an edge, up to this many for a line; fewer for a plane.
MOST_PLACES = 2000
MOST_PLACES_FOR_PAIRS = 60
# A default in several pieces is sought from the lines through every run of this many parts, on so many places.
STARTING_PARTS = 10
ROUGH_PLACES = 120
STARTS_KEPT = 3

Intervals = tuple[tuple[int, int], ...]


class Bins:
    """The rows in order along one predictor, in at most ``count`` bins. An interval (i, j) is the bins i to j - 1.

    Attributes
    ----------
    of_row, edges, size : each row's bin, the places between bins, and the number of bins.
    before : at j, the summed products of the rows in the first j bins.
    cost : at [j, i], the squared error of a plane on the interval (i, j); infinite if that has too few rows.
    """

    def __init__(self, space: Space, count: int) -> None:
        self.space = space
        _, orders, heights = space.along_axes
        gaps = np.count_nonzero(np.diff(heights[0, orders[0]]))
        count = space.n + 1 if gaps < count else count
        bins, edges = binned(orders, heights, np.ones(space.n, dtype=bool), count, space.min_rows)
        self.of_row = bins[0]
        self.edges = edges[edges < np.inf]
        self.size = len(self.edges) + 1
        sums = group_sums(space.products, bins, self.size)[0]
        self.before = np.vstack([0 * sums[0], sums.cumsum(axis=0)])
        self.cost = np.full((self.size + 1, self.size + 1), np.inf)
        for j in range(1, self.size + 1):
            self.cost[j, :j] = self.error(self.before[j] - self.before[:j])

    def error(self, sums: Array) -> Array:
        """The squared error of the plane of each row of summed products; infinite for too few rows."""
        return np.where(sums[:, -1] < self.space.min_rows, np.inf, squared_errors(sums, self.space.p)[0])

    def rest(self, intervals: Intervals) -> Array:
        """The summed products of the rows outside these intervals, which are the default's."""
        return self.before[-1:] - sum(self.before[j] - self.before[i] for i, j in intervals)

    def total(self, intervals: Intervals) -> float:
        """The squared error with a plane for each interval, and one for all the rest."""
        return float(self.error(self.rest(intervals))[0] + sum(self.cost[j, i] for i, j in intervals))

    def best(self, most: int, default: Array | None = None) -> list[Intervals]:
        """For each count from 1, the best intervals, by dynamic programming (Bellman 1961).

        They cover everything, or leave the rest to a given ``default`` plane.
        """
        if default is None:
            cost_outside = np.full(self.size, np.inf)
        else:
            cost_outside = np.bincount(self.of_row, self.space.residuals(default) ** 2 * self.space.weights)
        least, starts = best_intervals(self.cost, cost_outside, most)
        possible_counts = np.flatnonzero(least[1:, -1] < np.inf) + 1
        return [self._traced_back(starts, count) for count in possible_counts.tolist()]

    def _traced_back(self, starts: Array, count: int) -> Intervals:
        """The intervals that the programme chose, found from the last to the first."""
        intervals = []
        end = self.size
        for left in range(count, 0, -1):
            # A start of -1 means that the bin before went to the default.
            end = int(np.flatnonzero(starts[left, : end + 1] >= 0)[-1])
            start = int(starts[left, end])
            intervals.append((start, end))
            end = start
        return tuple(reversed(intervals))

    def chains(self, most: int) -> Iterator[Layout]:
        """For each number of edges up to ``most``, the best pieces that cover everything."""
        for chain in self.best(most + 1)[1:]:
            default = max(chain, key=self._fitness_as_default)
            yield self.layout(tuple(piece for piece in chain if piece != default))

    def _fitness_as_default(self, piece: tuple[int, int]) -> tuple[bool, float]:
        """An inner piece as the default saves the most conditions. Among those, the one with most rows is taken."""
        start, end = piece
        is_inner = start > 0 and end < self.size
        return is_inner, self.before[end, -1] - self.before[start, -1]

    def best_one(self) -> Intervals:
        """The best single interval, by trying them all."""
        totals = self.cost.copy()
        for j in range(1, self.size + 1):
            totals[j, :j] += self.error(self.before[-1] - self.before[j] + self.before[:j])
        j, i = divmod(int(totals.argmin()), len(totals))
        return ((i, j),)

    def best_pair(self) -> Intervals:
        """The best two intervals, by trying every pair; or none, if there is no room for two."""
        starts, ends = np.nonzero(self.cost.T < np.inf)
        first, second = np.nonzero(ends[:, None] <= starts)
        if not len(first):
            return ()
        sums = self.before[ends] - self.before[starts]
        own = self.cost[ends, starts]
        totals = own[first] + own[second] + self.error(self.before[-1] - sums[first] - sums[second])
        best = totals.argmin()
        return tuple((int(starts[k]), int(ends[k])) for k in (first[best], second[best]))

    def settled(self, intervals: Intervals) -> Intervals:
        """Alternate between the default's plane and the best intervals for it, while the error falls."""
        while True:
            moved = self.best(len(intervals), self.space.planes(self.rest(intervals))[0])[-1]
            if not self.total(moved) < self.total(intervals) * (1 - 1e-9):
                return intervals
            intervals = moved

    def layout(self, intervals: Intervals) -> Layout:
        """An area for each interval. It lies below the cuts from its end on, and above those up to its start."""
        borders = sorted({border for interval in intervals for border in interval} - {0, self.size})
        direction = self.space.along_axes[0]
        cuts = np.array([np.append(-self.edges[border - 1], direction) for border in borders])
        sides = [[(border >= end) - (border <= start) for border in borders] for start, end in intervals]
        return Layout(cuts, np.array(sides))


def interval_layouts(space: Space, most: int) -> Iterator[Layout]:
    """For each M, the best chain of M + 1 pieces, and the best layout met whose default comes in several pieces."""
    # A line has seven products for each row. With more of them, fewer places take the same time.
    bins = Bins(space, int(MOST_PLACES * (7 / space.products.shape[1]) ** 0.5))
    yield from bins.chains(most)

    exact = [bins.best_one()]
    if most > 1 and bins.size <= MOST_PLACES_FOR_PAIRS:
        exact.append(bins.best_pair())
    for intervals in exact:
        if intervals and bins.total(intervals) < np.inf:
            yield bins.layout(intervals)

    rough = bins if bins.size <= ROUGH_PLACES else Bins(space, ROUGH_PLACES)
    totals = _starts_with_their_errors(rough, most)
    for count in range(2, most + 1):
        starts = sorted((intervals for intervals in totals if len(intervals) == count), key=totals.__getitem__)
        if not starts:
            continue
        # The best start on the rough places gives a default plane, for which the fine places are then searched.
        best_start = min(map(rough.settled, starts[:STARTS_KEPT]), key=rough.total)
        default = space.planes(rough.rest(best_start))[0]
        options = bins.best(count, default)
        if options and bins.total(options[-1]) < np.inf:
            yield bins.layout(bins.settled(options[-1]))


def _starts_with_their_errors(bins: Bins, most: int) -> dict[Intervals, float]:
    """The best intervals for many guesses at the default: the plane of each run of parts, and that of all the rest."""
    marks = np.unique(np.linspace(0, bins.size, STARTING_PARTS + 1).astype(int))
    runs = np.array([bins.before[end] - bins.before[start] for start, end in combinations(marks, 2)])
    guesses = bins.space.planes(np.vstack([runs, bins.before[-1] - runs]))
    met = {intervals for default in guesses for intervals in bins.best(most, default)}
    totals = {intervals: bins.total(intervals) for intervals in sorted(met)}
    return {intervals: total for intervals, total in totals.items() if total < np.inf}


def chain_layouts(space: Space, most: int) -> Iterator[Layout]:
    """The best chains among a rough set of places."""
    return Bins(space, ROUGH_PLACES).chains(most)


def chain_edges(space: Space, most: int) -> dict[int, list[float]]:
    """By their number, the edges of the best chain of pieces, among a rough set of places."""
    bins = Bins(space, ROUGH_PLACES)
    return {len(chain) - 1: [float(bins.edges[j - 1]) for _, j in chain[:-1]] for chain in bins.best(most + 1)}
