"""The rows that a search works on, with their outer products, so that any subset's plane costs one sum."""

import numpy as np

from calr_core.arrays import Array
from calr_core.solvers.planes import Rows
from calr_core.solvers.settings import Settings

# Rounding to this grid gives the search the same numbers whatever the columns' units were.
GRID = 2.0**-24
# Gives the slope 0 to a predictor that is constant in an area, and is too small to bias the others.
RIDGE = 1e-6
# Below this the target's variance is rounding, and no area can earn its price.
LEAST_MSE = 1e-10
# Prices, in units of n log(MSE). The first three are multiplied by log n, as in the BIC.
CUT_PRICE, WEIGHT_PRICE = 1.5, 1.5
# On top, for a cut on more than two predictors, which is hard to read.
DENSE_PRICE = 2.25
FACET_PRICE = 0.5


class Space(Rows):
    """Standardised rows, the limits on a layout, and the prices of its parts in units of n log(MSE)."""

    def __init__(self, Z: Array, t: Array, settings: Settings, min_rows: int) -> None:
        super().__init__(np.round(Z / GRID) * GRID, np.round(t / GRID) * GRID)
        self.d = self.p - 1
        self.min_rows, self.max_facets = min_rows, settings.max_facets
        # A two-valued predictor gets facets of its own only: "age + 29 × smoker ≥ 79.5" is no rule to read.
        self.mixable = ((self.Z > self.Z.min(axis=0)) & (self.Z < self.Z.max(axis=0))).any(axis=0)
        self.oblique = self.mixable.sum() > 1 and not settings.axis_aligned
        self.columns = np.ascontiguousarray(self.design.T)
        first, second = np.triu_indices(self.p + 1)
        both = np.column_stack([self.design, self.t])
        self.products = both[:, first] * both[:, second]
        self._unpack = np.empty((self.p + 1, self.p + 1), dtype=np.intp)
        self._unpack[first, second] = self._unpack[second, first] = np.arange(len(first))
        self._pairs = first, second, np.where(first == second, 1.0, 2.0)
        self.ridge = np.diag([1e-3 * RIDGE] + [RIDGE] * self.d)
        self.weight_price = WEIGHT_PRICE * float(np.log(self.n))
        self.split_cache: dict[bytes, list[tuple[float, Array, int]]] = {}

    def price(self, widths: Array | int) -> Array:
        """What a cut on this many predictors must gain."""
        return np.log(self.n) * (CUT_PRICE + WEIGHT_PRICE * np.asarray(widths) + DENSE_PRICE * (np.asarray(widths) > 2))

    def grams(self, weights: Array, rows: Array | slice = slice(None)) -> Array:
        """The weighted cross-products of (1, z, t), one matrix for each row of ``weights``."""
        return (weights @ self.products[rows])[:, self._unpack]

    def planes(self, grams: Array) -> Array:
        return np.linalg.solve(grams[:, :-1, :-1] + self.ridge, grams[:, :-1, -1:])[..., 0]

    def leverages(self, grams: Array) -> Array:
        """Shape (grams, rows): each row's leverage in each least-squares fit."""
        inverse = np.zeros_like(grams)
        inverse[:, :-1, :-1] = np.linalg.inv(grams[:, :-1, :-1] + self.ridge)
        first, second, count = self._pairs
        return (inverse[:, first, second] * count) @ self.products.T

    def expected_error(self, grams: Array) -> Array:
        """Each fit's sum of squared errors, raised to about what leaving rows out would give."""
        count = grams[:, 0, 0]
        steady = grams + (RIDGE + 1e-13 * np.trace(grams, axis1=1, axis2=2))[:, None, None] * np.eye(self.p + 1)
        diagonal = np.einsum("kii->ki", np.linalg.cholesky(steady)) ** 2
        rank = (diagonal[:, :-1] > 1e-3).sum(axis=1)
        return diagonal[:, -1] * (count / np.maximum(count - rank, 0.5)) ** 2
