"""The rows that the search works on, and what it may do with them."""

import copy
from typing import NamedTuple

import numpy as np
import pandas as pd

from calr_core.arrays import BLOCK_ROWS, Array, on_grid
from calr_core.cached import cached_property
from calr_core.regression.fit import Regression
from calr_core.regression.glm import regression_of, rough_fit
from calr_core.regression.noise import Noise, noise_of
from calr_core.regression.terms import Terms
from calr_core.solvers.common.axes import Axis
from calr_core.solvers.common.prices import Prices
from calr_core.solvers.kernels.terms import sums_of
from calr_core.solvers.problem import Problem
from calr_core.solvers.settings import FEWEST, FEWEST_ON_A_LINE, Settings

# A search sees at least so many rows, and more while their number × the predictors' squared is within the budget.
LEAST_SEARCHED_ROWS = 6000
SEARCH_BUDGET = 600_000
MOST_SEARCHED_ROWS = 50_000
# In a wide table, the search tries a change in only so many slopes, beside those of the edges' own predictors.
MOST_SCANNED = 16
# A slanted cut uses at most so many predictors.
MOST_MIXED = 20
# The cross-products of so many earlier regions are remembered.
SUMS_KEPT = 24
# A table of more rows than this is not copied column by column.
MOST_COPIED_ROWS = 20_000


class CrossedAxis(NamedTuple):
    """What a cut crosses.

    Attributes
    ----------
    axis : None if the cut is slanted. An axis is one number or one whole category, which has a column for each level.
    width : how many predictors the cut uses.
    kink_column : the table's column whose slope could change there, or 0 if there is none.
    place : where the cut crosses that column.
    """

    axis: Axis | None
    width: int
    kink_column: int
    place: float


def _table_of(problem: Problem, rows: Array | None) -> Array:
    """Ones, the predictors and the target. It is filled block by block, which is much quicker for a large table."""
    table = np.empty((problem.n if rows is None else len(rows), problem.d + 2))
    for start in range(0, len(table), BLOCK_ROWS):
        block = slice(start, start + BLOCK_ROWS)
        own = block if rows is None else rows[block]
        table[block, 0] = 1
        table[block, 1:-1] = problem.Z[own]
        table[block, -1] = problem.t[own]
        if rows is not None:
            table[block] = on_grid(table[block])
    return table


