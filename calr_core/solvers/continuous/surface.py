"""A continuous surface as one regression, with its score and its tests."""

import math

import numpy as np
from scipy.special import fdtrc

from calr_core.arrays import Array
from calr_core.model.linear import within_signs
from calr_core.solvers.planes import distance_between
from calr_core.solvers.search.drift import Drift
from calr_core.solvers.search.layout import Layout
from calr_core.solvers.search.space import LEAST_MSE, Space

RIDGE = 1e-9


class Surface:
    """A plane plus ``hinges``, shape (rows, terms): terms that are 0 on one side of an edge and linear on the other.

    ``bends`` has, for each edge that was sought, its terms' positions, and how much the planes on its sides differ.
    """

    def __init__(self, space: Space, layout: Layout, labels: Array, hinges: Array, price: float) -> None:
        self.space, self.layout, self.n_areas = space, layout, layout.n_areas
        self.bends: list[tuple[Array, Array]] = []
        self.design = np.column_stack([hinges, plane_terms(space)])
        self.weighted = self.design * np.sqrt(space.weights)[:, None]
        self.inverse = np.linalg.inv(self.weighted.T @ self.weighted + RIDGE * np.eye(self.design.shape[1]))
        self.coef = self._held(self.inverse @ (self.design.T @ (space.weights * space.t)))
        self.residuals = space.t - self.design @ self.coef
        self.error = float(space.weights @ self.residuals**2)
        leverages = ((self.weighted @ self.inverse) * self.weighted).sum(axis=1)
        self.own_cost = space.weights * (self.residuals / (1 - leverages).clip(min=1e-9)) ** 2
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


def objection(surface: Surface, drift: Drift | None, tau: float, band: float, least_distance: float) -> str:
    """Why some edge should not stand, or "". ``band`` and ``least_distance`` are ε and δ, standardised."""
    space, residuals = surface.space, surface.residuals
    influence = surface.weighted @ surface.inverse
    # As for areas with jumps, half of each row's variance is its own and half is shared.
    covariance = ((influence.T * surface.own_cost) @ influence + surface.mse * surface.inverse) / 2
    for terms, change in surface.bends:
        on = surface.design[:, terms].any(axis=1)
        if distance_between(np.array([residuals + change * on, residuals - change * ~on]), band) < least_distance:
            return "some area's function would be within δ of a neighbour's"
        statistic = surface.coef[terms] @ np.linalg.solve(covariance[np.ix_(terms, terms)], surface.coef[terms])
        p_value = fdtrc(len(terms), max(space.n - len(surface.coef), 1), max(float(statistic), 0) / len(terms))
        if drift is not None:
            p_value = max(p_value, drift.p_value(surface.design, np.delete(surface.design, terms, 1), len(terms)))
        # About how many bends the search could tell apart. Neighbouring ones differ far less than jumps do.
        if tau < 1 and p_value * (2 * math.log(space.n) * len(space.axes)) ** len(terms) > tau:
            return "some area would not be significant at the level τ"
    return ""
