"""Which rows lie where. ``above`` has shape (cuts, rows), and ``sides`` (areas, cuts), as in a Layout."""

import numpy as np

from calr_core.arrays import Array
from calr_core.solvers.kernels import kernel, kernel_with_free_sums


@kernel
def located(above: Array, sides: Array) -> tuple[Array, Array]:
    """How many facets shut each row out of each area, and each row's label: its area from 1, or 0."""
    n = above.shape[1]
    violations = np.zeros((len(sides), n), np.int16)
    labels = np.zeros(n, np.int16)
    for area in range(len(sides)):
        for cut in range(len(above)):
            if sides[area, cut]:
                outside = sides[area, cut] > 0
                for row in range(n):
                    violations[area, row] += above[cut, row] == outside
        for row in range(n):
            labels[row] = max(labels[row], (area + 1) * (violations[area, row] == 0))
    return violations, labels


@kernel
def members_of(labels: Array, regions: int, above: Array) -> tuple[Array, Array, Array]:
    """For each region: which rows it has, how many, and its side of each cut.

    A side is 1 where all of the region's rows are below the cut, -1 where all are above, or else 0.
    """
    members = np.empty((regions, len(labels)), np.bool_)
    counts = np.zeros(regions, np.intp)
    sides = np.zeros((regions, len(above)))
    for region in range(regions):
        count = 0
        for row in range(len(labels)):
            members[region, row] = labels[row] == np.int16(region)
        for row in range(len(labels)):
            count += members[region, row]
        counts[region] = count
        for cut in range(len(above)):
            has_one_above = False
            has_one_below = False
            for row in range(len(labels)):
                has_one_above |= members[region, row] & above[cut, row]
                has_one_below |= members[region, row] & (not above[cut, row])
            sides[region, cut] = int(has_one_below) - int(has_one_above)
    return members, counts, sides


@kernel
def either_side(above: Array, sides: Array, violations: Array, cut: int) -> Array:
    """Shape (2, rows): the label that each row would have below one cut, and above it."""
    labels = np.zeros((2, above.shape[1]), np.int16)
    for area in range(len(sides)):
        if sides[area, cut]:
            outside = sides[area, cut] > 0
            side = labels[0 if outside else 1]
            for row in range(len(side)):
                side[row] = max(side[row], (area + 1) * (violations[area, row] == (above[cut, row] == outside)))
    return labels


@kernel
def behind_facets(above: Array, sides: Array, violations: Array, values: Array) -> Array:
    """Shape (areas, cuts): the sum of an area's ``values`` over the rows that this facet alone keeps out."""
    totals = np.zeros(sides.shape)
    for area in range(len(sides)):
        for cut in range(len(above)):
            if sides[area, cut]:
                outside = sides[area, cut] > 0
                total = 0.0
                for row in range(above.shape[1]):
                    total += values[area, row] * ((violations[area, row] == 1) & (above[cut, row] == outside))
                totals[area, cut] = total
    return totals


@kernel
def extra_costs(labels: Array, cost: Array, unit: float) -> Array:
    """Each row's cost under the first of its two labels less that under the second, or NaN if they are the same."""
    extra_cost = np.empty(labels.shape[1])
    for row in range(len(extra_cost)):
        below, above = labels[0, row], labels[1, row]
        extra_cost[row] = (cost[below, row] - cost[above, row]) / unit if below != above else np.nan
    return extra_cost


@kernel
def tightest(cuts: Array, sides: Array) -> Array:
    """Shape (areas, cuts): each area's facets, less those that face exactly the same way as a tighter one."""
    is_kept = np.zeros(sides.shape, np.bool_)
    for area in range(len(sides)):
        side = sides[area]
        for cut in range(len(cuts)):
            is_kept[area, cut] = side[cut] != 0
            for other in range(len(cuts) if side[cut] else 0):
                tighter = (side[other] * cuts[other, 0], other) > (side[cut] * cuts[cut, 0], cut)
                for k in range(1, cuts.shape[1]):
                    tighter = tighter and side[other] * cuts[other, k] == side[cut] * cuts[cut, k]
                is_kept[area, cut] &= not tighter
    return is_kept


@kernel
def rows_in_sight(labels: Array, values: Array, place: float, others: Array, are_bounded: Array) -> Array:
    """The rows whose two ``labels`` differ, less those that a parallel edge hides from the edge at ``place``.

    ``values`` has each row's value of the edges' predictor, and ``others`` the parallel edges' places.
    ``are_bounded`` has shape (others, regions), and marks the regions that each of those edges bounds.
    """
    # The rows come in no order, so this is written without branches, which the processor would often mispredict.
    rows = np.empty(len(values) + 1, np.uint32)
    size = 0
    for row in range(len(values)):
        rows[size] = row
        size += labels[0, row] != labels[1, row]
    for other in range(len(others)):
        kept = 0
        for k in range(size):
            row = rows[k]
            is_behind = (values[row] - others[other]) * (others[other] - place) > 0
            is_bounded = are_bounded[other, np.uint16(labels[0, row])] | are_bounded[other, np.uint16(labels[1, row])]
            rows[kept] = row
            kept += not (is_behind & is_bounded)
        size = kept
    return rows[:size]


@kernel_with_free_sums
def gaps_at(
    table: Array, rows: Array, labels: Array, planes: Array, column: int, place: float
) -> tuple[float, float, float, Array]:
    """How the planes of these rows' two ``labels`` differ, where each row's ``column`` is moved to ``place``.

    It returns the mean squared jump, the mean squared change in that column's slope, the mean product of the two, and
    the rows' values in that column.
    """
    heights = np.empty(len(rows))
    jumps = 0.0
    turns = 0.0
    products = 0.0
    for k, row in enumerate(rows):
        below, above = np.uint16(labels[0, row]), np.uint16(labels[1, row])
        turn = planes[above, column] - planes[below, column]
        jump = turn * (place - table[row, column])
        for j in range(planes.shape[1]):
            jump += (planes[above, j] - planes[below, j]) * table[row, j]
        jumps += jump * jump
        turns += turn * turn
        products += jump * turn
        heights[k] = table[row, column]
    scale = 1 / max(len(rows), 1)
    return jumps * scale, turns * scale * (turns > 1e-20), products * scale, heights
