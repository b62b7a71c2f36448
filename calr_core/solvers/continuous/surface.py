"""A continuous surface as one regression, with its score."""

import math

import numpy as np

from calr_core.arrays import Array
from calr_core.regression.constraints import within_signs
from calr_core.regression.fit import Regression
from calr_core.regression.noise import Noise
from calr_core.solvers.common.layout import Layout
from calr_core.solvers.common.space import LEAST_MSE, Space


class Surface:
    """A plane plus ``hinges``, shape (rows, terms): terms that are 0 on one side of an edge and linear on the other.

    ``bends`` has, for each edge that was sought, its terms' positions, and how much the planes on its sides differ.
    """

    def __init__(self, space: Space, layout: Layout, labels: Array, hinges: Array, price: float) -> None:
        self.space = space
        self.layout = layout
        self.n_areas = layout.n_areas
        self.bends: list[tuple[Array, Array]] = []
        self.design = np.column_stack([hinges, plane_terms(space)])
        regression = Regression(self.design, space.t, Noise(space.weights))
        self.inverse = regression.inverse
        self.coef = self._held(regression.coefficients)
        self.residuals = space.t - self.design @ self.coef
        self.error = float(space.weights @ self.residuals**2)
        self.own_cost = space.weights * (self.residuals / (1 - regression.leverages).clip(min=1e-9)) ** 2
        self.mse = max(float(self.own_cost.mean()), LEAST_MSE)
        conditions = layout.conditions()
        self.score = space.n * math.log(self.mse) + price + space.prices.condition(self.mse) * conditions.sum()
        has_a_small_region = self.n_areas and np.bincount(labels, minlength=self.n_areas + 1).min() < space.min_rows
        has_too_many_facets = conditions.max(initial=0) > (space.max_facets or np.inf)
        if has_a_small_region or has_too_many_facets:
            self.score = math.inf

    def slopes(self) -> tuple[Array, Array]:
        """A matrix that turns the coefficients into ones that hold each slope, and the signs asked of those."""
        return np.eye(self.design.shape[1]), np.zeros(self.design.shape[1])

    def _held(self, coef: Array) -> Array:
        """The coefficients, held to any signs that are asked of the slopes."""
        if not len(self.space.slope_signs):
            return coef
        to_slopes, slope_signs = self.slopes()
        if (to_slopes @ coef * slope_signs >= 0).all():
            return coef
        return np.linalg.solve(
            to_slopes, within_signs(to_slopes @ coef, to_slopes @ self.inverse @ to_slopes.T, slope_signs)
        )


def plane_terms(space: Space) -> Array:
    """Shape (rows, terms): the ones, and the predictors that may slope."""
    return space.design[np.append(True, space.sloping)].T
