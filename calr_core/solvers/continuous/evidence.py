"""The p-values of a finished model with no jump, whose edges are knots."""

from functools import cached_property

import numpy as np

from calr_core.model import CALF
from calr_core.observations import Observations
from calr_core.regression.fit import Regression
from calr_core.solvers.continuous.knots import Knotted
from calr_core.solvers.continuous.placing import best_addition, settled
from calr_core.solvers.continuous.testing import SurfaceTest
from calr_core.solvers.search import chance
from calr_core.solvers.search.evidence import Evidence
from calr_core.solvers.settings import Settings
from calr_core.solvers.slanted.sample import Sample

Knot = tuple[int, float]


class KnotEvidence(Evidence):
    """An area's p-value is that of the knot where it begins."""

    def __init__(self, model: CALF, data: Observations, settings: Settings) -> None:
        super().__init__(model, data, settings)
        self.model = model

    @cached_property
    def any_area(self) -> float:
        if not self.can_vary:
            return 1.0
        space, test = self._test.sample.space, self._test
        surface = self._surface
        if not surface.knots:
            columns = space.axes[(space.free & space.sloping)[space.axes]].tolist()
            surface = Knotted(space, settled(space, best_addition(space, [], columns)))
        p_values = [1.0]
        if surface.sought:
            p_values.append(test.p_value(Knotted(space, []), surface, tau=0.0))
        if space.known:
            p_values.append(self._if_given(Knotted(space, []), space.known))
        return min(p_values)

    @cached_property
    def each_area(self) -> list[float]:
        return [max(map(self._of_knot, knots), default=self.any_area) for knots in self._lower_knots]

    @cached_property
    def _test(self) -> SurfaceTest:
        return SurfaceTest(Sample(self.rows.problem, self.rows.settings))

    @cached_property
    def _lower_knots(self) -> list[list[Knot]]:
        """For each area, the knots that bound it from below, as the solver's sample has them."""
        problem, sample = self.rows.problem, self._test.sample
        seen, found = problem.columns[sample.columns].tolist(), []
        known = dict(zip(self.rows.settings.known_edges or (), sample.space.known, strict=True))
        for area in self.model.areas:
            knots = []
            for facet, position in zip(*np.nonzero(area.region.A < 0), strict=True):
                value = float(area.region.b[facet] / area.region.A[facet, position])
                if position in seen:
                    column = sample.columns[seen.index(position)]
                    place = float((value - problem.centre[column]) / problem.scale[column])
                    knots.append(known.get((int(position), value), (seen.index(position), place)))
            found.append(knots)
        return found

    @cached_property
    def _surface(self) -> Knotted:
        space = self._test.sample.space
        return Knotted(space, sorted({knot for knots in self._lower_knots for knot in knots} - set(space.known)))

    def _of_knot(self, knot: Knot) -> float:
        surface, space = self._surface, self._test.sample.space
        if knot in space.known:
            return self._if_given(surface, [knot])
        others = settled(space, [other for other in surface.sought if other != knot])
        return self._test.p_value(Knotted(space, others), surface, tau=0.0)

    def _if_given(self, surface: Knotted, knots: list[Knot]) -> float:
        larger = self._test.regression(surface)
        design = np.delete(larger.design, [surface.knots.index(knot) for knot in knots], axis=1)
        return chance.p_value_if_given(self._test.rows, Regression(design, larger.target, larger.noise), larger, 0.0)
