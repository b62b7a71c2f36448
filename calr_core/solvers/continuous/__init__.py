"""The general solver for a model with no jump anywhere. docs/search.md says which layouts it tries."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from calr_core.errors import CALRError
from calr_core.model import CALF
from calr_core.observations import Observations
from calr_core.solvers.common import p_values
from calr_core.solvers.common.limits import Limits
from calr_core.solvers.common.notes import fewer_than_asked, left_out_by_delta, turned_down
from calr_core.solvers.common.prices import slanting_price
from calr_core.solvers.common.sample import Sample
from calr_core.solvers.common.trial_planes import distance_between
from calr_core.solvers.continuous import creases, knots
from calr_core.solvers.continuous.surface import Surface
from calr_core.solvers.continuous.surface_test import SurfaceTest
from calr_core.solvers.monitor import Monitor
from calr_core.solvers.problem import Problem, Solution
from calr_core.solvers.settings import Settings


class _Refusal(NamedTuple):
    """Why the first surface beyond the chosen one was turned down. ``by`` is "tau" or "delta"."""

    by: str
    p: float
    size: float


def solve(problem: Problem, settings: Settings, monitor: Monitor) -> Solution:
    """Take ever larger surfaces while they pass τ and δ, up to the wanted size."""
    sample = Sample(problem, settings)
    may_slope = problem.columns[sample.sloping]
    if any(column not in may_slope for column, _ in settings.known_edges or ()):
        raise CALRError("With continuous=True a known edge is a change of slope. Add its column to plane_features.")
    wanted = settings.n_areas
    most = settings.max_areas if wanted is None else wanted

    plainest, *larger = _surfaces(sample, most, monitor)
    larger = [surface for surface in larger if plainest.n_areas < surface.n_areas <= most and surface.score < np.inf]
    test = SurfaceTest(sample)
    limits = Limits(settings, problem)
    surface, refusal = _largest_that_passes(plainest, larger, test, limits, settings)

    monitor.report(0.95, "Fitting the planes")
    details: dict[str, Any] = {}
    if settings.tau < 1:
        details |= p_values.drift_facts(test.rows, test.regression(surface))
    if refusal is not None:
        details |= turned_down(refusal.by, refusal.p, refusal.size * problem.y_scale)
    if isinstance(surface, knots.Knotted):
        model, details["proved"] = knots.finished_model(sample, surface, monitor)
    else:
        model = creases.finished_model(sample, surface)

    found = len(model.areas)
    notes = []
    if wanted is not None and found < wanted and not monitor.timed_out:
        notes.append(fewer_than_asked(found, wanted, refusal.by if refusal else "", surface.space.min_rows))
    elif wanted is None and refusal is not None and refusal.by == "delta" and refusal.size > 0:
        notes.append(left_out_by_delta(refusal.size * problem.y_scale, found))
    return Solution(model, *limits.in_units(surface.residuals), notes, details)


def _largest_that_passes(
    plainest: Surface, larger: list[Surface], test: SurfaceTest, limits: Limits, settings: Settings
) -> tuple[Surface, _Refusal | None]:
    """From the smallest up, each surface is tested against the last one that passed."""
    is_forced = settings.n_areas is not None and settings.tau == 1
    surface = plainest
    refusal = None
    for option in _best_of_each_size(larger, by_error=is_forced):
        if isinstance(option, creases.Creased) and settings.n_areas is None and option.score > surface.score:
            # A crease is harder to read, and must earn its price as well.
            continue
        fall_in_mse = (surface.error - option.error) / option.space.n
        distance = _least_distance(option, limits.epsilon(option.residuals))
        size = limits.size(fall_in_mse, len(option.bends) - len(surface.bends), distance)
        p = test.p_value(surface, option, settings.tau) if settings.tau < 1 else 0.0
        if p <= settings.tau and limits.accepts(size, option.residuals):
            surface = option
            refusal = None
        elif refusal is None:
            refusal = _Refusal("tau" if p > settings.tau else "delta", p, size)
    return surface, refusal


def _best_of_each_size(surfaces: list[Surface], by_error: bool) -> list[Surface]:
    best: dict[int, Surface] = {}
    for surface in sorted(surfaces, key=lambda surface: surface.error if by_error else surface.score):
        best.setdefault(surface.n_areas, surface)
    return [best[size] for size in sorted(best)]


def _least_distance(surface: Surface, band: float) -> float:
    """The least distance between the planes on the two sides of an edge that was sought."""
    distances = []
    for terms, change in surface.bends:
        beyond = surface.design[:, terms].any(axis=1)
        misses = np.array([surface.residuals + change * beyond, surface.residuals - change * ~beyond])
        distances.append(distance_between(misses, band))
    return min(distances, default=np.inf)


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


def _surfaces(sample: Sample, most: int, monitor: Monitor) -> Iterator[Surface]:
    """The plainest comes first."""
    settings = sample.settings
    space = sample.space
    found = list(knots.knotted_surfaces(space, most, settings, monitor))
    yield from found
    if space.oblique and settings.slope_signs is None:
        price = 0 if space.any_edges else slanting_price(space.n, min(found, key=lambda s: s.score).mse)
        yield from creases.creased_surfaces(space, most, settings.max_edge_features, price, sample.rng, monitor)
