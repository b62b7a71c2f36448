"""The rows that a search works on, with their outer products, so that any subset's plane costs one sum."""

import copy
from typing import Any

import numpy as np

from calr_core.arrays import Array, on_grid, with_ones
from calr_core.solvers.common.prices import Prices
from calr_core.solvers.kernels.sums import outer_products, solved
from calr_core.solvers.settings import Settings

# Below this the target's variance is rounding, and no area can earn its price.
LEAST_MSE = 1e-10


class Space:
    """Standardised rows, and the limits and prices of a layout on them.

    Attributes
    ----------
    Z, t, weights : the predictors, the target and the rows' weights.
    n, d, p : the numbers of rows, of predictors, and of a plane's terms.
    columns : shape (p, rows). The ones and the predictors.
    design : the same, but 0 for a predictor that planes may not use. ``sloping`` marks those that they may.
    products : each row's weighted products of its terms and its target. Their sum over some rows gives
        those rows' plane.
    orders, distinct : for each predictor, the order that sorts its values, and how many of them differ.
    free : marks the predictors with more than one place for an edge.
    axes : the predictors that cuts may use. ``along_axes`` has their directions, their orders and their values.
    mixable : marks the predictors that a slanted cut may use. ``oblique`` says that there are at least two.
    slope_signs : the sign asked of each coefficient, or an empty array.
    given : the cuts that the user gave. They come first in every layout.
    scans : the splits that have been found so far, by cell.
    """

    def __init__(self, Z: Array, t: Array, weights: Array, sloping: Array, settings: Settings, min_rows: int) -> None:
        # Rounding makes the search the same whatever the columns' units were.
        self.Z = on_grid(Z)
        self.t = on_grid(t)
        self.weights = weights.astype(np.float32).astype(float)
        self.n, self.d = Z.shape
        self.p = self.d + 1

        self.sloping = sloping
        self.columns = np.ascontiguousarray(with_ones(self.Z).T)
        self.design = self.columns * np.append(True, sloping)[:, None]
        self.products = outer_products(np.ascontiguousarray(np.column_stack([self.design.T, self.t])), self.weights)

        values = self.columns[1:]
        self.orders = values.argsort(axis=1)
        steps = np.diff(np.take_along_axis(values, self.orders, axis=1))
        self.distinct = 1 + np.count_nonzero(steps, axis=1)
        self.free = self.distinct > 2

        self.min_rows = min_rows
        self.max_facets = settings.max_facets
        self.prices = Prices(self.n, self.d)
        self.slope_signs = np.zeros(0)
        self.given = np.zeros((0, self.p))
        self._allow(np.arange(self.d), slanted=False)

    @property
    def knot_columns(self) -> list[int]:
        """The predictors whose slope could change at an edge of their own."""
        may_bend = self.free & self.sloping
        return self.axes[may_bend[self.axes]].tolist()

    @property
    def known(self) -> list[tuple[int, float]]:
        """Each given cut's predictor and place."""
        return [(int(cut[1:].argmax()), float(-cut[0])) for cut in self.given]

    def cutting(self, axes: Array, slanted: bool = False) -> "Space":
        """The same rows, for cuts on these predictors."""
        space = copy.copy(self)
        space._allow(axes, slanted)
        return space

    def _allow(self, axes: Array, slanted: bool) -> None:
        self.axes = axes
        self.along_axes = (np.eye(self.d)[axes], self.orders[axes], self.columns[1 + axes])
        # A two-valued predictor gets cuts of its own only: "age + 29 × smoker ≥ 79.5" is no rule to read.
        self.mixable = self.along_axes[0].any(axis=0) & self.free & slanted
        self.oblique = bool(self.mixable.sum() > 1)
        self.scans: dict[bytes, Any] = {}

    def thinned(self, most: int) -> "Space":
        """At most so many of the rows, for a quick look that places no cut on an axis."""
        space = copy.copy(self)
        rows = np.linspace(0, self.n - 1, min(most, self.n)).astype(int)
        for name in ("Z", "t", "weights", "products"):
            setattr(space, name, getattr(self, name)[rows])
        space.n = len(rows)
        space.columns = self.columns.take(rows, 1)
        space.design = self.design.take(rows, 1)
        return space

    def planes(self, sums: Array) -> Array:
        """The least-squares plane for each row of summed ``products``."""
        return solved(sums, self.p)[0]

    def residuals(self, planes: Array) -> Array:
        """Shape (planes, rows)."""
        heights = planes @ self.columns
        return np.subtract(self.t, heights, out=heights)

    def costs(self, planes: Array) -> Array:
        """Shape (planes, rows): the weighted squared residuals."""
        costs = self.residuals(planes)
        costs *= costs
        costs *= self.weights
        return costs
