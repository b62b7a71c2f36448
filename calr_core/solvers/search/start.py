"""Line 1 of the search: fit one plane.

The user may give more to start from. Known edges part the rows into cells, and any further area lies within one cell.
A model that is given as a start has areas whose edges may still move.
"""

import math
from dataclasses import replace

import numpy as np

from calr_core.errors import CALRError
from calr_core.model.polyhedron import assign
from calr_core.numerals import counted
from calr_core.solvers.common.layout import grid_layout
from calr_core.solvers.common.rows import Rows
from calr_core.solvers.kernels.sides import located
from calr_core.solvers.problem import Problem
from calr_core.solvers.proposers.parting import kept_apart
from calr_core.solvers.scoring.fit import SharedFit
from calr_core.solvers.scoring.units import layout_of
from calr_core.solvers.settings import MOST_AREAS, Settings

LEAST_ROWS = 3
# An area that ends at a known edge needs only one edge of its own, so a few odd rows there would make one.
FEWEST_BESIDE_A_KNOWN_EDGE = 10


def plainest_fit(rows: Rows) -> SharedFit:
    """One plane, or an area for each cell between the known edges."""
    return SharedFit(rows, grid_layout(rows.given, rows.given[:, 1:].argmax(axis=1) if rows.d else np.zeros(0)))


def given_fit(plainest: SharedFit) -> SharedFit | None:
    """The areas of the user's start, less those with too few rows. None if there are none, or if they break a limit."""
    rows = plainest.rows
    problem = rows.problem
    areas = () if problem.start is None else problem.start.areas
    if any(np.delete(area.region.A, problem.columns[rows.may_cut], axis=1).any() for area in areas):
        raise CALRError("The start has an edge on a predictor that is constant, or that edges may not use.")
    regions = [problem.region_standardised(area.region) for area in areas]
    labels = assign(regions, rows.Z)
    kept = [k for k in range(len(regions)) if np.count_nonzero(labels == k + 1) >= rows.min_rows]
    if not kept:
        return None

    layout = kept_apart(
        layout_of([regions[k] for k in kept], rows.d), [rows.Z[labels == k + 1] for k in kept], rows.may_cut
    )
    fit = plainest.neighbour(layout)
    return fit if fit.score < np.inf else None


def for_known_edges(problem: Problem, settings: Settings) -> Settings:
    """The settings for a search beyond known edges.

    It refuses edges that leave some cell too few rows, or that give it more facets than are allowed.
    """
    positions, values = map(np.array, zip(*settings.known_edges or (), strict=True))
    if settings.continuous and not np.isin(positions, problem.columns[problem.marked(settings.plane_features)]).all():
        raise CALRError("With continuous=True a known edge is a change of slope. Add its column to plane_features.")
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
            f"The known edges make {counted(grid.n_areas, 'area')}, and M is {settings.n_areas}. "
            "Raise M, or leave it on auto."
        )
    return replace(settings, min_rows=settings.min_rows or min(FEWEST_BESIDE_A_KNOWN_EDGE, int(fewest)))
