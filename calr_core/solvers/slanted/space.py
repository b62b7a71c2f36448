"""The rows that a search works on, with their outer products, so that any subset's plane costs one sum."""

import copy
from typing import Any

import numpy as np

from calr_core.arrays import Array, on_grid, with_ones
from calr_core.solvers.kernels.lines import binned
from calr_core.solvers.kernels.sums import outer_products, solved
from calr_core.solvers.settings import Settings
from calr_core.solvers.slanted.prices import Prices

# Below this the target's variance is rounding, and no area can earn its price.
LEAST_MSE = 1e-10
BINS = 20


class Space:
    """Standardised rows, and the limits and prices of a layout on them. Planes may use the ``sloping`` predictors.

    ``signs`` has the sign asked of each coefficient, if any. ``given`` has the cuts that come first in every layout.
    """

    def __init__(self, Z: Array, t: Array, weights: Array, sloping: Array, settings: Settings, min_rows: int) -> None:
        self.Z, self.t, self.weights = on_grid(Z), on_grid(t), weights.astype(np.float32).astype(float)
        self.n, self.d, self.p, self.sloping = len(Z), Z.shape[1], Z.shape[1] + 1, sloping
        self.min_rows, self.max_facets, self.any_edges = min_rows, settings.max_facets, settings.edges == "any"
        self.columns = np.ascontiguousarray(with_ones(self.Z).T)
        self.design, values = self.columns * np.append(True, sloping)[:, None], self.columns[1:]
        self.products = outer_products(np.ascontiguousarray(np.column_stack([self.design.T, self.t])), self.weights)
        self.orders = values.argsort(axis=1)
        self.distinct = 1 + np.count_nonzero(np.diff(np.take_along_axis(values, self.orders, 1)), axis=1)
        self.free = self.distinct > 2
        self.prices, self.signs, self.given = Prices(self.n, self.free), np.zeros(0), np.zeros((0, self.p))
        self._allow(np.arange(self.d), slanted=False)

    @property
    def known(self) -> list[tuple[int, float]]:
        """Each given cut's predictor and place."""
        return [(int(cut[1:].argmax()), float(-cut[0])) for cut in self.given]

    def cutting(self, axes: Array, slanted: bool = False) -> "Space":
        """The same rows, for cuts on these predictors."""
        (space := copy.copy(self))._allow(axes, slanted)
        return space

    def _allow(self, axes: Array, slanted: bool) -> None:
        self.axes, self.along_axes = axes, (np.eye(self.d)[axes], self.orders[axes], self.columns[1 + axes])
        self.bins = binned(*self.along_axes[1:], np.ones(self.n, dtype=bool), BINS, self.min_rows)[0]
        # A two-valued predictor gets cuts of its own only: "age + 29 × smoker ≥ 79.5" is no rule to read.
        self.mixable = self.along_axes[0].any(axis=0) & self.free & slanted
        self.oblique = bool(self.mixable.sum() > 1)
        self.margin = 0.0 if self.oblique else self.prices.rearranging
        self.scans: dict[bytes, Any] = {}

    def thinned(self, most: int) -> "Space":
        """At most so many of the rows, for a quick look that places no cut on an axis."""
        space, rows = copy.copy(self), np.linspace(0, self.n - 1, min(most, self.n)).astype(int)
        for name in ("Z", "t", "weights", "products"):
            setattr(space, name, getattr(self, name)[rows])
        space.n, space.columns, space.design = len(rows), self.columns.take(rows, 1), self.design.take(rows, 1)
        return space

    def planes(self, sums: Array) -> Array:
        return solved(sums, self.p)[0]

    def residuals(self, planes: Array) -> Array:
        return self.t - planes @ self.columns
