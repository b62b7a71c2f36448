"""The p-values of a finished model with no jump, whose edges are knots."""

from functools import cached_property

import numpy as np

from calr_core.model import CALF
from calr_core.observations import Observations
from calr_core.regression.fit import Regression
from calr_core.solvers.area_tests.with_jumps import AreaTest
from calr_core.solvers.common import p_values
from calr_core.solvers.common.sample import Sample
from calr_core.solvers.continuous.knots import Knotted
from calr_core.solvers.continuous.placing import best_addition, settled
from calr_core.solvers.continuous.surface_test import SurfaceTest
from calr_core.solvers.settings import Settings

Knot = tuple[int, float]


class KnotTest(AreaTest):
    """An area's p-value is that of the knot where it begins."""

    def __init__(self, model: CALF, data: Observations, settings: Settings) -> None:
        super().__init__(model, data, settings)
        self.model = model

    @cached_property
    def any_area(self) -> float:
        if not self.can_vary:
            return 1.0
        space = self._test.sample.space
        test = self._test
        surface = self._surface
        if not surface.knots:
            columns = space.knot_columns
            surface = Knotted(space, settled(space, best_addition(space, [], columns)))
        found = [1.0]
        if surface.sought:
            found.append(test.p_value(Knotted(space, []), surface, tau=0.0))
        if space.known:
            found.append(self._if_given(Knotted(space, []), space.known))
        return min(found)

    @cached_property
    def each_area(self) -> list[float]:
        return [max(map(self._of_knot, knots), default=self.any_area) for knots in self._lower_knots]

    @cached_property
    def _test(self) -> SurfaceTest:
        return SurfaceTest(Sample(self.rows.problem, self.rows.settings))

    @cached_property
    def _lower_knots(self) -> list[list[Knot]]:
        """For each area, the knots that bound it from below."""
        found = []
        for area in self.model.areas:
            region = area.region
            facets, positions = np.nonzero(region.A < 0)
            values = region.b[facets] / region.A[facets, positions]
            knots = map(self._as_a_knot, positions.tolist(), values.tolist())
            found.append([knot for knot in knots if knot is not None])
        return found

    def _as_a_knot(self, position: int, value: float) -> Knot | None:
        """An edge in the data's units as the solver's sample has it, or None if the sample lacks its predictor."""
        problem = self.rows.problem
        sample = self._test.sample
        seen = problem.columns[sample.columns].tolist()
        if position not in seen:
            return None
        known = dict(zip(self.rows.settings.known_edges or (), sample.space.known, strict=True))
        if (position, value) in known:
            return known[position, value]
        column = sample.columns[seen.index(position)]
        return seen.index(position), float((value - problem.centre[column]) / problem.scale[column])

    @cached_property
    def _surface(self) -> Knotted:
        space = self._test.sample.space
        return Knotted(space, sorted({knot for knots in self._lower_knots for knot in knots} - set(space.known)))

    def _of_knot(self, knot: Knot) -> float:
        """Against the surface without this knot, once the others have moved to make up for it."""
        surface = self._surface
        space = self._test.sample.space
        if knot in space.known:
            return self._if_given(surface, [knot])
        others = settled(space, [other for other in surface.sought if other != knot])
        return self._test.p_value(Knotted(space, others), surface, tau=0.0)

    def _if_given(self, surface: Knotted, knots: list[Knot]) -> float:
        """The p-value of these known knots together. They were not sought, so a plain test does."""
        larger = self._test.regression(surface)
        design = np.delete(larger.design, [surface.knots.index(knot) for knot in knots], axis=1)
        return p_values.p_value_if_given(self._test.rows, Regression(design, larger.target, larger.noise), larger, 0.0)
