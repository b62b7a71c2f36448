"""Edges on one predictor: the intervals with the least squared error, by dynamic programming."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from calr_core.arrays import Array
from calr_core.solvers.kernels.lines import best_intervals, binned
from calr_core.solvers.kernels.sums import group_sums, squared_errors
from calr_core.solvers.layout import Layout
from calr_core.solvers.slanted.space import Space

# Every gap between values is a place for an edge, up to this many for a line; fewer for a plane.
MOST_PLACES, MOST_PLACES_FOR_PAIRS = 2000, 60
# A default in several pieces is sought from the lines through every run of this many parts, on so many places.
STARTING_PARTS, ROUGH_PLACES, STARTS_KEPT = 10, 120, 3

Intervals = tuple[tuple[int, int], ...]


class Bins:
    """The rows in order, in bins. ``cost[j, i]`` is the squared error of a plane on bins i to j - 1."""

    def __init__(self, space: Space, count: int) -> None:
        self.space, (_, orders, heights) = space, space.along_axes
        gaps = np.count_nonzero(np.diff(heights[0, orders[0]]))
        count = space.n + 1 if gaps < count else count
        bins, edges = binned(orders, heights, np.ones(space.n, dtype=bool), count, space.min_rows)
        self.of_row, self.edges = bins[0], edges[edges < np.inf]
        self.size = len(self.edges) + 1
        sums = group_sums(space.products, bins, self.size)[0]
        self.before = np.vstack([0 * sums[0], sums.cumsum(axis=0)])
        self.cost = np.full((self.size + 1, self.size + 1), np.inf)
        for j in range(1, self.size + 1):
            self.cost[j, :j] = self.error(self.before[j] - self.before[:j])

    def error(self, sums: Array) -> Array:
        return np.where(sums[:, -1] < self.space.min_rows, np.inf, squared_errors(sums, self.space.p)[0])

    def rest(self, intervals: Intervals) -> Array:
        return self.before[-1:] - sum(self.before[j] - self.before[i] for i, j in intervals)

    def total(self, intervals: Intervals) -> float:
        return float(self.error(self.rest(intervals))[0] + sum(self.cost[j, i] for i, j in intervals))

    def best(self, most: int, default: Array | None = None) -> list[Intervals]:
        """For each count from 1, the best intervals. They cover everything, or leave the rest to a given plane."""
        outside = np.full(self.size, np.inf)
        if default is not None:
            outside = np.bincount(self.of_row, self.space.residuals(default) ** 2 * self.space.weights)
        least, starts = best_intervals(self.cost, outside, most)
        found = []
        for count in (np.flatnonzero(least[1:, -1] < np.inf) + 1).tolist():
            end, intervals = self.size, []
            while count:
                end = int(np.flatnonzero(starts[count, : end + 1] >= 0)[-1])
                intervals.append((int(starts[count, end]), end))
                end, count = intervals[-1][0], count - 1
            found.append(tuple(reversed(intervals)))
        return found

    def chains(self, most: int) -> Iterator[Layout]:
        """For each number of edges up to ``most``, the best pieces that cover everything."""
        for chain in self.best(most + 1)[1:]:
            # An inner piece as the default saves the most conditions.
            rows = [(0 < i and j < self.size, self.before[j, -1] - self.before[i, -1]) for i, j in chain]
            yield self.layout(tuple(piece for k, piece in enumerate(chain) if k != rows.index(max(rows))))

    def best_one(self) -> Intervals:
        """The best single interval, by trying them all."""
        totals = self.cost.copy()
        for j in range(1, self.size + 1):
            totals[j, :j] += self.error(self.before[-1] - self.before[j] + self.before[:j])
        j, i = divmod(int(totals.argmin()), len(totals))
        return ((i, j),)

    def best_pair(self) -> Intervals:
        """The best two intervals, by trying every pair."""
        ends = np.column_stack(np.nonzero(self.cost.T < np.inf))
        first, second = np.nonzero(ends[:, 1, None] <= ends[:, 0])
        sums, own = self.before[ends[:, 1]] - self.before[ends[:, 0]], self.cost[ends[:, 1], ends[:, 0]]
        totals = own[first] + own[second] + self.error(self.before[-1] - sums[first] - sums[second])
        return (
            tuple(map(tuple, ends[[first[totals.argmin()], second[totals.argmin()]]].tolist())) if len(totals) else ()
        )

    def settled(self, intervals: Intervals) -> Intervals:
        """Alternate between the default's plane and the best intervals for it, while the error falls."""
        while True:
            moved = self.best(len(intervals), self.space.planes(self.rest(intervals))[0])[-1]
            if not self.total(moved) < self.total(intervals) * (1 - 1e-9):
                return intervals
            intervals = moved

    def layout(self, intervals: Intervals) -> Layout:
        ends = sorted({end for interval in intervals for end in interval} - {0, self.size})
        cuts = np.array([np.append(-self.edges[end - 1], self.space.along_axes[0]) for end in ends])
        return Layout(cuts, np.array([[(end >= j) - (end <= i) for end in ends] for i, j in intervals]))


def interval_layouts(space: Space, most: int) -> Iterator[Layout]:
    """For each M, the best chain of M + 1 pieces, and the best layout met whose default comes in several pieces."""
    bins = Bins(space, int(MOST_PLACES * (7 / space.products.shape[1]) ** 0.5))
    yield from bins.chains(most)
    tried = [bins.best_one(), *([bins.best_pair()] if most > 1 and bins.size <= MOST_PLACES_FOR_PAIRS else [])]
    yield from (bins.layout(intervals) for intervals in tried if intervals and bins.total(intervals) < np.inf)
    rough = bins if bins.size <= ROUGH_PLACES else Bins(space, ROUGH_PLACES)
    marks = np.unique(np.linspace(0, rough.size, STARTING_PARTS + 1).astype(int))
    runs = np.array([rough.before[j] - rough.before[i] for i, j in combinations(marks, 2)])
    met = {
        found for plane in space.planes(np.vstack([runs, rough.before[-1] - runs])) for found in rough.best(most, plane)
    }
    totals = {intervals: total for intervals in sorted(met) if (total := rough.total(intervals)) < np.inf}
    for count in range(2, most + 1):
        starts = sorted((intervals for intervals in totals if len(intervals) == count), key=totals.__getitem__)
        if starts:
            intervals = min(map(rough.settled, starts[:STARTS_KEPT]), key=rough.total)
            options = bins.best(count, space.planes(rough.rest(intervals))[0])[-1:]
            yield from (bins.layout(bins.settled(option)) for option in options if bins.total(option) < np.inf)


def chain_layouts(space: Space, most: int) -> Iterator[Layout]:
    """The best chains among a rough set of places."""
    return Bins(space, ROUGH_PLACES).chains(most)


def chain_edges(space: Space, most: int) -> dict[int, list[float]]:
    """By their number, the edges of the best chain of pieces, among a rough set of places."""
    bins = Bins(space, ROUGH_PLACES)
    return {len(chain) - 1: [float(bins.edges[j - 1]) for _, j in chain[:-1]] for chain in bins.best(most + 1)}
