"""The part of a large table that the search sees, and the way back from its layouts to all rows and columns."""

import copy

import numpy as np

from calr_core.arrays import Array, on_grid, with_ones
from calr_core.errors import CALRError
from calr_core.model import LinearFunction, Polyhedron
from calr_core.regression.fit import Regression
from calr_core.regression.noise import GroupNoise
from calr_core.solvers.common.layout import Layout
from calr_core.solvers.common.space import Space
from calr_core.solvers.problem import Problem
from calr_core.solvers.settings import FEWEST, FEWEST_ON_A_LINE, Settings

MOST_SAMPLED_ROWS = 6000
# The search sees at most so many predictors, and at most one for so many rows.
SEARCHED_COLUMNS = 20
ROWS_PER_COLUMN = 6
# The polish takes as many rows as keep their outer products within this many numbers.
POLISHED_PRODUCTS = 4_000_000
# To screen a predictor, its range is cut into so many parts with equal numbers of rows.
PARTS = 8


class Sample:
    """The rows and predictors that the slanted search and the search for knots can afford.

    Attributes
    ----------
    rows, columns : their positions in the problem.
    others : the slopes of the predictors that are left out. Their effect is taken out of the target.
    levels : for every row of the problem, its group's level. That is taken out too.
    sign : 1 or -1. The search sees the target times this.
    sloping, cutting : mark the predictors of the whole problem that planes, and edges, may use.
    space : the sample, ready for a search.
    """

    def __init__(self, problem: Problem, settings: Settings) -> None:
        self.problem = problem
        self.settings = settings
        # With one predictor chance only thins a large table, and the answer should not depend on it.
        self.rng = np.random.default_rng(settings.seed if problem.d > 1 else 0)
        self.sloping = problem.marked(settings.plane_features)
        self.cutting = problem.marked(settings.edge_features)
        self.rows = problem.data.sample(MOST_SAMPLED_ROWS, self.rng)
        self.levels = _group_levels(problem, self.sloping)

        has_a_known_edge = problem.marked([j for j, _ in settings.known_edges or ()])
        self.columns = np.flatnonzero(self.sloping | self.cutting | has_a_known_edge)
        self.others = np.zeros(problem.d)
        most = min(SEARCHED_COLUMNS, max(2, len(self.rows) // ROWS_PER_COLUMN))
        if len(self.columns) > most:
            Z = problem.Z[self.rows]
            t = problem.t[self.rows]
            columns, other_slopes = _screened(Z, t, self.sloping, self.cutting, most)
            self.columns = np.union1d(columns, np.flatnonzero(has_a_known_edge))
            self.others = other_slopes * ~has_a_known_edge
        self.columns = problem.strongest_first(self.columns)
        # The search should not depend on which answer is called the "yes", unless the user gave the slopes' signs.
        falls = len(self.columns) > 0 and problem.correlations[self.columns[0]] < 0 and settings.slope_signs is None
        self.sign = -1.0 if falls else 1.0
        self.space = self._space(self.rows)

    def of(self, problem: Problem) -> "Sample":
        """The same rows and predictors, of a problem that has other working rows."""
        if problem is self.problem:
            return self
        other = copy.copy(self)
        other.problem = problem
        other.levels = _group_levels(problem, self.sloping)
        other.space = other._space(self.rows)
        return other

    def polishing_space(self) -> Space | None:
        """Many more rows than the search saw, if there are any."""
        if self.problem.n <= MOST_SAMPLED_ROWS:
            return None
        most = POLISHED_PRODUCTS // self.space.products.shape[1]
        return self._space(self.problem.data.sample(most, copy.deepcopy(self.rng)))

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
        """A layout on the sample's predictors as one on all of the problem's."""
        cuts = np.zeros((len(layout.cuts), self.problem.d + 1))
        cuts[:, np.append(0, self.columns + 1)] = layout.cuts
        return Layout(cuts, layout.sides, layout.bent)

    def narrowed(self, layout: Layout) -> Layout | None:
        """A layout on all predictors as one on those that the search sees, unless it needs others."""
        cuts = layout.cuts[:, np.append(0, self.columns + 1)]
        is_whole = np.count_nonzero(cuts) == np.count_nonzero(layout.cuts)
        return Layout(np.ascontiguousarray(cuts), layout.sides, layout.bent) if is_whole else None

    def function_in_units(self, plane: Array) -> LinearFunction:
        """A plane on the sample's predictors, with the other slopes put back, in the data's units."""
        plane = self.sign * plane
        slopes = self.others.copy()
        slopes[self.columns] = plane[1:]
        return self.problem.function_in_units(np.append(plane[0], slopes))

    def _space(self, rows: Array) -> Space:
        problem = self.problem
        settings = self.settings
        Z = problem.Z[rows]
        t = self.sign * (problem.t[rows] - self.levels[rows] - Z @ self.others)
        sloping = self.sloping[self.columns]
        min_rows = self._min_rows(len(rows), terms=int(sloping.sum()) + 1)
        space = Space(Z[:, self.columns], t, problem.row_weights(rows), sloping, settings, min_rows)
        if settings.slope_signs is not None:
            space.slope_signs = np.append(0, np.array(settings.slope_signs)[problem.columns[self.columns]])
        if settings.known_edges is not None:
            space.given = np.array([problem.given_cut(*edge, is_a_knot=True) for edge in settings.known_edges])
            space.given = space.given[:, np.append(0, self.columns + 1)]
        slanted = settings.edges != "boxes" and settings.known_edges is None
        return space.cutting(np.flatnonzero(self.cutting[self.columns]), slanted)

    def _min_rows(self, rows: int, terms: int) -> int:
        """The fewest of so many ``rows`` that an area may have."""
        if self.settings.continuous:
            # A knot adds one term, not a plane.
            least = FEWEST_ON_A_LINE if self.cutting.sum() == 1 else FEWEST
        else:
            # A plane wants two rows for each term, and needs one more than it has terms.
            wanted = min(max(2 * terms, FEWEST), rows // 2)
            least = max(wanted, terms + 1)
        return self.settings.min_rows_in_sample(rows, self.problem.n, least)


def _group_levels(problem: Problem, sloping: Array) -> Array:
    """Each row's group's level about one plane, or 0 without groups."""
    if problem.data.groups is None:
        return np.zeros(problem.n)
    design = with_ones(problem.Z[:, sloping])
    noise = GroupNoise.estimated(design, problem.t, problem.row_weights(np.arange(problem.n)), problem.data.groups)
    return noise.levels(problem.t - design @ Regression(design, problem.t, noise).coefficients)


def _screened(Z: Array, t: Array, may_slope: Array, may_cut: Array, most: int) -> tuple[Array, Array]:
    """The ``most`` columns to search, and the slopes of the rest.

    Two thirds are those along which one plane seems to fail most. The others are those with the strongest slopes.
    """
    n, d = Z.shape
    Z = on_grid(Z)
    t = on_grid(t)
    design = with_ones(Z * may_slope)
    inverse = np.linalg.inv(design.T @ design + 1e-3 * np.eye(d + 1))
    plane = inverse @ (design.T @ t)
    residuals = t - design @ plane
    noise = max(float(residuals.std()), 1e-6)
    squared_t = plane[1:] ** 2 / inverse.diagonal()[1:] / noise**2

    instability = np.where(may_cut, _instability(Z, residuals), -np.inf)
    for_edges = np.argsort(-instability, kind="stable")[: min((2 * most + 2) // 3, may_cut.sum())]
    for_slopes = np.argsort(-squared_t, kind="stable")
    ranked = list(dict.fromkeys([*for_edges, *for_slopes]))
    columns = np.sort(ranked[:most])

    # A column that is left out keeps its slope only if that passes the BIC.
    is_dropped = np.isin(np.arange(d), columns) | (squared_t < np.log(n))
    return columns, np.where(is_dropped, 0.0, plane[1:])


def _instability(Z: Array, residuals: Array) -> Array:
    """For each column, how much one plane's scores change along it, as in the tests of Zeileis and Hornik (2007).

    The scores are the residuals, their sizes, and their products with each predictor. Each gives a χ² statistic over
    the parts of the column's range, less its degrees of freedom.
    """
    scores = np.column_stack([residuals, np.abs(residuals), Z * residuals[:, None]])
    scores = (scores - scores.mean(axis=0)) / scores.std(axis=0).clip(min=1e-12)
    instability = np.empty(Z.shape[1])
    for j, column in enumerate(Z.T):
        edges = np.unique(np.quantile(column, np.arange(1, PARTS) / PARTS, method="lower"))
        in_part = np.searchsorted(edges, column) == np.arange(len(edges) + 1)[:, None]
        sizes = in_part.sum(axis=1, keepdims=True).clip(min=1)
        excess = ((in_part @ scores) ** 2 / sizes).sum(axis=0) - len(edges)
        of_level, of_size, *of_slopes = excess
        instability[j] = of_level + of_size + max(of_slopes)
    return instability
