"""The test for an area, put to a finished model: the p-values that its search did not need, or no search gave."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from calr_core.cached import cached_property
from calr_core.model import CALF
from calr_core.observations import Observations
from calr_core.regression.areas import AreaRegression
from calr_core.regression.dependence.drift import Order
from calr_core.regression.terms import Terms
from calr_core.solvers.common.layout import Layout, grid_layout
from calr_core.solvers.common.rows import Rows
from calr_core.solvers.problem import Problem
from calr_core.solvers.proposers import upright_proposers
from calr_core.solvers.proposers.dropping import without_area
from calr_core.solvers.proposers.thresholds import settled
from calr_core.solvers.scoring.dependences import drift_facts, drift_of
from calr_core.solvers.scoring.fit import SharedFit, best_of
from calr_core.solvers.scoring.p_values import AreaTest, p_value_if_given
from calr_core.solvers.scoring.units import laid_over, with_terms_of
from calr_core.solvers.search.finish import SETTLED_VALUES
from calr_core.solvers.search.start import plainest_fit
from calr_core.solvers.settings import Settings


class FinishedTest:
    """``data`` has the inliers: no wild row, and no copy. The ``layout`` and the ``regression`` are the model's."""

    def __init__(
        self, model: CALF, layout: Layout, regression: AreaRegression, data: Observations, settings: Settings
    ) -> None:
        problem = Problem(data)
        # These limit the rules' length, which has no bearing on chance.
        settings = replace(settings, max_facets=None, n_areas=None, max_areas=1)
        if settings.known_edges is None:
            self.rows = Rows.for_a_search(problem, settings)
        else:
            # A faint jump at a known edge deserves more rows than a search can afford.
            self.rows = Rows.sampled(problem, settings, SETTLED_VALUES // max(problem.d, 10))
            self.rows.keep_the_strongest_slopes()
        self.fit = with_terms_of(regression, laid_over(layout, [area.region for area in model.areas], self.rows))
        self.can_vary = problem.target_varies and problem.d > 0
        self._test = AreaTest(were_given=True)

    @cached_property
    def any_area(self) -> float:
        """Against one plane. Without an area in the model, it is that of the best one that the search can find."""
        if not self.can_vary:
            return 1.0
        start = plainest_fit(self.rows)
        if not start.n_areas:
            if not self.fit.n_areas:
                return self._of_the_best_area(start)
            # Surplus areas make the test of the whole model cautious, and must not hide one that is there.
            return min(self._if_sought(start, fit) for fit in (self.fit, self._strongest_area()))

        one_plane = start.with_only(self.rows.shared_terms(start.regions))
        given = p_value_if_given(one_plane, start, start.selection.log_choices)
        if self.fit.n_areas <= start.n_areas:
            return given
        return min(given, self._if_sought(start, self.fit))

    @cached_property
    def each_area(self) -> list[float]:
        """For each area, against the model without it. Among knots, an area is judged by those at which it begins."""
        fit = self.fit
        if fit.n_areas == 1 or not self.can_vary:
            return [self.any_area] * fit.n_areas
        if self.rows.settings.continuous and not fit.is_slanted:
            of_knots = np.array([self._of_knot(index) for index in range(len(fit.axes))])
            return [float(of_knots[sides < 0].max()) for sides in fit.layout.sides]
        return [self._of_area(area) for area in range(fit.n_areas)]

    def drift_along(self, predictors: Sequence[int]) -> Order | None:
        """The order, if any, in which the residuals seem correlated: that of the given time, or of one of these."""
        among = np.flatnonzero(self.rows.problem.marked(predictors)).tolist()
        return None if self.fit.is_exact else drift_of(self.rows).clearest_order(self.fit.regression, among)

    @property
    def clear_drift(self) -> dict[str, Any]:
        """As in a solution's details."""
        return drift_facts(self.rows, self.fit.regression).get("drift", {})

    def _strongest_area(self) -> SharedFit:
        """The one area that fits best on any side of the model's own cuts, or as one of the model's own areas."""
        fit = self.fit
        if fit.n_areas == 1 or self.rows.settings.continuous:
            return fit
        options = [*fit.layout.sides, *-np.eye(len(fit.axes))]
        alone = (fit.neighbour(Layout(fit.layout.cuts, sides[None])) for sides in options)
        return min([each for each in alone if each.score < np.inf], key=lambda each: each.score, default=fit)

    def _of_the_best_area(self, plane: SharedFit) -> float:
        """For a model with no area: the p-value of the best one that one step of the search finds."""
        if plane.is_exact or plane.regression.freedom < 2:
            return 1.0
        test = AreaTest()
        proposers = upright_proposers(self.rows)
        best = best_of(offer for proposer in proposers for offer in proposer.larger(plane, test.scan(plane)))
        return 1.0 if best is None else test.p_value(plane, best, with_draws=True)

    def _of_knot(self, index: int) -> float:
        """Against the surface without this knot. If it was sought, the others may first move to make up for it."""
        fit = self.fit
        others = np.delete(fit.layout.cuts, index, axis=0)
        if index >= len(self.rows.given):
            smaller = fit.neighbour(grid_layout(others, others[:, 1:].argmax(axis=1)))
            return self._if_sought(settled(smaller), fit)
        terms = fit.selection.terms
        is_its_kink = (terms.columns == fit.kink_columns[index]) & (terms.origins == fit.places[index])
        return self._if_given(terms.take(terms.are_shared | ~is_its_kink), log_choices=0.0)

    def _of_area(self, area: int) -> float:
        """The p-value of one area, indexed from 0."""
        fit = self.fit
        is_given = not fit.layout.sides[area, len(self.rows.given) :].any()
        smaller = None if is_given else without_area(fit, area)
        if smaller is not None:
            return self._if_sought(smaller, fit)

        # The area cannot go, so it takes the plane of a neighbour. It must differ from the most similar one.
        log_choices = (fit.selection.log_choices if is_given else fit.log_choices) / fit.n_areas
        terms = fit.selection.terms
        largest = 0.0
        for neighbour in self._neighbours(area, is_given):
            supports = terms.supports.copy()
            supports[area + 1] = supports[neighbour]
            largest = max(largest, self._if_given(Terms(supports, terms.columns, terms.origins), log_choices))
        return largest

    def _neighbours(self, area: int, is_given: bool) -> list[int]:
        """For a cell between known edges, the regions just below it. Otherwise, all others in its own cell."""
        sides = self.fit.region_sides[:, : len(self.rows.given)]
        crossed = sides != sides[area + 1]
        if is_given:
            marked = (crossed.sum(axis=1) == 1) & (crossed & (sides > 0)).any(axis=1)
        else:
            marked = ~crossed.any(axis=1)
        return [label for label in np.flatnonzero(marked).tolist() if label != area + 1] or [0]

    def _if_given(self, fewer: Terms, log_choices: float) -> float:
        """Against the same areas with fewer terms."""
        return p_value_if_given(self.fit.with_only(fewer), self.fit, log_choices)

    def _if_sought(self, smaller: SharedFit, larger: SharedFit) -> float:
        return self._test.p_value(smaller, larger, with_draws=bool(self.rows.axes))
