"""Edges that are given. They part the rows into cells, and any further area lies within one cell."""

import math
from itertools import product

import numpy as np

from calr_core.arrays import Array
from calr_core.errors import CALRError
from calr_core.solvers.monitor import Monitor
from calr_core.solvers.problem import Problem
from calr_core.solvers.search.cuts import shifted
from calr_core.solvers.search.fit import Fit, better
from calr_core.solvers.search.grow import larger_layouts
from calr_core.solvers.search.kernels.sides import located
from calr_core.solvers.search.layout import Layout
from calr_core.solvers.search.path import PATIENCE, Found
from calr_core.solvers.search.space import Space
from calr_core.solvers.settings import MOST_AREAS, Settings

LEAST_ROWS = 3


def check_cells(problem: Problem, settings: Settings) -> None:
    """Refuse edges that leave some cell too few rows, or that give it more facets than are allowed."""
    positions, values = map(np.array, zip(*settings.known_edges or (), strict=True))
    counts = np.unique(positions, return_counts=True)[1]
    if math.prod((counts + 1).tolist()) > MOST_AREAS + 1:
        raise CALRError(f"The known edges make over {MOST_AREAS} areas. Give fewer.")
    grid = grid_layout(np.column_stack([-values, np.eye(problem.X.shape[1])[positions]]), positions)
    labels = located(np.ascontiguousarray((problem.X[:, positions] >= values).T), grid.signs)[1]
    fewest, least = np.bincount(labels, minlength=grid.n_areas + 1).min(), settings.min_rows or LEAST_ROWS
    if fewest < least:
        raise CALRError(
            f"The known edges leave one side with {fewest} distinct row{'s' * int(fewest != 1)}, and each needs "
            f"{least}. Give edges that lie well within their columns' ranges."
        )
    if grid.conditions().max() > (settings.max_facets or np.inf):
        raise CALRError(f"The known edges give an area {grid.conditions().max()} facets. Raise max_facets.")


def grid_layout(cuts: Array, columns: Array) -> Layout:
    """An area for each cell between rising cuts on single predictors, but for the lowest cell, the default."""
    ways = []
    for column in np.unique(columns):
        (own,) = np.nonzero(columns == column)
        sides = np.zeros((len(own) + 1, len(cuts)))
        sides[np.arange(len(own)), own], sides[np.arange(len(own)) + 1, own] = 1, -1
        ways.append(sides)
    return Layout(cuts, np.array([sum(cell) for cell in product(*ways)])[1:].reshape(-1, len(cuts)))


def grown_within(space: Space, most: int, wanted: int | None, monitor: Monitor) -> list[Found]:
    """The given cells, and boxes split from them one at a time."""
    fit = Fit(space, grid_layout(space.given, np.abs(space.given[:, 1:]).argmax(axis=1)))
    if wanted is not None and wanted < fit.n_areas:
        raise CALRError(f"The known edges make {fit.n_areas} areas, and M is {wanted}. Raise M, or leave it on auto.")
    found, lowest, misses = [Found.of(fit, "given")], fit.score, 0
    while fit.n_areas < most and (misses < PATIENCE or fit.n_areas < (wanted or 0)) and len(space.axes):
        monitor.advance(0.05, f"Adding area {fit.n_areas + 1}")
        larger = next((Fit(space, layout) for layout in larger_layouts(fit)), None)
        if monitor.out_of_time() or larger is None or larger.score == np.inf:
            break
        fit = larger
        for index in range(len(fit.layout.cuts) - 1, len(space.given) - 1, -1):
            cut = shifted(space, fit.layout.cuts[index], fit.pull(index))
            fit = better(fit, Fit(space, fit.layout.with_moved(index, cut)))
        found.append(Found.of(fit, "grow"))
        lowest, misses = (fit.score, 0) if fit.score < lowest else (lowest, misses + 1)
    return found
