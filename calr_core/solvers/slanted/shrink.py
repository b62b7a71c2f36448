"""Layouts with one area fewer: dissolve an area, merge two, or change which function is the default."""

from collections.abc import Iterator
from itertools import combinations, islice

import numpy as np

from calr_core.solvers.kernels.sums import expected_errors
from calr_core.solvers.layout import Layout, default_cells
from calr_core.solvers.slanted.enclose import separated
from calr_core.solvers.slanted.fit import Fit

PAIRS_TRIED = 3
# A facet of one area bounds a union if it keeps this share of the other's rows.
KEPT_SHARE = 0.9


def smaller_layouts(fit: Fit, most_loss: float) -> Iterator[Layout]:
    """The most promising ways to lose one area, by joining two functions that lose at most so many MSEs."""
    layout, space = fit.layout, fit.space
    first, second = np.array(list(combinations(range(fit.n_areas + 1), 2))).T
    errors = expected_errors(np.vstack([fit.sums, fit.sums[first] + fit.sums[second]]), space.p)
    loss = (errors[fit.n_areas + 1 :] - errors[first] - errors[second]) / fit.mse
    for pair in loss.argsort(kind="stable")[: min(PAIRS_TRIED, np.sum(loss < most_loss))]:
        i, j = first[pair] - 1, second[pair] - 1
        if i < 0:
            yield layout.without_areas(j)
        else:
            yield from merged(fit, i, j)
            for signs, _ in islice(default_cells(fit.layout, fit.above, fit.labels, fit.space.min_rows), 1):
                yield layout.with_area(signs).without_areas(i, j)
        for area in (i, j) if space.oblique else ():
            yield from _absorbed(layout, area) if area >= 0 else ()


def merged(fit: Fit, i: int, j: int) -> Iterator[Layout]:
    """The layout, if there is one, in which the last area holds the rows of both areas."""
    signs = fit.layout.signs
    share_above = np.array(
        [np.count_nonzero(fit.above & (fit.labels == k), axis=1) / fit.counts[k] for k in (i + 1, j + 1)]
    )
    union = np.sign(signs[i] + signs[j])
    union[np.where(union > 0, 1 - share_above, share_above).min(axis=0) < KEPT_SHARE] = 0
    others = np.delete(np.arange(fit.n_areas + 1), [i + 1, j + 1])
    cost = np.vstack([fit.cost[others], fit.cost[[i + 1, j + 1]].min(axis=0)]) / fit.mse
    layout = separated(fit.space, fit.layout.without_areas(i, j).with_area(union), cost)
    if layout is not None:
        yield layout


def _absorbed(layout: Layout, area: int) -> Iterator[Layout]:
    """Remove an area, and let the neighbours beyond one of its facets grow into its place."""
    rest = layout.without_areas(area)
    for index in np.flatnonzero(layout.signs[area]):
        neighbours = rest.signs[:, index] == -layout.signs[area, index]
        signs = rest.signs.copy()
        signs[neighbours, index] = 0
        if neighbours.any() and Layout(rest.cuts, signs).is_disjoint():
            yield Layout(rest.cuts, signs)


def other_defaults(fit: Fit) -> Iterator[Layout]:
    """Where the default region is convex, it can change places with the area that has the longest rule."""
    for signs, cell in islice(default_cells(fit.layout, fit.above, fit.labels, fit.space.min_rows), 1):
        if cell.sum() >= KEPT_SHARE * fit.counts[0]:
            yield fit.layout.with_area(signs).without_areas(int(fit.layout.conditions().argmax()))
