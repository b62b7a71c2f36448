"""From the chosen layout to a model: only the facets that it needs, and only the predictors that pay."""

import numpy as np

from calr_core.arrays import Array, sample_rows, with_ones
from calr_core.model import CALF, Polyhedron
from calr_core.model.calf import assign
from calr_core.model.linear import independent_columns
from calr_core.model.polyhedron import keep_facets, overlap
from calr_core.solvers.monitor import Monitor
from calr_core.solvers.search.cuts import TIE
from calr_core.solvers.search.improve import centre_cuts, polished, relaxed
from calr_core.solvers.search.layout import Layout
from calr_core.solvers.search.sample import Sample
from calr_core.solvers.search.score import Fit
from calr_core.solvers.search.space import GRID, LEAST_MSE

JUDGED_VALUES = 400_000


def finished_model(sample: Sample, fit: Fit, rng: np.random.Generator, monitor: Monitor) -> CALF:
    """With no area this is ordinary least squares on every predictor."""
    problem = sample.problem
    if not fit.n_areas:
        return problem.model([])
    fit = fit if fit.layout.bent else relaxed(fit)
    if not monitor.out_of_time() and (space := sample.polishing_space(rng)) is not None:
        monitor.report(0.96, "Settling the edges on more rows")
        settled = polished(Fit(space, fit.layout))
        fit = settled if np.isfinite(settled.score) else fit
    monitor.report(0.98, "Fitting the planes")
    fit = fit if fit.layout.bent else centre_cuts(fit)
    regions = [sample.widened(region) for region in _needed_facets(_between_values(sample, fit))]
    labels, keep = assign(regions, problem.Z), []
    for label in range(len(regions) + 1):
        rows = np.flatnonzero(labels == label)
        rows = rows[sample_rows(len(rows), JUDGED_VALUES // max(problem.d, 10), rng)]
        columns = sample.columns if len(rows) < 3 * (problem.d + 1) else np.arange(problem.d)
        keep.append(columns[_paying_predictors(problem.Z[rows][:, columns], problem.t[rows])])
    return problem.model(regions, keep)


def _between_values(sample: Sample, fit: Fit) -> Fit:
    """Each cut on one predictor midway between two values of the whole table. A sample's midpoint can be a value."""
    cuts = fit.layout.cuts.copy()
    for cut in (cuts[index] for index in np.flatnonzero(fit.layout.widths == 1)):
        column = np.flatnonzero(cut[1:])[0]
        heights = cut[0] + cut[1 + column] * sample.problem.Z[:, sample.columns[column]]
        below = heights <= TIE
        if below.any() and not below.all():
            cut[0] -= (heights[below].max() + heights[~below].min()) / 2
    moved = Fit(fit.space, Layout(cuts, fit.layout.signs))
    return moved if np.isfinite(moved.score) else fit


def _needed_facets(fit: Fit) -> list[Polyhedron]:
    """The areas, less each facet that keeps no row out and that an LP finds needless for keeping areas apart."""
    regions = [fit.layout.region(area) for area in range(fit.n_areas)]
    for area, signs in enumerate(fit.layout.signs):
        whole = regions[area]
        beyond = whole.A @ fit.space.Z.T > whole.b[:, None]
        keep = np.ones(len(whole.b), dtype=bool)
        for facet in np.argsort(-fit.layout.widths[signs != 0], kind="stable"):
            keep[facet] = False
            keep[facet] = (beyond[facet] & ~beyond[keep].any(axis=0)).any() or any(
                overlap(keep_facets(whole, keep), other) for k, other in enumerate(regions) if k != area
            )
        regions[area] = keep_facets(whole, keep)
    return regions


def _paying_predictors(Z: Array, t: Array) -> Array:
    """Backward elimination by leave-one-out error."""
    Z, t = np.round(Z / GRID) * GRID, np.round(t / GRID) * GRID
    Z = (Z - Z.mean(axis=0)) * (np.ptp(Z, axis=0) > 0)
    kept = independent_columns(Z.T @ Z, 1e-9)[: max(len(t) - 2, 0)]
    design = with_ones(Z[:, kept] / Z[:, kept].std(axis=0))
    inverse = np.linalg.inv(design.T @ design)
    influence = design @ inverse
    coef = influence.T @ t
    residuals, leverage = t - design @ coef, (influence * design).sum(axis=1)
    while len(kept):
        pivots = inverse.diagonal()[1:]
        residuals_without = residuals[:, None] + influence[:, 1:] * (coef[1:] / pivots)
        leverage_without = leverage[:, None] - influence[:, 1:] ** 2 / pivots
        errors = _left_out_error(residuals_without, leverage_without)
        weakest = int(errors.argmin())
        if errors[weakest] > _left_out_error(residuals, leverage):
            break
        residuals, leverage = residuals_without[:, weakest], leverage_without[:, weakest]
        column, rest = inverse[weakest + 1] / pivots[weakest], np.arange(len(coef)) != weakest + 1
        coef = (coef - column * coef[weakest + 1])[rest]
        influence = (influence - np.outer(influence[:, weakest + 1], column))[:, rest]
        inverse = (inverse - np.outer(column, inverse[weakest + 1]))[np.ix_(rest, rest)]
        kept = np.delete(kept, weakest)
    return kept


def _left_out_error(residuals: Array, leverage: Array) -> Array:
    """A row that alone fixes a coefficient counts as missed by one deviation of the target."""
    errors = np.where(leverage < 1 - 1e-7, residuals / np.maximum(1 - leverage, 1e-7), 1.0)
    return np.maximum((errors**2).mean(axis=0), 1e-3 * LEAST_MSE)
