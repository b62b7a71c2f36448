"""Standard errors and intervals for each area's plane: with the areas taken as given, and honestly."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats
from sklearn.neighbors import NearestNeighbors

from calr_core.analysis.fitted import Fitted
from calr_core.arrays import Array, with_ones
from calr_core.model import CALF, LinearFunction
from calr_core.regression.estimates import LEVEL, Estimates
from calr_core.regression.planes import fittable_columns
from calr_core.solvers.monitor import Progress
from calr_core.text.describe import term_name

# An estimated edge misplaces a row or two for each number that it has; this many are left out on either side.
ROWS_PER_WEIGHT = 4
MOST_LEFT_OUT = 0.3
# A corner that the search cut off lies further out, so the band is this much wider outside, where rows allow.
OUTWARD_REACH = 4
# A patch that the search missed shows in the mean residual of this many neighbours, at this many standard errors.
NEIGHBOURS, PATCH_SHOWS_AT = 10, 2
MOST_CONSULTED = 2000


@dataclass(frozen=True)
class PlaneTable:
    """``terms`` has coefficient, error, low, high and p, by term. The F-test asks whether all slopes are zero."""

    terms: pd.DataFrame
    rows: int
    f_statistic: float
    f_p_value: float


@dataclass(frozen=True)
class Honest:
    """``model`` has the areas found on one half of the rows; ``tables`` has their planes on the other half."""

    model: CALF
    tables: list[PlaneTable | None]


def plane_tables(fitted: Fitted) -> list[PlaneTable | None]:
    """By area number, the terms that each plane keeps. An entry is None if no degree of freedom is left."""
    settings, numbers = fitted.recipe.applied_settings, range(len(fitted.model.functions))
    if settings.shared_features == () and fitted.data.groups is None and not settings.continuous:
        own = [np.flatnonzero(function.coef) for function in fitted.model.functions]
        return [_own_table(fitted, np.flatnonzero(fitted.labels == k), own[k], always_robust=False) for k in numbers]
    joint, tables = fitted.joint, []
    for number, function in enumerate(fitted.model.functions):
        kept = np.flatnonzero(function.coef)
        contrasts = joint.contrasts(number)[np.append(0, kept + 1)]
        values, rows = np.append(function.intercept, function.coef[kept]), int(np.sum(fitted.labels == number))
        tables.append(_table(fitted, joint.estimates, contrasts, values, kept, rows))
    return tables


def honest_tables(fitted: Fitted, seed: int, progress: Progress | None = None) -> Honest:
    """Intervals that do not flatter: no row helps both to find an area and to fit its plane.

    The areas are sought with the settings of the fitted ``estimator``, or else with those of ``fitted``.
    """
    recipe = fitted.recipe
    rng = np.random.default_rng(seed)
    finds = rng.permutation(fitted.folds.count)[fitted.folds.units] % 2 == 0
    model, fitting = recipe.solved(fitted.data.take(finds), progress).model, np.flatnonzero(~finds)
    allowed = recipe.settings.plane_features
    sloping = None if allowed is None else np.array(allowed, dtype=int)
    fitting = fitting[_clear_of_edges(model, fitted.X[fitting], fitted.spread)]
    labels, tables = model.apply(fitted.X), []
    for number, function in enumerate(model.functions):
        rows = fitting[labels[fitting] == number]
        if model.areas:
            rows = _clear_of_patches(
                fitted, function, rows, rng.permutation(np.flatnonzero(finds & (labels == number)))
            )
        rows = _vouched_for(fitted, rows, sloping)
        kept = fittable_columns(fitted.X[rows], sloping) if len(rows) else None
        tables.append(None if kept is None else _own_table(fitted, rows, kept, always_robust=True))
    return Honest(model, tables)


def prediction_interval(fitted: Fitted, point: Array) -> tuple[float, float] | None:
    """Where a new row's target should fall 95 times in 100, if it is in the right area and of mean weight."""
    number = int(fitted.model.apply(point[None])[0])
    function, rows = fitted.model.functions[number], fitted.labels == number
    joint = fitted.joint
    fit, in_area = joint.estimates.fit, joint.planes.fit.labels == number
    # The area's noise is its own, but the terms that it shares cost it only their leverage on its rows.
    used = fit.leverages[in_area].sum() if len(in_area) == fit.rows else 0.0
    freedom = rows.sum() - used
    if freedom < 1 - 1e-6:
        return None
    weights = fitted.weights[rows] / fitted.weights[rows].mean()
    misses = fitted.y[rows] - function(fitted.X[rows])
    contrast = np.append(1, point) @ joint.contrasts(number) / joint.planes.fit.rows.problem.y_scale
    leverage = (
        joint.estimates.share
        * (contrast @ fit.inverse @ contrast)
        * fitted.weights[rows].mean()
        / fitted.weights.mean()
    )
    error = np.sqrt(weights @ misses**2 / freedom * (1 + leverage))
    middle, half = float(function(point[None])[0]), float(stats.t.ppf((1 + LEVEL) / 2, freedom) * error)
    return middle - half, middle + half


