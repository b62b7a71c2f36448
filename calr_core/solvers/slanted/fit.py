"""A layout with a whole plane for each region, and its score: n log(leave-one-out MSE), plus a price for each part."""

import math

import numpy as np

from calr_core.arrays import Array
from calr_core.cached import cached_property
from calr_core.regression.constraints import within_signs
from calr_core.solvers.common.layout import Layout
from calr_core.solvers.common.layout_fit import LayoutFit
from calr_core.solvers.common.prices import TERM_PRICE
from calr_core.solvers.common.space import LEAST_MSE, Space
from calr_core.solvers.kernels.sums import RIDGE, group_sums, own_errors, solved


class WholePlanesFit(LayoutFit):
    """Each region has the least-squares plane of its own rows. That is quick to refit, which the slanted search needs.

    Attributes
    ----------
    sums : for each region, its rows' cross-products, as in ``Space``.
    errors, own_cost : each row's weighted squared error under its own plane, when fitted with it and without it.
    score : lower is better. It is infinite if the layout breaks a limit.
    is_tidy : whether ``improve.tidy`` has nothing left to do.
    """

    def __init__(self, space: Space, layout: Layout) -> None:
        layout = layout.compact()
        super().__init__(layout, above=layout.cuts @ space.columns > 0)
        self.space = space
        self.is_tidy = False
        self.sums = group_sums(space.products, self.labels[None], self.n_areas + 1)[0]
        self.counts = self.sums[:, -1]

        self.planes, self.inverses = solved(self.sums, space.p)
        if len(space.slope_signs):
            has_a_wrong_sign = (self.planes * space.slope_signs < 0).any(axis=1)
            for label in np.flatnonzero(has_a_wrong_sign):
                self.planes[label] = within_signs(self.planes[label], self.inverses[label], space.slope_signs)
        self.errors, self.own_cost = own_errors(
            space.design, space.t, space.weights, self.labels, self.planes, self.inverses
        )

        prices = space.prices
        self.price = prices.bend if layout.bent else float(prices.cuts(layout.cuts).sum())
        self.price += prices.condition * layout.conditions().sum() + TERM_PRICE * coefficients_in(self.inverses).sum()
        self.score = space.n * math.log(self.mse) + self.price
        if self.n_areas and (self.counts.min() < space.min_rows or self.has_more_facets_than(space.max_facets)):
            self.score = math.inf

    @cached_property
    def mse(self) -> float:
        return max(float(self.own_cost.sum()) / self.space.n, LEAST_MSE)

    @cached_property
    def cost(self) -> Array:
        """Under its own plane a row has its leave-one-out error, so that the planes compete for it fairly."""
        cost = self.space.costs(self.planes)
        # This sets cost[label, row] for every row, faster than indexing by two arrays would.
        cost.put(self.labels * np.intp(self.space.n) + np.arange(self.space.n), self.own_cost)
        return cost


def coefficients_in(inverses: Array) -> Array:
    """How many coefficients each fit's rows fix. The ridge alone holds the others."""
    return inverses.shape[1] - RIDGE * inverses[:, 1:, 1:].trace(axis1=1, axis2=2)


def better(first: WholePlanesFit, second: WholePlanesFit) -> WholePlanesFit:
    """The first fit, unless the second's score is lower by more than rounding."""
    return second if second.score < first.score - 1e-6 else first
