"""From the chosen layout to a model: each edge in its last place, only the facets it needs, and all rows' planes."""

import numpy as np

from calr_core.arrays import Array, sample_rows
from calr_core.model import CALF, Polyhedron
from calr_core.model.calf import assign, with_functions
from calr_core.model.linear import least_squares
from calr_core.model.polyhedron import keep_facets, overlap
from calr_core.observations import Observations
from calr_core.solvers.monitor import Monitor
from calr_core.solvers.search.cuts import shifted
from calr_core.solvers.search.fit import Fit
from calr_core.solvers.search.improve import centre_cuts, polished, relaxed
from calr_core.solvers.search.layout import Layout
from calr_core.solvers.search.rounding import rounded
from calr_core.solvers.search.sample import Sample
from calr_core.solvers.search.slopes import paying_predictors
from calr_core.solvers.settings import Settings

JUDGED_VALUES = 400_000
KINK_ROUNDS = 3


def finished_model(sample: Sample, fit: Fit, rng: np.random.Generator, monitor: Monitor) -> CALF:
    """With no area this is ordinary least squares on every predictor that may slope."""
    problem, sloping, signs = sample.problem, np.flatnonzero(sample.sloping), sample.settings.slope_signs
    if not fit.n_areas:
        return problem.model([], [sloping], signs)
    # On one predictor, τ = 1 asks for plain least squares.
    exact = sample.settings.tau == 1 and len(fit.space.axes) == 1
    slanted = fit.layout.widths.max() > 1 and not fit.layout.bent
    fit = relaxed(fit) if slanted else fit
    if not monitor.out_of_time() and (space := sample.polishing_space(rng)) is not None:
        monitor.report(0.96, "Settling the edges on more rows")
        fit = _unless_worse(fit, polished(Fit(space, fit.layout)), np.inf)
    monitor.report(0.98, "Fitting the planes")
    fit = centre_cuts(fit) if slanted else fit
    fit = _in_wide_gaps(fit) if len(fit.space.axes) > 1 else fit
    crossings = _crossings(fit)
    for _ in range(0 if exact else KINK_ROUNDS):
        if (moved := _at_kinks(fit, crossings)) is fit:
            break
        fit, crossings = moved, _crossings(moved)
    known = [value for _, value in sample.settings.known_edges or ()]
    regions = _needed_facets(*rounded(problem, sample.widened(fit.layout), crossings, known))
    regions = [below_known_edges(region, sample.settings) for region in regions]
    labels, keep = assign(regions, problem.X), []
    for label in range(len(regions) + 1):
        rows = np.flatnonzero(labels == label)
        rows = rows[sample_rows(len(rows), JUDGED_VALUES // max(problem.d, 10), rng)]
        columns = np.intersect1d(sample.columns, sloping) if len(rows) < 3 * (len(sloping) + 1) else sloping
        if not exact and signs is not None:
            # A slope may pay only once another is held to its sign.
            plane = least_squares(problem.X[rows], problem.y[rows], problem.columns[columns], None, signs)
            columns = columns[plane.coef[problem.columns[columns]] != 0]
        if not exact:
            paying = paying_predictors(problem.Z[rows][:, columns], problem.t[rows], problem.row_weights(rows))
            # A slope dropped beside a known edge would pass for a jump there.
            beside = np.isin(problem.columns[columns], [j for j, _ in sample.settings.known_edges or ()])
            columns = np.union1d(columns[paying], columns[beside])
        keep.append(columns)
    return problem.model_in_units(regions, keep, labels, signs)


def refitted(model: CALF, data: Observations, settings: Settings) -> CALF:
    """The same areas and kept slopes, with planes from other rows. A function with none of them stays as it is."""
    labels, functions = model.apply(data.X), list(model.functions)
    for number in np.unique(labels).tolist():
        rows, kept = data.take(labels == number), np.flatnonzero(functions[number].coef)
        functions[number] = least_squares(rows.X, rows.y, kept, rows.weights, settings.slope_signs)
    return with_functions(model, functions)


def below_known_edges(region: Polyhedron, settings: Settings) -> Polyhedron:
    """A row on a known edge, such as a 21st birthday, belongs above it. So an area below ends just short of it."""
    limits = region.b.copy()
    for position, value in settings.known_edges or ():
        limits[(region.A[:, position] == 1) & (region.b == value)] = np.nextafter(value, -np.inf)
    return Polyhedron(region.A, limits)


def _unless_worse(fit: Fit, moved: Fit, allowance: float) -> Fit:
    return moved if moved.score < fit.score + allowance else fit


def _in_wide_gaps(fit: Fit) -> Fit:
    """Among places that the rows cannot tell apart, a wide gap holds a rounder number, in any unit."""
    cuts = fit.layout.cuts.copy()
    for index in np.flatnonzero(fit.layout.widths == 1).tolist():
        cuts[index] = shifted(fit.space, cuts[index], fit.pull(index), widest=True)
    return _unless_worse(fit, Fit(fit.space, Layout(cuts, fit.layout.signs)), fit.space.prices.weight * len(cuts))


def _crossings(fit: Fit) -> dict[int, tuple[float, float]]:
    """For each cut on one predictor between just two planes, the heights between which these probably cross."""
    found = {}
    for index in np.flatnonzero(fit.layout.widths == 1).tolist()[len(fit.space.given) :]:
        below, above = fit.either_side(index)
        rows, cut = np.flatnonzero(below != above), fit.layout.cuts[index]
        if not len(rows) or np.ptp(below[rows]) or np.ptp(above[rows]):
            continue
        pair, normal = [below[rows[0]], above[rows[0]]], np.append(0, cut[1:])
        gap, point = np.subtract(*fit.planes[pair]), fit.space.columns.take(rows, axis=1).mean(axis=1)
        point -= (cut @ point) * normal
        variance = fit.mse * fit.inverses[pair].sum(axis=0)
        if (gap @ normal) ** 2 > 9 * normal @ variance @ normal:
            height, error = -(gap @ point) / (gap @ normal), (point @ variance @ point) ** 0.5 / abs(gap @ normal)
            found[index] = (height - error, height + error)
    return found


def _at_kinks(fit: Fit, crossings: dict[int, tuple[float, float]]) -> Fit:
    """Each edge moved to where its planes cross, unless the rows show a jump. A crossing is the surer estimate."""
    for index, heights in crossings.items():
        cut = fit.layout.cuts[index] - np.eye(fit.space.p)[0] * sum(heights) / 2
        if ((cut @ fit.space.columns > 0) != fit.above[index]).any():
            fit = _unless_worse(fit, Fit(fit.space, fit.layout.with_moved(index, cut)), fit.space.prices.weight)
    return fit


def _needed_facets(layout: Layout, above: Array) -> list[Polyhedron]:
    """The areas, less each facet that keeps no row out and that is needless for keeping areas apart."""
    signs = layout.signs * ~layout.dominated()
    regions = [Layout(layout.cuts, signs).region(area) for area in range(layout.n_areas)]
    for area, used in enumerate(signs != 0):
        whole, beyond = regions[area], above[used] == (signs[area, used] > 0)[:, None]
        keep = np.ones(len(whole.b), dtype=bool)
        for facet in np.argsort(-layout.widths[used], kind="stable"):
            keep[facet] = False
            keep[facet] = (beyond[facet] & ~beyond[keep].any(axis=0)).any() or any(
                overlap(keep_facets(whole, keep), other) for k, other in enumerate(regions) if k != area
            )
        regions[area] = keep_facets(whole, keep)
    return regions
