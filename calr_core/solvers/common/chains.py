"""The intervals along one number with the least squared error, by dynamic programming (Bellman 1961)."""

import numpy as np

from calr_core.arrays import Array
from calr_core.solvers.common.bins import Bins
from calr_core.solvers.common.layout import Layout

# Pairs of a first bin, and the bin after the last.
Intervals = tuple[tuple[int, int], ...]


def chain_layouts(bins: Bins, most: int) -> list[Layout]:
    """For each number of edges up to ``most``, the best pieces that cover everything. One of them is the default."""
    # No interval costs as much as all rows' sum of squares, so no bin is left outside if it can be covered.
    too_dear = np.full(bins.size, 2 * bins.before[-1, -1, -1] + 1)
    layouts = []
    for chain in _traced_back(*least_costs(bins.cost, too_dear, most + 1))[1:]:
        # An inner piece as the default saves the most conditions. Among those, the one with most rows is taken.
        default = max(chain, key=lambda piece: (piece[0] > 0 and piece[1] < bins.size, np.ptp(bins.counts[[*piece]])))
        layouts.append(layout_of_intervals(bins, tuple(piece for piece in chain if piece != default)))
    return layouts


def best_beside(bins: Bins, default_sums: Array, most: int) -> list[Intervals]:
    """For each count from 1, the best intervals if the other rows follow the plane of these cross-products."""
    weights = np.append(-bins.planes(default_sums)[0], 1)
    return _traced_back(*least_costs(bins.cost, np.diff(bins.before @ weights @ weights), most))


def least_costs(cost: Array, outside: Array, most: int) -> tuple[Array, Array]:
    """The least cost of covering the first j bins with m intervals, and where the last starts, both at [m, j].

    ``cost[j, i]`` is that of bins i to j - 1. A bin left between intervals costs its ``outside``, and starts at -1.
    """
    outside_so_far = np.append(0, outside.cumsum())
    least = np.tile(outside_so_far, (most + 1, 1))
    starts = np.full(least.shape, -1)
    for m in range(1, most + 1):
        totals = least[m - 1] + cost
        # What the best interval that ends at each place saves, against leaving all bins so far outside.
        change = totals.min(axis=1) - outside_so_far
        best_so_far = np.minimum.accumulate(change)
        least[m] = best_so_far + outside_so_far
        starts[m] = np.where(change == best_so_far, totals.argmin(axis=1), -1)
    return least, starts


def _traced_back(least: Array, starts: Array) -> list[Intervals]:
    """The intervals that the programme chose for each count that has room, found from the last to the first."""
    found = []
    for count in np.flatnonzero(least[1:, -1] < np.inf) + 1:
        intervals = []
        end = least.shape[1] - 1
        for left in range(count, 0, -1):
            end = int(np.flatnonzero(starts[left, : end + 1] >= 0)[-1])
            start = int(starts[left, end])
            intervals.append((start, end))
            end = start
        found.append(tuple(reversed(intervals)))
    return found


def layout_of_intervals(bins: Bins, intervals: Intervals) -> Layout:
    """An area for each interval. It lies below the cuts from its end on, and above those up to its start."""
    borders = sorted({border for interval in intervals for border in interval} - {0, bins.size})
    cuts = [bins.rows.axes[0].cut_at(bins.edges[border - 1], bins.rows.d) for border in borders]
    sides = [[(border >= end) - (border <= start) for border in borders] for start, end in intervals]
    return Layout(np.array(cuts), np.array(sides))
