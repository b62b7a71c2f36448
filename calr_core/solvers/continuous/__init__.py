"""The general solver for a model with no jump anywhere. docs/search.md says which layouts it tries."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from calr_core.errors import CALRError
from calr_core.model import CALF
from calr_core.observations import Observations
from calr_core.solvers.continuous import creases, knots
from calr_core.solvers.continuous.surface import Surface
from calr_core.solvers.continuous.testing import SurfaceTest
from calr_core.solvers.monitor import Monitor
from calr_core.solvers.planes import distance_between
from calr_core.solvers.problem import Problem, Solution
from calr_core.solvers.search import chance, report
from calr_core.solvers.search.limits import Limits
from calr_core.solvers.settings import Settings
from calr_core.solvers.slanted.prices import slanting_price
from calr_core.solvers.slanted.sample import Sample


def solve(problem: Problem, settings: Settings, monitor: Monitor) -> Solution:
    """Take ever larger surfaces while they pass τ and δ, up to the wanted size."""
    sample, wanted = Sample(problem, settings), settings.n_areas
    if any(column not in problem.columns[sample.sloping] for column, _ in settings.known_edges or ()):
        raise CALRError("With continuous=True a known edge is a change of slope. Add its column to plane_features.")
    most = settings.max_areas if wanted is None else wanted
    plainest, *larger = _surfaces(sample, most, monitor)
    larger = [surface for surface in larger if plainest.n_areas < surface.n_areas <= most and surface.score < np.inf]
    test, limits = SurfaceTest(sample), Limits(settings, problem)
    surface, refused_by, refused_p, refused_size = plainest, "", math.nan, 0.0
    for option in _best_of_each_size(larger, by_error=wanted is not None and settings.tau == 1):
        if isinstance(option, creases.Creased) and wanted is None and option.score > surface.score:
            # A crease is harder to read, and must earn its price as well.
            continue
        distance = _least_distance(option, limits.epsilon(option.residuals))
        size = limits.size(
            (surface.error - option.error) / option.space.n, len(option.bends) - len(surface.bends), distance
        )
        p = test.p_value(surface, option, settings.tau) if settings.tau < 1 else 0.0
        if p <= settings.tau and limits.admits(size, option.residuals):
            surface, refused_by = option, ""
        elif not refused_by:
            refused_by, refused_p, refused_size = "tau" if p > settings.tau else "delta", p, size

    monitor.report(0.95, "Fitting the planes")
    details: dict[str, Any] = chance.drift_facts(test.rows, test.regression(surface)) if settings.tau < 1 else {}
    if refused_by:
        details |= report.turned_down(refused_by, refused_p, refused_size * problem.y_scale)
    if isinstance(surface, knots.Knotted):
        model, details["proved"] = knots.finished_model(sample, surface, monitor)
    else:
        model = creases.finished_model(sample, surface)
    found, notes = len(model.areas), []
    if wanted is not None and found < wanted and not monitor.timed_out:
        notes.append(report.fewer_than_asked(found, wanted, refused_by, surface.space.min_rows))
    elif wanted is None and refused_by == "delta" and refused_size > 0:
        notes.append(report.left_out_by_delta(refused_size * problem.y_scale, found))
    return Solution(model, *limits.in_units(surface.residuals), notes, details)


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
    settings, space = sample.settings, sample.space
    found = list(knots.knotted_surfaces(space, most, settings, monitor))
    yield from found
    if space.oblique and settings.slope_signs is None:
        price = 0 if space.any_edges else slanting_price(space.n, min(found, key=lambda s: s.score).mse)
        yield from creases.creased_surfaces(space, most, settings.max_edge_features, price, sample.rng, monitor)