def _own_table(fitted: Fitted, rows: Array, kept: Array, always_robust: bool) -> PlaneTable | None:
    """For the least-squares plane of these rows alone."""
    if len(rows) <= len(kept) + 1 or len(np.unique(fitted.folds.units[rows])) < 2:
        return None
    own, scale = fitted.related_rows.take(rows), fitted.spread[kept]
    data = own.data
    centre, level = data.X[:, kept].mean(axis=0), data.y.mean()
    design, target = with_ones((data.X[:, kept] - centre) / scale), data.y - level
    fit = own.regression(design, target)
    to_units = np.diag(np.append(1.0, 1 / scale))
    to_units[0, 1:] = -centre / scale
    values = to_units @ fit.coefficients
    values[0] += level
    estimates = own.estimates(fit, always_robust=always_robust)
    return _table(fitted, estimates, to_units, values, kept, len(rows))


def _table(
    fitted: Fitted, estimates: Estimates, contrasts: Array, values: Array, kept: Array, rows: int
) -> PlaneTable | None:
    if estimates.fit.freedom < 1:
        return None
    terms = estimates.table(contrasts, values).rename(columns={"estimate": "coefficient"})
    terms.index = pd.Index(["Intercept", *(term_name(fitted.inputs[j]) for j in kept)])
    f_test = estimates.f_test(contrasts[1:], values[1:]) if len(kept) else (np.nan, np.nan)
    return PlaneTable(terms, rows, *f_test)


def _vouched_for(fitted: Fitted, rows: Array, allowed: Array | None) -> Array:
    """Without the rows that alone fix a coefficient, such as a level's only row. They say nothing about its error."""
    if not len(rows):
        return rows
    X = fitted.X[rows][:, fittable_columns(fitted.X[rows], allowed)]
    basis = np.linalg.qr(with_ones((X - X.mean(axis=0)) / X.std(axis=0)))[0]
    return rows[(basis**2).sum(axis=1) < 1 - 1e-8]


def _clear_of_patches(fitted: Fitted, plane: LinearFunction, rows: Array, finders: Array) -> Array:
    """Without the rows where the finding half lies off the plane, as in an area that it missed or drew too small.

    The targets of ``rows`` have no say, so the intervals stay honest.
    """
    finders = finders[:MOST_CONSULTED]
    if len(finders) <= NEIGHBOURS or not len(rows):
        return rows
    residuals = (fitted.y[finders] - plane(fitted.X[finders])) * np.sqrt(fitted.weights[finders])
    noise = np.median(np.abs(residuals)) / stats.norm.isf(0.25)
    places = (fitted.X - fitted.X[finders].mean(axis=0)) / fitted.spread
    near = NearestNeighbors(n_neighbors=NEIGHBOURS).fit(places[finders]).kneighbors(places[rows])[1]
    return rows[np.abs(residuals[near].sum(axis=1)) <= PATCH_SHOWS_AT * noise * np.sqrt(NEIGHBOURS)]


def _clear_of_edges(model: CALF, X: Array, spread: Array) -> Array:
    clear = np.ones(len(X), dtype=bool)
    for area in model.areas:
        A, b = area.region.A, area.region.b
        outside_by = ((X @ A.T - b) / np.linalg.norm(A * spread, axis=1)).max(axis=1)
        depths = np.sort(-outside_by[outside_by <= 0])
        count = min(ROWS_PER_WEIGHT * int(np.count_nonzero(A)), int(MOST_LEFT_OUT * len(depths)))
        if count:
            beyond = np.sort(outside_by[outside_by > 0])
            reach = (
                min(OUTWARD_REACH * depths[count], beyond[len(beyond) // (3 * len(model.areas))]) if len(beyond) else 0
            )
            clear &= (outside_by <= -depths[count]) | (outside_by >= max(depths[count], reach))
    return clear
