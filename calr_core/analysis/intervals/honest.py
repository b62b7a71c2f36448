"""Intervals that do not flatter, by sample splitting (Athey and Imbens 2016).

One half of the rows finds the areas, and the other half fits their planes. The constants were chosen on
benchmarks.coverage.
"""

from dataclasses import dataclass

import numpy as np
from scipy import stats
from sklearn.neighbors import NearestNeighbors

from calr_core.analysis.fitted import Fitted
from calr_core.analysis.intervals.coefficients import PlaneTable, own_table
from calr_core.arrays import Array, with_ones
from calr_core.model import CALF, LinearFunction
from calr_core.regression.planes import fittable_columns
from calr_core.solvers.monitor import Progress
from calr_core.workers.sending import solved

# An estimated edge misplaces a row or two for each number that it has. So this many are left out on either side, but
# no more than the second's share of the area.
ROWS_PER_WEIGHT = 4
MOST_LEFT_OUT = 0.3
# A corner that the search cut off lies further out, so the band is this much wider outside, where rows allow.
OUTWARD_REACH = 4
# A patch that the search missed shows in the mean residual of this many neighbours, at this many standard errors.
NEIGHBOURS = 10
PATCH_SHOWS_AT = 2
MOST_CONSULTED = 2000


@dataclass(frozen=True)
class Honest:
    """``model`` has the areas found on one half of the rows; ``tables`` has their planes on the other half."""

    model: CALF
    tables: list[PlaneTable | None]


def honest_tables(fitted: Fitted, seed: int, progress: Progress | None = None) -> Honest:
    """No row helps both to find an area and to fit its plane. Rows that belong together stay in one half."""
    rng = np.random.default_rng(seed)
    is_for_finding = rng.permutation(fitted.folds.count)[fitted.folds.units] % 2 == 0
    model = solved(fitted.recipe, fitted.data.take(is_for_finding), progress).model
    labels = model.apply(fitted.X)

    # Rows that may be in the wrong region would bias its plane, so they are left out.
    for_fitting = np.flatnonzero(~is_for_finding)
    for_fitting = for_fitting[_clear_of_edges(model, fitted.X[for_fitting], fitted.spread)]
    sloping = None if fitted.plane_features is None else np.array(fitted.plane_features, dtype=int)
    tables: list[PlaneTable | None] = []
    for number, function in enumerate(model.functions):
        rows = for_fitting[labels[for_fitting] == number]
        if model.areas:
            finders = rng.permutation(np.flatnonzero(is_for_finding & (labels == number)))
            rows = _clear_of_patches(fitted, function, rows, finders)
        rows = _without_full_leverage(fitted, rows, sloping)
        if len(rows):
            tables.append(own_table(fitted, rows, fittable_columns(fitted.X[rows], sloping), always_robust=True))
        else:
            tables.append(None)
    return Honest(model, tables)


def _without_full_leverage(fitted: Fitted, rows: Array, sloping: Array | None) -> Array:
    """Without the rows that alone fix a coefficient, such as a level's only row. They say nothing about its error."""
    if not len(rows):
        return rows
    X = fitted.X[rows][:, fittable_columns(fitted.X[rows], sloping)]
    basis = np.linalg.qr(with_ones((X - X.mean(axis=0)) / X.std(axis=0)))[0]
    leverages = (basis**2).sum(axis=1)
    return rows[leverages < 1 - 1e-8]


def _clear_of_patches(fitted: Fitted, plane: LinearFunction, rows: Array, finders: Array) -> Array:
    """Without the rows where the finding half lies off the plane, as in an area that it missed or drew too small.

    The targets of ``rows`` have no say, so the intervals stay honest.
    """
    finders = finders[:MOST_CONSULTED]
    if len(finders) <= NEIGHBOURS or not len(rows):
        return rows
    means = fitted.family.mean(plane(fitted.X[finders]))
    residuals = (fitted.y[finders] - means) * np.sqrt(fitted.weights[finders] / fitted.family.variance(means))
    # Most residuals of a rare event are tiny, so their median says nothing of their size.
    noise = np.median(np.abs(residuals)) / stats.norm.isf(0.25) if fitted.family.has_wild_rows else residuals.std()
    places = (fitted.X - fitted.X[finders].mean(axis=0)) / fitted.spread
    _, nearest = NearestNeighbors(n_neighbors=NEIGHBOURS).fit(places[finders]).kneighbors(places[rows])
    return rows[np.abs(residuals[nearest].sum(axis=1)) <= PATCH_SHOWS_AT * noise * np.sqrt(NEIGHBOURS)]


def _clear_of_edges(model: CALF, X: Array, spread: Array) -> Array:
    """Marks the rows that lie outside a band along each area's edges."""
    is_clear = np.ones(len(X), dtype=bool)
    for area in model.areas:
        A, b = area.region.A, area.region.b
        # In deviations of the predictors, and negative inside the area.
        outside_by = ((X @ A.T - b) / np.linalg.norm(A * spread, axis=1)).max(axis=1)
        depths = np.sort(-outside_by[outside_by <= 0])
        left_out = min(ROWS_PER_WEIGHT * int(np.count_nonzero(A)), int(MOST_LEFT_OUT * len(depths)))
        if not left_out:
            continue
        inner_width = depths[left_out]
        outer_width = inner_width
        distances = np.sort(outside_by[outside_by > 0])
        if len(distances):
            # All areas together widen their bands by no more than a third of the rows outside them.
            affordable = distances[len(distances) // (3 * len(model.areas))]
            outer_width = max(inner_width, min(OUTWARD_REACH * inner_width, affordable))
        is_clear &= (outside_by <= -inner_width) | (outside_by >= outer_width)
    return is_clear
