"""The general solver for a model with no jump anywhere. docs/search.md says which layouts it tries."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from calr_core.errors import CALRError
from calr_core.model import CALF
from calr_core.observations import Observations
from calr_core.solvers.continuous import creases, knots
from calr_core.solvers.continuous.surface import Surface, objection
from calr_core.solvers.monitor import Monitor
from calr_core.solvers.problem import Problem, Solution, robust_deviation
from calr_core.solvers.search import DELTA_SHARE
from calr_core.solvers.search.drift import drift_in
from calr_core.solvers.search.sample import Sample
from calr_core.solvers.settings import Settings


def solve(problem: Problem, settings: Settings, monitor: Monitor) -> Solution:
    """Take the best surface that passes τ and δ, of the wanted size if one does."""
    rng = np.random.default_rng(settings.seed if problem.d > 1 else 0)
    sample, wanted = Sample(problem, settings, rng), settings.n_areas
    if any(column not in problem.columns[sample.sloping] for column, _ in settings.known_edges or ()):
        raise CALRError("With continuous=True a known edge is a change of slope. Add its column to plane_features.")
    most = settings.max_areas if wanted is None else wanted
    plainest, *larger = _surfaces(sample, most, rng, monitor)
    if wanted is not None and wanted < plainest.n_areas:
        raise CALRError(
            f"The known edges make {plainest.n_areas} areas, and M is {wanted}. Raise M, or leave it on auto."
        )
    found = [plainest, *(surface for surface in larger if surface.n_areas <= most and surface.score < np.inf)]
    leader = min(found, key=lambda surface: surface.score)
    epsilon, delta = problem.tolerances(settings.epsilon, settings.delta, robust_deviation(leader.residuals))
    delta = DELTA_SHARE * epsilon if settings.delta is None else delta
    gain = plainest.score - leader.score
    drift = drift_in(leader.space, [plainest.residuals, leader.residuals], gain) if settings.tau < 1 else None

    def rank(surface: Surface) -> tuple[float, float]:
        if wanted is not None and settings.tau == 1:
            return -surface.n_areas, surface.error
        return -surface.n_areas * bool(wanted), surface.score - (drift.allowed(surface.design).gain if drift else 0)

    reason = f"some area would have fewer than {leader.space.min_rows} rows, or break a limit on its facets"
    for surface in sorted(found, key=rank):
        if not (why := objection(surface, drift, settings.tau, epsilon / problem.y_scale, delta / problem.y_scale)):
            break
        reason = why
    monitor.report(0.95, "Fitting the planes")
    details: dict[str, Any] = {} if drift is None else drift.facts(surface.design, problem.columns[sample.columns])
    if isinstance(surface, knots.Knotted):
        model, details["proved"] = knots.finished_model(sample, surface, rng, monitor)
    else:
        model = creases.finished_model(sample, surface)
    short = wanted is not None and len(model.areas) < wanted and not monitor.timed_out
    notes = [f"Found {len(model.areas)} of the {wanted} areas asked for: with more, {reason}."] * short
    return Solution(model, epsilon, delta, notes, details)


def refitted(model: CALF, data: Observations, settings: Settings) -> CALF:
    """The same edges and kept slopes, with planes from other rows that still meet at them."""
    kept = np.flatnonzero(np.any([function.coef for function in model.functions], axis=0))
    facets = [
        (weights, limit) for area in model.areas for weights, limit in zip(area.region.A, area.region.b, strict=True)
    ]
    if any(np.count_nonzero(weights) > 1 for weights, _ in facets):
        return creases.stretched(model, data, kept)
    places = {(int(np.abs(weights).argmax()), float(limit / weights.sum())) for weights, limit in facets}
    return knots.knotted_model(data, sorted(places), kept, settings.slope_signs)


def _surfaces(sample: Sample, most: int, rng: np.random.Generator, monitor: Monitor) -> Iterator[Surface]:
    """The plainest comes first."""
    settings, space = sample.settings, sample.space
    found = list(knots.knotted_surfaces(space, most, settings, monitor))
    yield from found
    if space.oblique and settings.slope_signs is None:
        price = 0 if space.any_edges else space.prices.slanting(min(found, key=lambda s: s.score).mse)
        yield from creases.creased_surfaces(space, most, settings.max_edge_features, price, rng, monitor)
