"""The general solver, for noisy rows that are not separable. docs/search.md explains it."""

import copy

import numpy as np

from calr_core.solvers.monitor import Monitor
from calr_core.solvers.problem import Problem, Solution, robust_deviation
from calr_core.solvers.search.drift import Drift, design_of, drift_in
from calr_core.solvers.search.finish import finished_model
from calr_core.solvers.search.fit import Fit
from calr_core.solvers.search.given import grown_within
from calr_core.solvers.search.path import Found, extended
from calr_core.solvers.search.sample import Sample
from calr_core.solvers.search.space import LEAST_MSE, Space
from calr_core.solvers.search.stages import Searched, narrowed, search
from calr_core.solvers.search.verdict import objection
from calr_core.solvers.settings import Settings

# δ, as a share of ε, where it is not given. The paper's solvers use 1/3, which here would merge real bends away.
DELTA_SHARE = 1 / 9
# Asked for more areas than it would choose, the search still refuses a layout this much worse than a smaller one.
TOLERATED_MSE = 1.1
RESCORED = 2
# Layouts were not sought for the drifting likelihood, and have fewer flukes there. The first area pays this much less.
DRIFT_DISCOUNT = 0.45


def solve(problem: Problem, settings: Settings, monitor: Monitor) -> Solution:
    """Search once for every size, take the best layout that passes τ and δ, and fit it to all rows."""
    # With one predictor chance only thins a large table, and the answer should not depend on it.
    rng = np.random.default_rng(settings.seed if problem.d > 1 else 0)
    sample, wanted = Sample(problem, settings, rng), settings.n_areas
    most, given = max(settings.max_areas, wanted or 0), settings.known_edges is not None
    if (key := f"search to {most}, {given and wanted}") not in monitor.memo:
        monitor.memo[key] = _searched(sample, most, rng, monitor), rng, []
    searched, rng, further = monitor.memo[key]
    space, found = searched.space, [entry for entry in searched.found if entry.n_areas <= most or given]
    leader = Fit(space, min(found, key=lambda entry: entry.score).layout)
    epsilon, delta = problem.tolerances(settings.epsilon, settings.delta, robust_deviation(leader.own_cost**0.5))
    delta = DELTA_SHARE * epsilon if settings.delta is None else delta
    limits = (settings.tau, epsilon / problem.y_scale, delta / problem.y_scale)
    if wanted is not None and wanted > leader.n_areas and len(space.axes) > 1 and not given:
        further = extended(leader, further, wanted, monitor)
        monitor.memo[key] = searched, rng, further
        found += [entry for entry in further if entry.n_areas <= wanted]
    monitor.report(0.95, "Testing the areas")
    drift = _drift(Fit(space, found[0].layout), leader) if settings.tau < 1 else None
    fit, reason = _chosen(space, drift, found if drift is None else _rescored(drift, found, wanted), wanted, limits)
    if monitor.recording:
        _record(monitor, sample, searched._replace(found=found))
    model = finished_model(sample, fit, copy.deepcopy(rng), monitor)
    notes = []
    if wanted is not None and len(model.areas) < wanted and not monitor.timed_out:
        notes.append(f"Found {len(model.areas)} of the {wanted} areas asked for: with more, {reason}.")
    if wanted is None and found[0].n_areas < len(model.areas) == settings.max_areas:
        notes.append(f"The search stopped at its limit of {settings.max_areas} areas; more might fit better.")
    if (seen := len(sample.space.axes)) < (allowed := sample.cutting.sum()):
        notes.append(f"Edges were sought on the {seen} most promising of {allowed} predictors.")
    details = {} if drift is None else drift.facts(design_of(space, fit.labels), problem.columns[sample.columns])
    return Solution(model, epsilon, delta, notes, details)


def _searched(sample: Sample, most: int, rng: np.random.Generator, monitor: Monitor) -> Searched:
    settings = sample.settings
    space = narrowed(sample.space, settings.max_edge_features, most, monitor)
    if settings.known_edges is not None:
        return Searched(space, grown_within(space, most, settings.n_areas, monitor), np.zeros((0, space.p)))
    noise = None if settings.epsilon is None else settings.epsilon / 3 / sample.problem.y_scale
    return search(space, most, noise, sample.starting_regions(), rng, monitor)


def _drift(plainest: Fit, leader: Fit) -> Drift | None:
    space = leader.space
    residuals = [space.t - (fit.planes.T[:, fit.labels] * space.columns).sum(axis=0) for fit in (plainest, leader)]
    return drift_in(space, residuals, plainest.score - leader.score) if leader.mse > LEAST_MSE else None


def _rescored(drift: Drift, found: list[Found], wanted: int | None) -> list[Found]:
    """The best few layouts of each size up to the leader's, with what each gains from allowing for drift."""
    ranked, rescored = sorted(found, key=lambda entry: entry.score), []
    for size in range(max(ranked[0].n_areas, wanted or 0) + 1):
        for entry in [entry for entry in ranked if entry.n_areas == size][:RESCORED]:
            gain = drift.allowed(design_of(drift.space, Fit(drift.space, entry.layout).labels)).gain
            price = entry.score - drift.space.n * np.log(max(entry.mse, LEAST_MSE))
            rescored.append(entry._replace(score=entry.score - gain - DRIFT_DISCOUNT * price / max(size, 1)))
    return rescored


def _chosen(
    space: Space, drift: Drift | None, found: list[Found], wanted: int | None, limits: tuple[float, float, float]
) -> tuple[Fit, str]:
    """The best layout that passes, of the wanted size if one does, and why no larger one did."""
    untested = limits[0] == 1 and limits[2] == 0
    reason = f"some area would have fewer than {space.min_rows} rows, or break a limit on its facets"
    if min(entry.mse for entry in found) <= LEAST_MSE:
        reason = "nothing would be gained, since the rows fit exactly"
    distinct = {round(entry.score, 6): entry for entry in reversed(found) if wanted is None or entry.n_areas <= wanted}
    size = None
    # On one predictor, a size that is given and not tested leaves plain least squares, which has an exact answer.
    exact = untested and wanted is not None and len(space.axes) == 1
    for entry in sorted(distinct.values(), key=lambda e: (-e.n_areas * bool(wanted), e.error if exact else e.score)):
        fit = Fit(space, entry.layout)
        why = objection(fit, drift, *limits)
        smaller = [other.mse for other in found if other.n_areas < entry.n_areas]
        if not why and not untested and wanted is not None and entry.mse > TOLERATED_MSE * min(smaller, default=np.inf):
            why = "the error would be higher"
        if not why:
            break
        reason, size = why if entry.n_areas != size else reason, entry.n_areas
    return fit, reason


def _record(monitor: Monitor, sample: Sample, searched: Searched) -> None:
    best, planes = np.inf, list(searched.planes)
    for entry in searched.found:
        while planes and entry.move in ("planes first", "turn"):
            monitor.record("plane", function=sample.function_in_units(planes.pop(0)))
        fit = Fit(searched.space, entry.layout)
        regions = [sample.widened(fit.layout).region(area) for area in range(fit.n_areas)]
        monitor.record(
            "layout",
            move=entry.move,
            functions=[sample.function_in_units(plane) for plane in fit.planes],
            regions=[sample.problem.region_in_units(region) for region in regions],
            mse=fit.mse * sample.problem.y_scale**2,
            score=entry.score,
            verdict="kept" if entry.score < best - 1e-6 else "rejected",
        )
        best = min(best, entry.score)
