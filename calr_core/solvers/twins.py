"""Predictors that repeat something else: a charge its minutes, or an award the score from which it is given."""

from dataclasses import replace

import numpy as np

from calr_core.arrays import Array
from calr_core.solvers.problem import Problem
from calr_core.solvers.settings import Settings

TWIN_CORRELATION = 0.9995
COMPARED_ROWS = 2000


def without_twins(problem: Problem, settings: Settings) -> Settings:
    """The settings, with the predictors that only repeat a known edge or another predictor closed to the fit."""
    return _without_twin_predictors(problem, _without_twins_of_known_edges(problem, settings))


def twins_of_known_edges(X: Array, settings: Settings) -> list[int]:
    """The predictors with one value below a known edge, and another from it on. They would take its whole jump."""
    twins = set()
    for column, place in () if settings.continuous else settings.known_edges or ():
        is_above = X[:, column] >= place
        if 0 < is_above.sum() < len(X):
            below, above = X[~is_above], X[is_above]
            is_a_twin = (np.ptp(below, axis=0) == 0) & (np.ptp(above, axis=0) == 0) & (below[0] != above[0])
            twins |= set(np.flatnonzero(is_a_twin).tolist()) - {column}
    return sorted(twins)


def _without_twins_of_known_edges(problem: Problem, settings: Settings) -> Settings:
    twins = twins_of_known_edges(problem.X, settings)
    if not twins or settings.plane_features is not None:
        return settings
    return replace(settings, plane_features=tuple(j for j in range(problem.X.shape[1]) if j not in twins))


def _without_twin_predictors(problem: Problem, settings: Settings) -> Settings:
    """The settings for a yes/no or a count, with only the first of any twins open to edges and slopes.

    Such a target tells too little to part them, and their two slopes would be huge, opposite and meaningless.
    Columns that the user has named stay as they are, and so do all columns of a plain regression with M = 0.
    """
    names_columns = (
        settings.edge_features,
        settings.plane_features,
        settings.known_edges,
        settings.slope_signs,
        settings.effect_of,
    )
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
