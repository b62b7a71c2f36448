"""Edges that are given. They part the rows into cells, and any further area lies within one cell."""

import math

import numpy as np

from calr_core.errors import CALRError
from calr_core.numerals import counted
from calr_core.solvers.common.layout import grid_layout
from calr_core.solvers.kernels.sides import located
from calr_core.solvers.problem import Problem
from calr_core.solvers.settings import MOST_AREAS, Settings

LEAST_ROWS = 3


def check_cells(problem: Problem, settings: Settings) -> None:
    """Refuse edges that leave some cell too few rows, or that give it more facets than are allowed."""
    positions, values = map(np.array, zip(*settings.known_edges or (), strict=True))
    counts = np.unique(positions, return_counts=True)[1]
    if math.prod((counts + 1).tolist()) > MOST_AREAS + 1:
        raise CALRError(f"The known edges make over {MOST_AREAS} areas. Give fewer.")
    grid = grid_layout(np.column_stack([-values, np.eye(problem.X.shape[1])[positions]]), positions)
    labels = located(np.ascontiguousarray((problem.X[:, positions] >= values).T), grid.sides)[1]
    fewest = np.bincount(labels, minlength=grid.n_areas + 1).min()
    least = settings.min_rows or LEAST_ROWS
    if fewest < least:
        raise CALRError(
            f"The known edges leave one side with {counted(fewest, 'distinct row')}, and each needs "
            f"{least}. Give edges that lie well within their columns' ranges."
        )
    if grid.conditions().max() > (settings.max_facets or np.inf):
        raise CALRError(f"The known edges give an area {grid.conditions().max()} facets. Raise max_facets.")
    if settings.n_areas is not None and settings.n_areas < grid.n_areas:
        raise CALRError(
            f"The known edges make {grid.n_areas} areas, and M is {settings.n_areas}. Raise M, or leave it on auto."
        )