class Rows:
    """Some rows of a problem, as a table of ones, the standardised predictors and the standardised target.

    Attributes
    ----------
    table : shape (rows, predictors + 2). For a yes/no or a count its last column is the working response.
    outcome : the target itself, nudged so that every fit is finite.
    heights : for a yes/no or a count, those about which ``t`` and ``weights`` are the working rows.
    worth : the score is this times the log of the deviance. For least squares it is the number of rows.
    sloping : the table's columns that have a slope.
    differing : those whose slope may differ between regions.
    scanned : those of them for which the search tries a change.
    chooses_terms : whether the fit chooses in which terms an area differs. If not, it differs in all that it may.
    axes : the directions in which boxes may be cut.
    given : the cuts that the user gave. They come first in every layout.
    slope_signs : the sign asked of each column's slope, or 0.
    """

    def __init__(self, problem: Problem, settings: Settings, rows: Array | None = None, in_sets: bool = True) -> None:
        """``rows`` are positions, or None for all. Without ``in_sets``, each level of a category is cut by itself.

        A sample is rounded, so that the columns' units do not affect a search.
        """
        self.problem = problem
        self.settings = settings
        self.in_sets = in_sets
        self.positions = slice(None) if rows is None else rows
        self.n = problem.n if rows is None else len(rows)
        self.d = problem.d
        self.table = _table_of(problem, rows)
        self.Z = self.table[:, 1:-1]
        self.t = self.table[:, -1]
        self.outcome = problem.outcome.take(self.positions)
        self.is_least_squares = self.outcome.family.is_least_squares
        self.is_yes_or_no = not self.is_least_squares and self.outcome.is_yes_or_no
        self.weights = self.outcome.weights
        self.is_weighted = problem.weights is not None
        groups = problem.data.groups
        self.groups = None if groups is None else pd.factorize(groups[self.positions])[0]

        may_slope = problem.marked(settings.plane_features)
        self.chooses_terms = settings.shared_features is None
        self.sloping = 1 + np.flatnonzero(may_slope)
        self.differing = 1 + np.flatnonzero(may_slope & ~problem.marked(settings.shared_features or ()))
        self.may_cut = problem.marked(settings.edge_features)
        self.scanned = 1 + problem.strongest_first(self.differing - 1)
        self.slope_signs = np.zeros(self.d + 1)
        if settings.slope_signs is not None:
            self.slope_signs[1:] = np.array(settings.slope_signs)[problem.columns]
        known_cuts = [problem.given_cut(*edge, is_a_knot=settings.continuous) for edge in settings.known_edges or ()]
        self.given = np.array(known_cuts).reshape(len(known_cuts), self.d + 1)
        self._sums: dict[bytes, Array] = {}
        self._crossings: dict[bytes, CrossedAxis] = {}
        self._shared_terms: dict[int, Terms] = {}
        self._may_differ = set(self.differing.tolist())

        self.worth = float(self.n)
        self.heights = np.zeros(0)
        self.least_weight = 0.0
        if not self.is_least_squares:
            self._begin_about_one_plane()

    def _begin_about_one_plane(self) -> None:
        """Fit one plane, which sets the dispersion and the first working rows."""
        outcome = self.outcome
        plane = rough_fit(self.design_of_one_plane(), outcome, self.groups)
        heights = plane.point.heights
        self.outcome = outcome.nudged
        self.noise = plane.regression.noise
        self.is_weighted = True
        dispersion = outcome.nominal_dispersion
        if not self.is_yes_or_no:
            # Pearson's estimate is taken twice, since the least weight that steadies it depends on it.
            dispersion = np.inf
            for _ in range(2):
                least_weight = outcome.least_weight(heights, dispersion)
                target, weights = self.outcome.working(heights, least_weight)
                dispersion = weights @ (target - heights) ** 2 / max(plane.regression.freedom, 1) + 1e-12
        self.least_weight = outcome.least_weight(heights, dispersion)
        # So a small fall in the deviance, over the dispersion, is as much as the score falls.
        deviance = float(outcome.weights @ self.outcome.deviances(heights))
        self.worth = max(deviance / dispersion, 2.0)
        self.mse_of_one_plane = max(deviance / self.n, 1e-300)
        self._take_working_rows(heights)

    def about(self, heights: Array) -> "Rows":
        """The same rows, with the working response and weights about these heights."""
        other = copy.copy(self)
        # Cuts are matched by their axes, so all copies must have the very same ones.
        other.all_axes = self.all_axes
        other.axes = self.axes
        other.table = self.table.copy()
        other._take_working_rows(heights)
        return other

    def _take_working_rows(self, heights: Array) -> None:
        self.heights = heights
        self.table[:, -1], self.weights = self.outcome.working(heights, self.least_weight)
        self.t = self.table[:, -1]
        self.noise = self.noise.reweighted(self.weights)
        self._sums = {}

    @classmethod
    def sampled(cls, problem: Problem, settings: Settings, most: int, in_sets: bool = True) -> "Rows":
        """At most so many rows. Their order in the table does not affect a search."""
        # With one predictor chance only thins a large table, and the answer should not depend on it.
        rng = np.random.default_rng(settings.seed if problem.d > 1 else 0)
        return cls(problem, settings, problem.data.sample(most, rng), in_sets)

    @classmethod
    def for_a_search(cls, problem: Problem, settings: Settings, in_sets: bool = True, is_slow: bool = False) -> "Rows":
        """The sample of the rows, and the slopes, that a search can afford."""
        most = int(np.clip(SEARCH_BUDGET // max(problem.d, 1) ** 2, LEAST_SEARCHED_ROWS, MOST_SEARCHED_ROWS))
        rows = cls.sampled(problem, settings, LEAST_SEARCHED_ROWS if is_slow else most, in_sets)
        rows.keep_the_strongest_slopes()
        return rows

    def keep_the_strongest_slopes(self) -> None:
        """Scan only the predictors that matter most in one plane. A slope that changes is seldom idle there."""
        if len(self.differing) > MOST_SCANNED:
            # A light ridge gives each of a category's indicators its share, and copes with few rows.
            penalties = np.append(0, np.full(len(self.sloping), 0.05 * self.n))
            plane = Regression(self.design_of_one_plane(), self.t, self.noise, penalties)
            sizes = np.abs(plane.coefficients[1:])[np.isin(self.sloping, self.differing)]
            self.scanned = self.differing[np.argsort(-sizes.round(9), kind="stable")[:MOST_SCANNED]]

    @cached_property
    def all_axes(self) -> list[Axis]:
        """An axis for every predictor, whether edges may use it or not. A category's indicators share one."""
        problem = self.problem
        shared: dict[int, Axis] = {}
        for indicators in problem.data.categories if self.in_sets else ():
            own = np.flatnonzero(problem.marked(indicators))
            if len(own) <= 2 or not self.may_cut[own].all():
                continue
            is_on = (self.table > 0).T[1 + own]
            if (is_on.sum(axis=0) == 1).all():
                off = -problem.centre[own] / problem.scale[own]
                category = Axis(
                    own, np.einsum("k,kn->n", np.arange(len(own)), is_on), off, on=off + 1 / problem.scale[own]
                )
                shared.update(dict.fromkeys(own.tolist(), category))
        return [shared.get(j) or Axis(np.array([j]), self._column(j)) for j in range(self.d)]

    def _column(self, j: int) -> Array:
        """A predictor's values side by side in memory. The problem has them so already, where all its rows are here."""
        return np.ascontiguousarray((self.problem.Z if isinstance(self.positions, slice) else self.Z)[:, j])

    @cached_property
    def axes(self) -> list[Axis]:
        return list(dict.fromkeys(self.all_axes[j] for j in self.problem.strongest_first(np.flatnonzero(self.may_cut))))

    def crossed_by(self, cut: Array) -> CrossedAxis:
        """Most cuts pass from one layout to the next, so each is looked at once."""
        key = cut.tobytes()
        if key not in self._crossings:
            used = cut[1:].nonzero()[0]
            axis = self.all_axes[used[0]] if self.all_axes[used[0]] is self.all_axes[used[-1]] else None
            column = self.kink_column(axis)
            # A cut is its offset and then its weights, so it crosses a column at -offset / weight.
            self._crossings[key] = CrossedAxis(axis, len(used), column, -cut[0] / cut[column] if column else 0.0)
        return self._crossings[key]

    def kink_column(self, axis: Axis | None) -> int:
        """The table's column whose slope could change at a cut on this axis, or 0 if there is none."""
        if axis is None or axis.is_category or not axis.has_many_values:
            return 0
        column = int(axis.predictors[0]) + 1
        return column if column in self._may_differ else 0

    @cached_property
    def min_rows(self) -> int:
        """The fewest of these rows that an area may have."""
        least = FEWEST_ON_A_LINE if len(self.axes) == 1 else FEWEST
        if not self.chooses_terms:
            # A plane wants two rows for each term of its own, and needs one more than it has terms.
            terms = len(self.differing) + 1
            least = max(least, min(2 * terms, self.n // 2), terms + 1)
        return self.settings.min_rows_in_sample(self.n, self.problem.n, least)

    def shared_terms(self, regions: int) -> Terms:
        """The plane that all regions share."""
        if regions not in self._shared_terms:
            self._shared_terms[regions] = Terms.whole_planes(np.ones((regions, 1)), np.append(0, self.sloping))
        return self._shared_terms[regions]

    @cached_property
    def noise(self) -> Noise:
        """With groups, it is estimated about one plane, so that all layouts are scored alike."""
        design = self.design_of_one_plane() if self.groups is not None else self.table
        return noise_of(design, self.t, self.weights, self.groups)

    @cached_property
    def prices(self) -> Prices:
        return Prices(self.worth, len(self.axes))

    @cached_property
    def mse_of_one_plane(self) -> float:
        """For a family that needs IRLS, it is the mean deviance, and is set at the start."""
        return self.regression(self.design_of_one_plane()).squared_error / self.n

    @cached_property
    def mixable(self) -> Array:
        """The table's columns that a slanted cut may use: the strongest of the numbers.

        A two-valued predictor gets cuts of its own only, since "age + 29 × smoker ≥ 79.5" is no rule to read.
        """
        numbers = [axis.predictors[0] for axis in self.axes if not axis.is_category and axis.has_many_values]
        return 1 + np.array(numbers[:MOST_MIXED], dtype=np.intp)

    @cached_property
    def mixable_columns(self) -> Array:
        """Shape (mixable + 1, rows): the ones, and those columns."""
        return self.columns[np.append(0, self.mixable)]

    def slanted_cut(self, direction: Array, place: float) -> Array:
        """A direction on the mixable predictors, as a cut on all."""
        cut = np.zeros(self.d + 1)
        cut[0] = -place
        cut[self.mixable] = direction
        return cut

    def design_of_one_plane(self) -> Array:
        """The ones, and the predictors that have a slope."""
        return self.table[:, np.append(0, self.sloping)]

    def regression(self, design: Array) -> Regression:
        return Regression(design, self.t, self.noise)

    def beside_the_plane(self, terms: Array) -> Regression:
        """The regression on these terms, shape (rows, terms), and then on the ones and the predictors that slope."""
        return self.regression(np.column_stack([terms, self.design_of_one_plane()]))

    def final_regression(
        self, design: Array, penalties: Array | None = None, bounds: Array | None = None
    ) -> Regression:
        """For a finished model: of the target as it was given, and with the groups' variance estimated about it."""
        return regression_of(design, self.problem.outcome.take(self.positions), self.groups, penalties, bounds)

    @cached_property
    def columns(self) -> Array:
        """Shape (predictors + 1, rows): the ones and the predictors. A large table is not copied."""
        columns = self.table[:, :-1].T
        return columns if self.n > MOST_COPIED_ROWS else np.ascontiguousarray(columns)

    def above(self, cuts: Array) -> Array:
        """Shape (cuts, rows): which rows lie above each cut."""
        if self.n <= MOST_COPIED_ROWS:
            # Most cuts use just one predictor.
            used = cuts.any(axis=0)
            return cuts[:, used].dot(self.columns[used]) > 0
        blocks = (self.columns[:, start : start + BLOCK_ROWS] for start in range(0, self.n, BLOCK_ROWS))
        return np.hstack([cuts @ block > 0 for block in blocks])

    def sums(self, members: Array) -> tuple[Array, Array]:
        """For each region, its rows' weighted cross-products, and the sums of each column's powers from 0 to 4.

        ``members`` has shape (regions, rows), and marks each region's rows.
        """
        width = self.d + 2
        grams = np.empty((len(members), width, width))
        powers = np.empty((len(members), 5, width))
        # Another thread may be reading the old entries, so they are replaced and not changed.
        known = self._sums.copy()
        for label, bits in enumerate(np.packbits(members, axis=1)):
            # A move changes few regions, so most have been summed before. The latest used stand last.
            key = bits.tobytes()
            found = known.pop(key, None)
            known[key] = found = sums_of(self.table, self.weights, members[label]) if found is None else found
            grams[label] = found[:width]
            powers[label] = found[width:]
        while len(known) > SUMS_KEPT + len(members):
            del known[next(iter(known))]
        self._sums = known
        return grams, powers
