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
from calr_core.solvers.common.maxima import MOST_PLANES, best_maximum, crossing_layout
from calr_core.solvers.common.sample import Sample
from calr_core.solvers.common.space import Space
from calr_core.solvers.continuous.surface import Surface
from calr_core.solvers.monitor import Monitor

# Times log n, for each number that sets a plane apart from the first.
TERM_PRICE = 1.5
ROUNDS = 12


class Creased(Surface):
    """A plane, plus a multiple of the highest of some ``planes``, of which the first is 0.

    As a ``Surface`` it lets the regions differ freely in the ``used`` terms, which shows how the planes should turn.

    Attributes
    ----------
    turned : the planes that this free fit asks for. They equal ``planes`` once the crease has settled.
    joined : the fit whose planes meet at the edges. The score and the error are its.
    """

    def __init__(self, space: Space, planes: Array, used: Array, price: float) -> None:
        self.planes = planes
        self.used = used
        heights = planes @ space.columns
        self.labels = heights.argmax(axis=0)
        areas = range(1, len(planes))
        hinges = np.hstack([space.columns[used].T * (self.labels == k)[:, None] for k in areas])
        terms_by_area = np.arange(hinges.shape[1]).reshape(len(areas), len(used))
        price += TERM_PRICE * math.log(space.n) * terms_by_area.size
        super().__init__(space, crossing_layout(planes), self.labels, hinges, price)
        self.bends = [(terms, self.coef[terms] @ space.columns[used]) for terms in terms_by_area]

        # Where the surface is the least of its planes, the differences have the opposite sign.
        differences = self.coef[terms_by_area]
        self.turned = np.zeros_like(planes)
        self.turned[1:, used] = differences * np.sign(np.sum(differences * planes[1:, used]))

        self.joined = Surface(space, self.layout, self.labels, heights.max(axis=0)[:, None], price)
        self.score = self.joined.score
        self.error = self.joined.error

    def weakest_term(self) -> int:
        """The position in ``used`` of the predictor whose differences have the least sum of squared t-statistics."""
        squared_t = [self.coef[terms] ** 2 / self.inverse[terms, terms].clip(min=1e-300) for terms, _ in self.bends]
        return 1 + int(np.argmin(np.sum(squared_t, axis=0)[1:]))


def creased_surfaces(
    space: Space, most: int, most_columns: int | None, price: float, rng: np.random.Generator, monitor: Monitor
) -> Iterator[Creased]:
    """For each number of planes, the best crease on ever fewer predictors."""
    for count in range(2, min(MOST_PLANES, most + 1) + 1):
        monitor.advance(0.1, "Trying planes that meet")
        planes = None if monitor.out_of_time() else best_maximum(space, count, rng)
        if planes is None:
            return
        used = np.flatnonzero(np.append(True, space.mixable & space.sloping))
        planes = planes - planes[0]
        while len(used) > 2:
            planes = planes * np.isin(np.arange(space.p), used)
            surface = _settled(Creased(space, planes, used, price), price)
            if len(used) - 1 <= (most_columns or space.d) and surface.layout.widths.all():
                yield surface
            used = np.delete(used, surface.weakest_term())
            planes = surface.planes


def finished_model(sample: Sample, surface: Surface) -> CALF:
    """The crease in the data's units, fitted to all rows. The plane with most rows is the default."""
    assert isinstance(surface, Creased)
    problem = sample.problem
    planes = surface.planes[np.argsort(-np.bincount(surface.labels), kind="stable")]
    layout = sample.widened(crossing_layout(planes))
    widened = np.zeros((len(planes), problem.d + 1))
    widened[:, np.append(0, sample.columns + 1)] = planes
    default, *functions = map(problem.function_in_units, widened)
    regions = (problem.region_in_units(without_redundant_facets(layout.region(k))) for k in range(layout.n_areas))
    return stretched(CALF(default, tuple(map(Area, functions, regions))), problem.data, problem.columns[sample.sloping])


def stretched(model: CALF, data: Observations, kept: Array) -> CALF:
    """The best model with these edges: any plane on the ``kept`` predictors, plus a multiple of this one's creases."""
    terms = np.column_stack([data.X, model.predict(data.X) - model.default(data.X)])
    fit = plane_of(replace(data, X=terms), np.append(kept, data.X.shape[1]))
    base = model.default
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
        for share in (1, 0.5, 0.2):
            planes = share * surface.turned + (1 - share) * scale * surface.planes
            trial = Creased(surface.space, planes, surface.used, price)
            if trial.error < surface.error * (1 - 1e-5):
                surface = trial
                break
        else:
            break
    return surface
