"""Predictors that all but repeat another, as a charge repeats the minutes that it is for."""

from dataclasses import replace

import numpy as np

from calr_core.solvers.problem import Problem
from calr_core.solvers.settings import Settings

TWIN_CORRELATION = 0.9995
COMPARED_ROWS = 2000


def without_twins(problem: Problem, settings: Settings) -> Settings:
    """The settings for a yes/no or a count, with only the first of any twins open to edges and slopes.

    Such a target tells too little to part them, and their two slopes would be huge, opposite and meaningless.
    Columns that the user has named stay as they are, and so do all columns of a plain regression with M = 0.
    """
    names_columns = settings.edge_features, settings.plane_features, settings.known_edges, settings.slope_signs
    if problem.data.family.is_linear or settings.allows_no_area or any(each is not None for each in names_columns):
        return settings
    some = problem.Z[:: max(1, problem.n // COMPARED_ROWS)]
    centred = some - some.mean(axis=0)
    unit = centred / np.linalg.norm(centred, axis=0).clip(min=1e-300)
    is_a_twin = np.tril(np.abs(unit.T @ unit) > TWIN_CORRELATION, -1).any(axis=1)
    # Two indicators of one category can be each other's opposite, and both are needed for its rules.
    is_a_twin &= ~problem.marked([j for indicators in problem.data.categories for j in indicators])
    if not is_a_twin.any():
        return settings
    kept = tuple(problem.columns[~is_a_twin].tolist())
    return replace(settings, edge_features=kept, plane_features=kept)
