"""Surfaces that are the largest, or the least, of two or three planes. Their edges may slant."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from calr_core.arrays import Array
from calr_core.model import CALF, Area, LinearFunction
from calr_core.model.calf import with_functions
from calr_core.model.polyhedron import without_redundant_facets
from calr_core.observations import Observations
from calr_core.regression.planes import plane_of
from calr_core.solvers.continuous.surface import Surface
from calr_core.solvers.monitor import Monitor
from calr_core.solvers.slanted.bends import MOST_PLANES, best_maximum, crossing_layout
from calr_core.solvers.slanted.sample import Sample
from calr_core.solvers.slanted.space import Space

# Times log n, for each number that sets a plane apart from the first.
TERM_PRICE = 1.5
ROUNDS = 12


class Creased(Surface):
    """Each row lies under the highest of ``planes``, of which the first is 0. They differ in the ``used`` terms.

    The fit lets them differ freely, so it only meets at the edges once ``planes`` has stopped changing.
    """

    def __init__(self, space: Space, planes: Array, used: Array, price: float) -> None:
        self.planes, self.used, heights = planes, used, planes @ space.columns
        self.labels, blocks = heights.argmax(axis=0), np.arange((len(planes) - 1) * len(used)).reshape(-1, len(used))
        hinges = np.hstack([space.columns[used].T * (self.labels == k)[:, None] for k in range(1, len(planes))])
        price += TERM_PRICE * math.log(space.n) * blocks.size
        super().__init__(space, crossing_layout(planes), self.labels, hinges, price)
        self.bends = [(terms, self.coef[terms] @ space.columns[used]) for terms in blocks]
        self.turned = np.zeros_like(planes)
        self.turned[1:, used] = self.coef[blocks] * np.sign(np.sum(self.coef[blocks] * planes[1:, used]))
        self.joined = Surface(space, self.layout, self.labels, heights.max(axis=0)[:, None], price)
        self.score, self.error = self.joined.score, self.joined.error


def creased_surfaces(
    space: Space, most: int, most_columns: int | None, price: float, rng: np.random.Generator, monitor: Monitor
) -> Iterator[Creased]:
    """For each number of planes, the best crease on ever fewer predictors."""
    for count in range(2, min(MOST_PLANES, most + 1) + 1):
        monitor.advance(0.1, "Trying planes that meet")
        if monitor.out_of_time() or (planes := best_maximum(space, count, rng)) is None:
            return
        used, planes = np.flatnonzero(np.append(True, space.mixable & space.sloping)), planes - planes[0]
        while len(used) > 2:
            planes = planes * np.isin(np.arange(space.p), used)
            surface = _settled(Creased(space, planes, used, price), price)
            if len(used) - 1 <= (most_columns or space.d) and surface.layout.widths.all():
                yield surface
            certainty = sum(
                surface.coef[terms] ** 2 / surface.inverse[terms, terms].clip(min=1e-300) for terms, _ in surface.bends
            )
            used, planes = np.delete(used, 1 + np.argmin(np.asarray(certainty)[1:])), surface.planes


def finished_model(sample: Sample, surface: Surface) -> CALF:
    assert isinstance(surface, Creased)
    problem = sample.problem
    planes = surface.planes[np.argsort(-np.bincount(surface.labels), kind="stable")]
    layout, widened = sample.widened(crossing_layout(planes)), np.zeros((len(planes), problem.d + 1))
    widened[:, np.append(0, sample.columns + 1)] = planes
    default, *functions = map(problem.function_in_units, widened)
    regions = (problem.region_in_units(without_redundant_facets(layout.region(k))) for k in range(layout.n_areas))
    return stretched(CALF(default, tuple(map(Area, functions, regions))), problem.data, problem.columns[sample.sloping])


def stretched(model: CALF, data: Observations, kept: Array) -> CALF:
    """The best model with these edges: any plane on the ``kept`` predictors, plus a multiple of this one's creases."""
    terms = np.column_stack([data.X, model.predict(data.X) - model.default(data.X)])
    fit, base = plane_of(replace(data, X=terms), np.append(kept, data.X.shape[1])), model.default
    functions = [
        LinearFunction(
            fit.intercept + fit.coef[-1] * (function.intercept - base.intercept),
            fit.coef[:-1] + fit.coef[-1] * (function.coef - base.coef),
        )
        for function in model.functions
    ]
    return with_functions(model, functions)


def _settled(surface: Creased, price: float) -> Creased:
    """Gauss-Newton steps, shortened until they lower the error."""
    for _ in range(ROUNDS):
        scale = abs(surface.joined.coef[0])
        steps = (share * surface.turned + (1 - share) * scale * surface.planes for share in (1, 0.5, 0.2))
        trials = (Creased(surface.space, planes, surface.used, price) for planes in steps)
        if (moved := next((trial for trial in trials if trial.error < surface.error * (1 - 1e-5)), None)) is None:
            break
        surface = moved
    return surface
