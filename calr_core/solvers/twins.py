"""Predictors that only restate a known edge, as an award does the score from which it is given."""

from dataclasses import replace

import numpy as np

from calr_core.arrays import Array
from calr_core.solvers.problem import Problem
from calr_core.solvers.settings import Settings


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


def without_twins(problem: Problem, settings: Settings) -> Settings:
    """The settings, with such predictors closed to the planes. They are collinear with the jump."""
    twins = twins_of_known_edges(problem.X, settings)
    if not twins or settings.plane_features is not None:
        return settings
    return replace(settings, plane_features=tuple(j for j in range(problem.X.shape[1]) if j not in twins))
