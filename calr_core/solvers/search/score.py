"""A layout's planes and its score: n log(leave-one-out MSE), plus a price for each part."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from calr_core.arrays import Array
from calr_core.model.polyhedron import without_redundant_facets
from calr_core.solvers.search.layout import Layout, labels_from
from calr_core.solvers.search.space import FACET_PRICE, LEAST_MSE, Space

# Prices, in units of n log(MSE). Space has those of the cuts.
AREA_PRICE, COEFFICIENT_PRICE = 10.0, 1.5
# Times coefficients² / rows: an area with few rows for its plane is where a search finds most flukes.
CROWDING_PRICE = 20.0
# A bent layout has no free edge to find a fluke with. It pays once, times log n, for rules that are harder to read.
BEND_PRICE, BENT_COEFFICIENT_PRICE = 6.0, 0.5


class Fit:
    """A disjoint layout, fitted. A lower ``score`` is better, and one that breaks a limit is infinite.

    ``cost`` has shape (functions, rows): the squared error of each row under each function, with the row left out
    of its own function's fit.
    """

    def __init__(self, space: Space, layout: Layout) -> None:
        self.space, self.layout = space, layout.compact()
        self.n_areas, self.is_tidy = layout.n_areas, False
        self.heights = self.layout.cuts @ space.columns
        self.above = (self.heights > 0).astype(np.float32)
        self.violations = self.layout.violations(self.above)
        self.labels = labels_from(self.violations)
        self.members = self.labels == np.arange(self.n_areas + 1)[:, None]
        self.grams = space.grams(self.members.astype(float))
        self.counts = self.grams[:, 0, 0]
        self.planes = space.planes(self.grams)
        self.cost = (space.t - self.planes @ space.columns) ** 2
        own = self.labels * space.n + np.arange(space.n)
        leverage = space.leverages(self.grams).take(own)
        self.own_cost = self.cost.take(own) / np.maximum(1 - leverage, 1e-9) ** 2
        self.cost.put(own, self.own_cost)
        self.mse = max(float(self.own_cost.mean()), LEAST_MSE)
        coefficients = np.bincount(self.labels, leverage, self.n_areas + 1)
        self.score = space.n * np.log(self.mse) + self._price(coefficients)
        if self.n_areas and (self.counts.min() < space.min_rows or self._too_many_facets()):
            self.score = np.inf

    def hinge(self, index: int) -> tuple[Array, Array]:
        """The rows whose function depends on one cut, and how much more each costs below it than above."""
        areas = np.flatnonzero(self.layout.signs[:, index])
        side = self.layout.signs[areas, index]
        otherwise_inside = self.violations[areas] == ((self.above[index] > 0) == (side > 0)[:, None])
        rows = np.flatnonzero(otherwise_inside.any(axis=0))
        otherwise_inside = otherwise_inside[:, rows]
        below, above = (np.array([side > 0, side < 0]) * (areas + 1.0) @ otherwise_inside).astype(np.intp)
        return rows, self.cost[below, rows] - self.cost[above, rows]

    @cached_property
    def sole_barriers(self) -> Array:
        """Shape (areas, cuts): whether the facet alone keeps some row out of the area."""
        return self.behind_facets(np.ones(self.violations.shape, dtype=np.float32)) > 0.5

    def behind_facets(self, values: Array) -> Array:
        """Shape (areas, cuts): the sum of an area's ``values`` over the rows that this facet alone keeps out."""
        values = values * (self.violations == 1)
        above = values @ self.above.T
        signs = self.layout.signs
        return np.where(signs > 0, above, values.sum(axis=1, keepdims=True) - above) * (signs != 0)

    def _price(self, coefficients: Array) -> float:
        if self.layout.bent:
            return float(BEND_PRICE * np.log(self.space.n) + BENT_COEFFICIENT_PRICE * coefficients.sum())
        return float(
            AREA_PRICE * self.n_areas
            + COEFFICIENT_PRICE * coefficients.sum()
            + CROWDING_PRICE * (coefficients**2 / self.counts.clip(min=1)).sum()
            + self.space.price(self.layout.widths).sum()
            + FACET_PRICE * np.count_nonzero(self.layout.signs)
        )

    def _too_many_facets(self) -> bool:
        limit, signs = self.space.max_facets, self.layout.signs
        if limit is None:
            return False
        for area in np.flatnonzero(np.count_nonzero(signs, axis=1) > limit).tolist():
            needed = self.sole_barriers[area, signs[area] != 0]
            if needed.sum() > limit or len(without_redundant_facets(self.layout.region(area), needed).b) > limit:
                return True
        return False


def better(first: Fit, second: Fit) -> Fit:
    """The fit with the lower score, and the first one in a tie."""
    return second if second.score < first.score - 1e-6 else first


def best_fits(space: Space, layouts: Iterable[Layout], count: int) -> list[Fit]:
    """The best few of these layouts that keep the limits, each with a different score."""
    best: dict[float, Fit] = {}
    for layout in layouts:
        fit = Fit(space, layout)
        if np.isfinite(fit.score):
            best.setdefault(round(fit.score, 4), fit)
            best = dict(sorted(best.items())[:count])
    return list(best.values())
