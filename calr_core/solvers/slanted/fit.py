"""A layout's planes and its score: n log(leave-one-out MSE), plus a price for each part."""

import math
from functools import cached_property

import numpy as np

from calr_core.arrays import Array
from calr_core.model.polyhedron import without_redundant_facets
from calr_core.regression.constraints import within_signs
from calr_core.solvers.kernels.sides import behind_facets, either_side, located, pulls
from calr_core.solvers.kernels.sums import RIDGE, group_sums, own_errors, solved
from calr_core.solvers.layout import Layout
from calr_core.solvers.slanted.space import LEAST_MSE, Space


class Fit:
    """A disjoint layout, fitted. A lower ``score`` is better, and one that breaks a limit is infinite.

    ``cost`` has shape (functions, rows): the weighted squared error of each row under each function, with the row
    left out of its own function's fit.
    """

    def __init__(self, space: Space, layout: Layout) -> None:
        self.space, self.layout = space, layout.compact()
        self.n_areas, self.is_tidy = layout.n_areas, False
        self.above = self.layout.cuts @ space.columns > 0
        self.violations, self.labels = located(self.above, self.layout.signs)
        self.sums = group_sums(space.products, self.labels[None], self.n_areas + 1)[0]
        self.counts = self.sums[:, -1]
        self.planes, self.inverses = solved(self.sums, space.p)
        for label in np.flatnonzero((self.planes * space.signs < 0).any(axis=1)) if len(space.signs) else ():
            self.planes[label] = within_signs(self.planes[label], self.inverses[label], space.signs)
        self.coefficients = coefficients_in(self.inverses)
        self.errors, self.own_cost = own_errors(
            space.design, space.t, space.weights, self.labels, self.planes, self.inverses
        )
        self.mse = max(float(self.own_cost.sum()) / space.n, LEAST_MSE)
        self.price = space.prices.layout(self.layout, self.coefficients, self.counts, self.mse)
        self.score = space.n * math.log(self.mse) + self.price
        if self.n_areas and (self.counts.min() < space.min_rows or self._too_many_facets()):
            self.score = math.inf

    @cached_property
    def cost(self) -> Array:
        cost = self.space.residuals(self.planes)
        cost *= cost
        cost *= self.space.weights
        cost.put(self.labels * np.intp(self.space.n) + np.arange(self.space.n), self.own_cost)
        return cost

    def either_side(self, index: int) -> Array:
        return either_side(self.above, self.layout.signs, self.violations, index)

    def pull(self, index: int) -> Array:
        """How many MSEs more each row costs below one cut than above it; NaN where the cut decides nothing."""
        return pulls(self.either_side(index), self.cost, self.mse)

    def behind_facets(self, values: Array) -> Array:
        return behind_facets(self.above, self.layout.signs, self.violations, values)

    def _too_many_facets(self) -> bool:
        limit, signs = self.space.max_facets, self.layout.signs
        if limit is None:
            return False
        for area in np.flatnonzero(self.layout.conditions() > limit).tolist():
            needed = self.behind_facets(np.ones(self.violations.shape))[area, signs[area] != 0] > 0
            if needed.sum() > limit or len(without_redundant_facets(self.layout.region(area), needed).b) > limit:
                return True
        return False


def coefficients_in(inverses: Array) -> Array:
    """How many coefficients each fit's rows fix. The ridge alone holds the others."""
    return inverses.shape[1] - RIDGE * inverses[:, 1:, 1:].trace(axis1=1, axis2=2)


def better(first: Fit, second: Fit, margin: float = 0.0) -> Fit:
    """The first fit, unless the second's score is lower by the margin."""
    return second if second.score < first.score - margin - 1e-6 else first
