"""Surfaces that are the largest, or the least, of two or three planes. Their edges may slant."""

from collections.abc import Iterator

import numpy as np

from calr_core.arrays import Array
from calr_core.cached import cached_property
from calr_core.model import Polyhedron
from calr_core.model.polyhedron import without_redundant_facets
from calr_core.regression.fit import Regression
from calr_core.solvers.common.layout import Layout
from calr_core.solvers.common.maxima import MOST_PLANES, best_maximum, crossing_layout
from calr_core.solvers.common.sample import Sample
from calr_core.solvers.common.space import Space
from calr_core.solvers.continuous.placing import beside_the_plane
from calr_core.solvers.monitor import Monitor
from calr_core.solvers.scoring.fit import SharedFit
from calr_core.solvers.scoring.units import in_units

ROUNDS = 12


class _Crease:
    """A plane, plus a multiple of the highest of some ``planes``, of which the first is 0.

    Attributes
    ----------
    used : the terms in which the planes differ. The first is the intercept.
    joined : the regression whose planes meet at the edges. Its first term is the crease.
    free : the regression whose regions differ freely in those terms, which shows how the planes should turn.
    """

    def __init__(self, space: Space, planes: Array, used: Array) -> None:
        self.space = space
        self.planes = planes
        self.used = used
        heights = planes @ space.columns
        self.labels = heights.argmax(axis=0)
        self.joined = beside_the_plane(space, heights.max(axis=0)[:, None])

    @cached_property
    def free(self) -> Regression:
        own_terms = [self.space.columns[self.used].T * (self.labels == k)[:, None] for k in range(1, len(self.planes))]
        return beside_the_plane(self.space, np.hstack(own_terms))

    def _by_area(self, values: Array) -> Array:
        """Shape (areas, used): the entries that belong to the free regression's own terms."""
        return values[: (len(self.planes) - 1) * len(self.used)].reshape(-1, len(self.used))

    def turned(self) -> Array:
        """The planes that the free regression asks for. They equal ``planes`` once the crease has settled."""
        differences = self._by_area(self.free.coefficients)
        turned = np.zeros_like(self.planes)
        # Where the surface is the least of its planes, the differences have the opposite sign.
        turned[1:, self.used] = differences * np.sign(np.sum(differences * self.planes[1:, self.used]))
        return turned

    def weakest_term(self) -> int:
        """The position in ``used`` of the predictor whose differences have the least sum of squared t-statistics."""
        squared_t = self.free.coefficients**2 / self.free.inverse.diagonal().clip(min=1e-300)
        return 1 + int(self._by_area(squared_t).sum(axis=0)[1:].argmin())

    def layout(self) -> Layout:
        """The plane with most rows is the default."""
        counts = np.bincount(self.labels, minlength=len(self.planes))
        return crossing_layout(self.planes[np.argsort(-counts, kind="stable")])


def creased_layouts(sample: Sample, most: int, monitor: Monitor) -> Iterator[Layout]:
    """For each number of planes, the best crease on ever fewer predictors."""
    space = sample.space
    for count in range(2, min(MOST_PLANES, most + 1) + 1):
        monitor.advance(0.1, "Trying planes that meet")
        planes = None if monitor.out_of_time() else best_maximum(space, count, sample.rng)
        if planes is None:
            return
        used = np.flatnonzero(np.append(True, space.mixable & space.sloping))
        planes = planes - planes[0]
        while len(used) > 2:
            crease = _settled(_Crease(space, planes * np.isin(np.arange(space.p), used), used))
            layout = crease.layout()
            if len(used) - 1 <= (sample.settings.max_edge_features or space.d) and layout.widths.min() > 1:
                yield sample.widened(layout)
            used = np.delete(used, crease.weakest_term())
            planes = crease.planes


def in_the_datas_units(fit: SharedFit) -> tuple[Layout, list[Polyhedron]]:
    """The crease's layout, and its areas."""
    problem = fit.rows.problem
    regions = [without_redundant_facets(fit.layout.region(area)) for area in range(fit.n_areas)]
    return in_units(fit.layout, problem), [problem.region_in_units(region) for region in regions]


def _settled(crease: _Crease) -> _Crease:
    """Gauss-Newton steps, shortened until they lower the error."""
    for _ in range(ROUNDS):
        present = abs(crease.joined.coefficients[0]) * crease.planes
        for share in (1, 0.5, 0.2):
            trial = _Crease(crease.space, share * crease.turned() + (1 - share) * present, crease.used)
            if trial.joined.squared_error < crease.joined.squared_error * (1 - 1e-5):
                crease = trial
                break
        else:
            break
    return crease
