"""Layouts with one area fewer: dissolve an area, merge two, or change which function is the default."""

from collections.abc import Iterator

import numpy as np

from calr_core.solvers.search.enclose import separated
from calr_core.solvers.search.grow import default_cells
from calr_core.solvers.search.layout import Layout
from calr_core.solvers.search.score import Fit

PAIRS_TRIED = 4
WEAKEST_TRIED = 3
# A facet of one area bounds a union if it keeps this share of the other's rows.
KEPT_SHARE = 0.9


def smaller_layouts(fit: Fit) -> Iterator[Layout]:
    """The most promising ways to lose one area."""
    layout, space = fit.layout, fit.space
    first, second = np.triu_indices(fit.n_areas + 1, 1)
    errors = space.expected_error(fit.grams)
    loss = space.expected_error(fit.grams[first] + fit.grams[second]) - errors[first] - errors[second]
    order = loss.argsort(kind="stable")
    for pair in order[first[order] == 0][:WEAKEST_TRIED]:
        yield layout.without_areas(second[pair] - 1)
    default_cell = next(default_cells(fit), None)
    for pair in order[first[order] > 0][:PAIRS_TRIED]:
        i, j = first[pair] - 1, second[pair] - 1
        yield from merged(fit, i, j)
        if default_cell is not None:
            yield layout.with_area(default_cell[0]).without_areas(i, j)
    weakest = dict.fromkeys(label for pair in order for label in (first[pair], second[pair]) if label)
    for label in list(weakest)[:WEAKEST_TRIED]:
        yield from _absorbed(layout, label - 1)


def merged(fit: Fit, i: int, j: int) -> Iterator[Layout]:
    """The layout, if there is one, in which the last area holds the rows of both areas."""
    signs = fit.layout.signs
    share_above = fit.members[[i + 1, j + 1]].astype(np.float32) @ fit.above.T / fit.counts[[i + 1, j + 1], None]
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
