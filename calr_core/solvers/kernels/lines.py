"""Walks along directions. ``heights`` has shape (directions, rows), and ``orders`` sorts each direction's rows."""

import numpy as np

from calr_core.arrays import Array
from calr_core.solvers.kernels import kernel

# Rows closer than this along a unit direction are tied, and no cut passes between them.
TIE = 1e-6


@kernel
def binned(orders: Array, heights: Array, cell: Array, count: int, first: int) -> tuple[Array, Array]:
    """Each row's bin, or -1 outside the cell, and each bin's upper edge, or inf.

    The first bin has about ``first`` rows at most, and the other ``count`` - 1 share the cell evenly, as ties allow.
    """
    bins = np.full(heights.shape, -1, dtype=np.int16)
    edges = np.full((len(heights), count), np.inf)
    rows = np.empty(len(cell) + 1, dtype=np.intp)
    for direction in range(len(heights)):
        size = 0
        for row in orders[direction]:
            rows[size] = row
            size += cell[row]
        current = 0
        due = min(first, size // (count - 1))
        last = np.inf
        for rank in range(size):
            height = heights[direction, rows[rank]]
            if rank >= due and height - last > TIE:
                edges[direction, current] = (height + last) / 2
                current += 1
                # The next bin opens at the next multiple of size / (count - 1), rounded up.
                due = ((rank * (count - 1) // size + 1) * size + count - 2) // (count - 1)
            bins[direction, rows[rank]] = current
            last = height
    return bins, edges


@kernel
def good_places(orders: Array, heights: Array, extra_cost: Array, tolerance: float) -> Array:
    """Shape (3, directions): the median of the good places for a cut, its loss, and the place in the widest gap.

    A place is the middle of a gap between rows. Its loss is the sum of ``extra_cost`` below it, and it counts by
    exp(-loss / tolerance). A row whose extra cost is NaN is absent.
    """
    found = np.full((3, len(heights)), np.inf)
    values = np.empty(len(extra_cost) + 1)
    sums = np.empty(len(extra_cost) + 1)
    mass = np.empty(len(extra_cost))
    for direction in range(len(heights)):
        size = 0
        for row in orders[direction]:
            values[size] = heights[direction, row]
            sums[size] = extra_cost[row]
            size += not np.isnan(extra_cost[row])

        # Turn the costs into the loss of each gap. No cut passes between tied rows.
        total = 0.0
        least = np.inf
        for k in range(size - 1):
            total += sums[k]
            sums[k] = total if values[k + 1] - values[k] > TIE else np.inf
            least = min(least, sums[k])

        # Weigh the gaps by their losses. One that is five tolerances worse than the best would weigh under 1%.
        total = 0.0
        widest = 0.0
        for k in range(size - 1):
            if sums[k] < least + 5 * tolerance:
                weight = np.exp((least - sums[k]) / tolerance)
                total += weight
                if weight * (values[k + 1] - values[k]) > widest:
                    widest = weight * (values[k + 1] - values[k])
                    found[2, direction] = (values[k] + values[k + 1]) / 2
            mass[k] = total

        # The median is the gap at which half of the weight is reached.
        for k in range(size - 1 if total else 0):
            if mass[k] >= total / 2:
                found[0, direction] = (values[k] + values[k + 1]) / 2
                found[1, direction] = sums[k]
                break
    return found


@kernel
def best_intervals(cost: Array, outside: Array, most: int) -> tuple[Array, Array]:
    """The least cost of covering the first j bins with m intervals, and where the last starts, both at [m, j].

    ``cost[j, i]`` is that of bins i to j - 1. A bin left between intervals costs its ``outside``, and starts at -1.
    """
    least = np.full((most + 1, len(cost)), np.inf)
    starts = np.full((most + 1, len(cost)), -1)
    least[0, 0] = 0.0
    for m in range(most + 1):
        for j in range(1, len(cost)):
            lowest = least[m, j - 1] + outside[j - 1]
            start = -1
            for i in range(j if m else 0):
                if least[m - 1, i] + cost[j, i] < lowest:
                    lowest = least[m - 1, i] + cost[j, i]
                    start = i
            least[m, j] = lowest
            starts[m, j] = start
    return least, starts
