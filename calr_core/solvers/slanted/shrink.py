"""Layouts with one area fewer: dissolve an area, merge two, or change which function is the default."""

from collections.abc import Iterator
from itertools import combinations, islice

import numpy as np

from calr_core.solvers.common.layout import Layout, default_cells
from calr_core.solvers.kernels.sums import expected_errors
from calr_core.solvers.slanted.enclose import separated
from calr_core.solvers.slanted.fit import WholePlanesFit

PAIRS_TRIED = 3
# A facet of one area bounds a union if it keeps this share of the other's rows.
KEPT_SHARE = 0.9


def smaller_layouts(fit: WholePlanesFit, most_loss: float) -> Iterator[Layout]:
    """The most promising ways to lose one area, by joining two regions that lose at most so many MSEs."""
    layout = fit.layout
    space = fit.space
    regions = fit.n_areas + 1
    first, second = np.array(list(combinations(range(regions), 2))).T
    errors = expected_errors(np.vstack([fit.sums, fit.sums[first] + fit.sums[second]]), space.p)
    apart = errors[:regions]
    joined = errors[regions:]
    loss = (joined - apart[first] - apart[second]) / fit.mse

    count = min(PAIRS_TRIED, np.sum(loss < most_loss))
    for pair in loss.argsort(kind="stable")[:count]:
        areas = [label - 1 for label in (first[pair], second[pair]) if label > 0]
        if len(areas) == 1:
            # The other region is the default.
            yield layout.without_areas(*areas)
        else:
            yield from merged(fit, *areas)
            # Or the two become the default together, and the old default becomes an area.
            for sides, _ in islice(default_cells(layout, fit.above, fit.labels, space.min_rows), 1):
                yield layout.with_area(sides).without_areas(*areas)
        if space.oblique:
            for area in areas:
                yield from _absorbed(layout, area)


def merged(fit: WholePlanesFit, first: int, second: int) -> Iterator[Layout]:
    """The layout, if there is one, in which the last area holds the rows of both areas."""
    labels = [first + 1, second + 1]
    share_above = np.array([np.count_nonzero(fit.above & (fit.labels == k), axis=1) / fit.counts[k] for k in labels])
    # The union has each facet of either area that keeps nearly all the rows of both.
    union = np.sign(fit.layout.sides[first] + fit.layout.sides[second])
    share_kept = np.where(union > 0, 1 - share_above, share_above).min(axis=0)
    union[share_kept < KEPT_SHARE] = 0

    others = np.delete(np.arange(fit.n_areas + 1), labels)
    cost = np.vstack([fit.cost[others], fit.cost[labels].min(axis=0)]) / fit.mse
    layout = separated(fit.space, fit.layout.without_areas(first, second).with_area(union), cost)
    if layout is not None:
        yield layout


def _absorbed(layout: Layout, area: int) -> Iterator[Layout]:
    """Remove an area, and let the neighbours beyond one of its facets grow into its place."""
    rest = layout.without_areas(area)
    for index in np.flatnonzero(layout.sides[area]):
        neighbours = rest.sides[:, index] == -layout.sides[area, index]
        sides = rest.sides.copy()
        sides[neighbours, index] = 0
        if neighbours.any() and Layout(rest.cuts, sides).is_disjoint():
            yield Layout(rest.cuts, sides)


def other_defaults(fit: WholePlanesFit) -> Iterator[Layout]:
    """Where the default region is convex, it can change places with the area that has the longest rule."""
    for sides, cell in islice(default_cells(fit.layout, fit.above, fit.labels, fit.space.min_rows), 1):
        if cell.sum() >= KEPT_SHARE * fit.counts[0]:
            yield fit.layout.with_area(sides).without_areas(int(fit.layout.conditions().argmax()))
