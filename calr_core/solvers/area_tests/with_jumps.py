"""The test for an area, put to a finished model: a p-value for having any area, and one for each.

The search stops its draws once it can decide. Here they run to the end, and the areas may come from any solver.
"""

import math
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from calr_core.arrays import Array
from calr_core.model import CALF
from calr_core.observations import Observations
from calr_core.regression.significance import bootstrap_p
from calr_core.regression.terms import Terms
from calr_core.solvers.common import p_values
from calr_core.solvers.common.rows import Rows
from calr_core.solvers.problem import Problem
from calr_core.solvers.search.finish import SETTLED_VALUES
from calr_core.solvers.search.fit import SharedFit
from calr_core.solvers.search.given import starting_fit
from calr_core.solvers.search.moves import grown, without_area
from calr_core.solvers.search.regions import fit_of, with_edges_of
from calr_core.solvers.search.scan import Scan
from calr_core.solvers.search.stages import searched_rows
from calr_core.solvers.settings import Settings


class AreaTest:
    """The p-values of a model whose planes may jump. ``data`` has the inliers: no wild row, and no copy."""

    def __init__(self, model: CALF, data: Observations, settings: Settings) -> None:
        problem = Problem(data)
        regions = [area.region for area in model.areas]
        # These limit the rules' length, which has no bearing on chance.
        settings = replace(with_edges_of(regions, problem, settings), max_facets=None)
        if settings.known_edges is None:
            self.rows = searched_rows(problem, settings, in_sets=True)
        else:
            # A faint jump at a known edge deserves more rows than a search can afford.
            self.rows = Rows.sampled(problem, settings, SETTLED_VALUES // max(problem.d, 10))
            self.rows.keep_the_strongest_slopes()
        self.fit = fit_of(regions, self.rows)
        self.can_vary = problem.target_varies and problem.d > 0

    @cached_property
    def any_area(self) -> float:
        """Against one plane. Without an area in the model, it is that of the best one that the search can find."""
        if not self.can_vary:
            return 1.0
        start = starting_fit(self.rows)
        if not start.n_areas:
            return self._if_sought(start, self.fit) if self.fit.n_areas else self._of_the_best_area(start)
        one_plane = self.rows.regression(self.rows.shared_terms(1).design(self.rows.table, 0 * start.labels))
        given = p_values.p_value_if_given(self.rows, one_plane, start.regression, start.selection.log_choices)
        if self.fit.n_areas <= start.n_areas:
            return given
        return min(given, self._if_sought(start, self.fit))

    @cached_property
    def each_area(self) -> list[float]:
        """For each area, against the model without it."""
        if self.fit.n_areas == 1 or not self.can_vary:
            return [self.any_area] * self.fit.n_areas
        return [self._of_area(area) for area in range(self.fit.n_areas)]

    @cached_property
    def drift(self) -> p_values.Drift | None:
        """The order, if any, in which the model's residuals seem to be correlated."""
        return None if self.fit.is_exact else p_values.drift_in(self.rows, self.fit.regression)

    @property
    def clear_drift(self) -> dict[str, Any]:
        """As in a solution's details."""
        return p_values.drift_facts(self.rows, self.fit.regression).get("drift", {})

    def _of_the_best_area(self, plane: SharedFit) -> float:
        """For a model with no area: the p-value of the best one that a scan finds."""
        if plane.is_exact or plane.regression.freedom < 2:
            return 1.0
        best = grown(plane, Scan(plane))
        return 1.0 if best is None else self._if_sought(plane, best, is_the_best=True)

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
            design = Terms(supports, terms.columns, terms.origins).design(self.rows.table, fit.labels)
            p = p_values.p_value_if_given(self.rows, self.rows.regression(design), fit.regression, log_choices)
            largest = max(largest, p)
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

    def _if_sought(self, smaller: SharedFit, larger: SharedFit, is_the_best: bool = False) -> float:
        """The p-value of the larger fit, allowing for the search.

        ``is_the_best`` says that a scan has just found it.
        """
        log_choices = max(larger.log_choices - smaller.log_choices, math.log(max(len(self.rows.axes), 1)))
        before = smaller.regression
        after = larger.regression
        own_gain = math.inf if is_the_best else (before.squared_error - after.squared_error) / before.variance
        draws = partial(_bootstrap_p, smaller, own_gain) if self.rows.axes else None
        return p_values.p_value(self.rows, before, after, log_choices, draws, tau=0.0)


def _bootstrap_p(smaller: SharedFit, own_gain: float, tau: float) -> float:
    """The wild bootstrap's p-value for an area that gains ``own_gain`` noise variances over the smaller fit."""
    scan = Scan(smaller)

    def largest_gains(samples: Array) -> Array:
        gains = scan.largest_gains(samples)
        # The first sample is the data. An area gets no credit for a better one that the data may have elsewhere.
        gains[0] = min(gains[0], own_gain)
        return gains

    return bootstrap_p(smaller.regression, largest_gains, smaller.rows.groups, tau)
