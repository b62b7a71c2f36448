"""The part of a large table that the search sees, and the way back from its layouts to all rows and columns."""

import copy
import math

import numpy as np

from calr_core.arrays import Array, on_grid, sample_rows, with_ones
from calr_core.errors import CALRError
from calr_core.model import LinearFunction, Polyhedron
from calr_core.regression.fit import Regression
from calr_core.regression.noise import GroupNoise
from calr_core.solvers.layout import Layout
from calr_core.solvers.problem import Problem
from calr_core.solvers.settings import FEWEST, FEWEST_ON_A_LINE, Settings
from calr_core.solvers.slanted.space import Space

SEARCHED_ROWS = 6000
SEARCHED_COLUMNS = 20
# The polish takes as many rows as keep their outer products within this many numbers.
POLISHED_PRODUCTS = 4_000_000
PARTS = 8


class Sample:
    """``columns`` are the predictors that the search sees. The others' linear effect is taken out of the target.

    ``sloping`` and ``cutting`` mark those of the whole table that planes and edges may use.
    """

    def __init__(self, problem: Problem, settings: Settings) -> None:
        self.problem, self.settings = problem, settings
        # With one predictor chance only thins a large table, and the answer should not depend on it.
        self.rng = np.random.default_rng(settings.seed if problem.d > 1 else 0)
        self.sloping, self.cutting = problem.marked(settings.plane_features), problem.marked(settings.edge_features)
        self.rows = rows = sample_rows(problem.n, SEARCHED_ROWS, self.rng)
        self.levels = _group_levels(problem, self.sloping)
        known = problem.marked([j for j, _ in settings.known_edges or ()])
        self.columns, self.others = np.flatnonzero(self.sloping | self.cutting | known), np.zeros(problem.d)
        if len(self.columns) > (most := min(SEARCHED_COLUMNS, max(2, len(rows) // 6))):
            self.columns, self.others = _screened(problem.Z[rows], problem.t[rows], self.sloping, self.cutting, most)
            self.columns, self.others = np.union1d(self.columns, np.flatnonzero(known)), self.others * ~known
        self.space = self._space(rows)

    def polishing_space(self) -> Space | None:
        """Many more rows than the search saw, if there are any."""
        if self.problem.n <= SEARCHED_ROWS:
            return None
        most = POLISHED_PRODUCTS // self.space.products.shape[1]
        return self._space(sample_rows(self.problem.n, most, copy.deepcopy(self.rng)))

    def keep_edges_to(self, boxes: Layout, count: int) -> None:
        """Allow edges on only so many predictors, and first on those that the boxes use."""
        used = self.columns[boxes.cuts[:, 1 + self.columns].any(axis=0)]
        ranked = list(dict.fromkeys([*used.tolist(), *self.columns[self.space.axes].tolist()]))
        self.cutting = np.isin(np.arange(self.problem.d), ranked[:count])
        self.space = self.space.cutting(np.flatnonzero(self.cutting[self.columns]), slanted=True)

    def starting_regions(self) -> list[Polyhedron]:
        """The given start's areas, on the columns that the search sees."""
        if self.problem.start is None:
            return []
        seen = self.problem.columns[self.columns[self.space.axes]]
        if any(np.delete(area.region.A, seen, axis=1).any() for area in self.problem.start.areas):
            raise CALRError("The start has an edge on a predictor that is constant, or that the search passes over.")
        regions = [self.problem.region_standardised(area.region) for area in self.problem.start.areas]
        return [Polyhedron(region.A[:, self.columns], region.b) for region in regions]

    def widened(self, layout: Layout) -> Layout:
        cuts = np.zeros((len(layout.cuts), self.problem.d + 1))
        cuts[:, np.append(0, self.columns + 1)] = layout.cuts
        return Layout(cuts, layout.signs, layout.bent)

    def narrowed(self, layout: Layout) -> Layout | None:
        """A layout on all predictors as one on those that the search sees, unless it needs others."""
        cuts = layout.cuts[:, np.append(0, self.columns + 1)]
        is_whole = np.count_nonzero(cuts) == np.count_nonzero(layout.cuts)
        return Layout(np.ascontiguousarray(cuts), layout.signs, layout.bent) if is_whole else None

    def function_in_units(self, plane: Array) -> LinearFunction:
        slopes = self.others.copy()
        slopes[self.columns] = plane[1:]
        return self.problem.function_in_units(np.append(plane[0], slopes))

    def _space(self, rows: Array) -> Space:
        Z, sloping = self.problem.Z[rows], self.sloping[self.columns]
        p = int(sloping.sum()) + 1
        least = max(min(max(2 * p, 5), len(rows) // 2), p + 1)
        if self.settings.continuous:
            # A knot adds one term, not a plane.
            least = FEWEST_ON_A_LINE if self.cutting.sum() == 1 else FEWEST
        if (asked := self.settings.min_rows) is not None:
            # In a sample, three standard errors to spare keep an area above the limit on all rows.
            expected = asked * len(rows) / self.problem.n
            least = asked if len(rows) == self.problem.n else max(least, math.ceil(expected + 3 * expected**0.5))
        t, weights = self.problem.t[rows] - self.levels[rows] - Z @ self.others, self.problem.row_weights(rows)
        space = Space(Z[:, self.columns], t, weights, sloping, self.settings, least)
        if self.settings.slope_signs is not None:
            space.signs = np.append(0, np.array(self.settings.slope_signs)[self.problem.columns[self.columns]])
        if self.settings.known_edges is not None:
            space.given = np.array([self._given_cut(*edge) for edge in self.settings.known_edges])
        slanted = self.settings.edges != "boxes" and self.settings.known_edges is None
        return space.cutting(np.flatnonzero(self.cutting[self.columns]), slanted)

    def _given_cut(self, position: int, value: float) -> Array:
        column = int(self.problem.columns.searchsorted(position))
        place = (value - self.problem.centre[column]) / self.problem.scale[column]
        return np.append(-place, self.columns == column)


def _group_levels(problem: Problem, sloping: Array) -> Array:
    """Each row's group's level about one plane, or 0 without groups."""
    if problem.data.groups is None:
        return np.zeros(problem.n)
    design = with_ones(problem.Z[:, sloping])
    noise = GroupNoise.estimated(design, problem.t, problem.row_weights(np.arange(problem.n)), problem.data.groups)
    return noise.levels(problem.t - design @ Regression(design, problem.t, noise).coefficients)


def _screened(Z: Array, t: Array, may_slope: Array, may_cut: Array, most: int) -> tuple[Array, Array]:
    """The columns to search, and the slopes of the rest.

    A column counts by its slope, by how the residuals' level and size change along it, and by how the other
    slopes do.
    """
    (n, d), Z, t = Z.shape, on_grid(Z), on_grid(t)
    design = with_ones(Z * may_slope)
    inverse = np.linalg.inv(design.T @ design + 1e-3 * np.eye(d + 1))
    plane = inverse @ (design.T @ t)
    residuals = t - design @ plane
    noise = max(float(residuals.std()), 1e-6)
    signals = np.column_stack([residuals, np.abs(residuals), Z * residuals[:, None]])
    signals = (signals - signals.mean(axis=0)) / signals.std(axis=0).clip(min=1e-12)
    bending = np.empty(d)
    for j, column in enumerate(Z.T):
        edges = np.unique(np.quantile(column, np.arange(1, PARTS) / PARTS, method="lower"))
        members = np.searchsorted(edges, column) == np.arange(len(edges) + 1)[:, None]
        spread = ((members @ signals) ** 2 / members.sum(axis=1, keepdims=True).clip(min=1)).sum(axis=0) - len(edges)
        bending[j] = spread[:2].sum() + spread[2:].max()
    sloping = plane[1:] ** 2 / inverse.diagonal()[1:] / noise**2
    by_bending = np.argsort(-np.where(may_cut, bending, -np.inf), kind="stable")[
        : min((2 * most + 2) // 3, may_cut.sum())
    ]
    columns = np.sort(list(dict.fromkeys([*by_bending, *np.argsort(-sloping, kind="stable")]))[:most])
    return columns, np.where(np.isin(np.arange(d), columns) | (sloping < np.log(n)), 0.0, plane[1:])
