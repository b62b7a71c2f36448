"""A continuous surface as one regression, with its score."""

import math

import numpy as np

from calr_core.arrays import Array
from calr_core.regression.constraints import within_signs
from calr_core.regression.fit import Regression
from calr_core.regression.noise import Noise
from calr_core.solvers.layout import Layout
from calr_core.solvers.slanted.space import LEAST_MSE, Space


class Surface:
    """A plane plus ``hinges``, shape (rows, terms): terms that are 0 on one side of an edge and linear on the other.

    ``bends`` has, for each edge that was sought, its terms' positions, and how much the planes on its sides differ.
    """

    def __init__(self, space: Space, layout: Layout, labels: Array, hinges: Array, price: float) -> None:
        self.space, self.layout, self.n_areas = space, layout, layout.n_areas
        self.bends: list[tuple[Array, Array]] = []
        self.design = np.column_stack([hinges, plane_terms(space)])
        regression = Regression(self.design, space.t, Noise(space.weights))
        self.inverse = regression.inverse
        self.coef = self._held(regression.coefficients)
        self.residuals = space.t - self.design @ self.coef
        self.error = float(space.weights @ self.residuals**2)
        self.own_cost = space.weights * (self.residuals / (1 - regression.leverages).clip(min=1e-9)) ** 2
        self.mse, conditions = max(float(self.own_cost.mean()), LEAST_MSE), layout.conditions()
        self.score = space.n * math.log(self.mse) + price + space.prices.condition(self.mse) * conditions.sum()
        small = self.n_areas and np.bincount(labels, minlength=self.n_areas + 1).min() < space.min_rows
        if small or conditions.max(initial=0) > (space.max_facets or np.inf):
            self.score = math.inf

    def slopes(self) -> tuple[Array, Array]:
        """A matrix that turns the coefficients into ones that hold each slope, and the signs asked of those."""
        return np.eye(self.design.shape[1]), np.zeros(self.design.shape[1])

    def _held(self, coef: Array) -> Array:
        if not len(self.space.signs):
            return coef
        turn, signs = self.slopes()
        if (turn @ coef * signs >= 0).all():
            return coef
        return np.linalg.solve(turn, within_signs(turn @ coef, turn @ self.inverse @ turn.T, signs))


def plane_terms(space: Space) -> Array:
    return space.design[np.append(True, space.sloping)].T
