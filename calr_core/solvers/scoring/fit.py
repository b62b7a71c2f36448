"""A layout's planes, fitted together as one regression, and its score."""

import math
from collections.abc import Hashable
from functools import cached_property

import numpy as np

from calr_core.arrays import Array
from calr_core.regression.constraints import within_bounds
from calr_core.regression.fit import Regression
from calr_core.regression.glm import converged, toward
from calr_core.regression.noise import GroupNoise
from calr_core.regression.terms import Terms
from calr_core.solvers.common.layout import Layout, default_cells, grid_layout
from calr_core.solvers.common.layout_fit import LayoutFit
from calr_core.solvers.common.prices import TERM_PRICE
from calr_core.solvers.common.rows import Rows
from calr_core.solvers.kernels.terms import candidate_terms, effective_rows, region_sides
from calr_core.solvers.scoring.selection import LEAST_MSE, Selection, log_ways_to_choose, selected, solved

# A term that rests on so many rows, beside its first, costs double. benchmarks.whole_tables chose them.
KINK_ROWS = 3
STEP_ROWS = 10
SLOPE_ROWS = 25
FEWEST_FOR_A_SLOPE = 15
# In units of the score: IRLS ends at a step that gains less. The next would gain far less still.
SETTLED_GAIN = 1.0


class SharedFit(LayoutFit):
    """One plane for all rows, plus the terms in which the regions differ.

    For a yes/no or a count, the terms are chosen on the working rows of the fit that this one came from. They are then
    fitted by IRLS, and the squared error is the true deviance, so that fits from different parents can be compared.

    Attributes
    ----------
    score : n log(MSE), plus a price for each term, each cut and each condition. Lower is better. It is infinite if the
        layout breaks a limit.
    regions, counts : how many regions there are, with the default, and how many rows each has.
    axes : for each cut, the axis that it crosses, or None if it is slanted. An axis is one number or one whole
        category, which has a column of the table for each level.
    kink_columns : for each cut, the table's column whose slope could change there, or 0 if there is none.
    places : for each cut with such a column, where it crosses that column.
    region_sides : shape (regions, cuts). 1 where all of a region's rows are below a cut, -1 where all are above, or 0.
        Below is positive because an area is where its inequalities are at most 0.
    """

    def __init__(self, rows: Rows, layout: Layout, labels: Array | None = None) -> None:
        """``labels`` has each row's region. It is needed only where rows may lie exactly on a cut."""
        layout = layout.compact()
        super().__init__(layout, rows.above(layout.cuts))
        if labels is not None:
            self.labels = labels.astype(np.int16)
        self.rows = rows
        self.regions = layout.n_areas + 1
        self.counts = np.bincount(self.labels, minlength=self.regions)
        self.axes = [rows.axis_of(cut) for cut in layout.cuts]
        columns = [rows.kink_column(axis) for axis in self.axes]
        self.kink_columns = np.array(columns, dtype=np.intp)
        # A cut is its offset and then its weights, so it crosses a column at -offset / weight.
        self.places = np.array(
            [-cut[0] / cut[column] if column else 0.0 for cut, column in zip(layout.cuts, columns, strict=True)]
        )
        self.region_sides = region_sides(self.above, self.labels, self.regions)

    @cached_property
    def score(self) -> float:
        if not self._keeps_the_limits():
            return math.inf
        return self.regression_score + self.layout_price

    @property
    def regression_score(self) -> float:
        return self.deviance + self.selection.price

    @property
    def deviance(self) -> float:
        return self.rows.worth * math.log(self.mse)

    @property
    def mse(self) -> float:
        return self.selection.squared_error / self.rows.n

    @property
    def dispersion(self) -> float:
        return self.selection.squared_error / self.rows.worth

    @cached_property
    def key(self) -> Hashable:
        """Equal for fits with the same layout and the same terms."""
        terms = self.selection.terms
        return self.layout.key, terms.supports.tobytes(), terms.columns.tobytes()

    def neighbour(self, layout: Layout) -> "SharedFit":
        """The fit of another layout, begun from this one."""
        return SharedFit(self.own_rows, layout)

    @cached_property
    def own_rows(self) -> Rows:
        """The working rows about this fit."""
        return self.rows if self.rows.is_linear else self.rows.about(self.heights)

    @cached_property
    def about_itself(self) -> "SharedFit":
        """The same fit on its own working rows, whose cross-products tell what a small change of terms would do."""
        return self if self.rows.is_linear else self._with(self.selection, self.own_rows)

    def with_terms_chosen_again(self) -> "SharedFit":
        """The first working rows may be far from this fit, so the terms are chosen on its own while that pays."""
        fit = self
        while not self.rows.is_linear and self.chooses_terms:
            again = SharedFit(fit.own_rows, fit.layout, fit.labels)
            if not again.regression_score < fit.regression_score - 1:
                break
            fit = again
        return fit

    def _with(self, selection: Selection, rows: Rows) -> "SharedFit":
        other = SharedFit(rows, self.layout, self.labels)
        other.selection = selection
        return other

    @cached_property
    def layout_price(self) -> float:
        """What the cuts cost for having been sought, and the conditions for having to be read."""
        return self.price_of_cuts + self.rule_length * self.rows.prices.condition

    @cached_property
    def facets(self) -> Array:
        """Shape (areas, cuts): the cuts that bound each area, less those that a tighter one makes idle."""
        return (self.layout.sides != 0) & ~self.layout.dominated()

    @cached_property
    def rule_length(self) -> float:
        """How many conditions the areas' rules have, where each further level of a set counts for half."""
        lengths = [
            1 if axis is None else (1 + width) / 2
            for axis, width in zip(self.axes, self.layout.widths.tolist(), strict=True)
        ]
        return float(self.facets.sum(axis=0) @ lengths)

    @cached_property
    def price_of_cuts(self) -> float:
        """Twice the logarithm of about how many sets of cuts the search chose these from."""
        prices = self.rows.prices
        if self.layout.bent:
            return prices.bend
        total = 0.0
        for index in range(len(self.rows.given), len(self.axes)):
            axis = self.axes[index]
            total += prices.weight * self.layout.widths[index] if axis is None else prices.threshold(axis.log_choices)
        return total

    @property
    def log_choices(self) -> float:
        """The logarithm of about how many models the search chose this one from."""
        return self.price_of_cuts / 2 + self.selection.log_choices

    @property
    def has_sets(self) -> bool:
        """Whether some cut names several levels of a category."""
        return any(axis is not None and width > 1 for axis, width in zip(self.axes, self.layout.widths, strict=True))

    @property
    def is_exact(self) -> bool:
        return self.mse <= 2 * LEAST_MSE

    @property
    def grams(self) -> Array:
        """For each region, its rows' weighted cross-products."""
        return self._sums[0]

    @cached_property
    def _sums(self) -> tuple[Array, Array]:
        return self.rows.sums(self.labels, self.regions)

    @cached_property
    def selection(self) -> Selection:
        """The terms of the regression, with their coefficients and their price."""
        return self._converged(self._least_squares_selection())

    def _converged(self, found: Selection) -> Selection:
        """For a yes/no or a count: the same terms fitted by IRLS, with their true deviance."""
        rows = self.rows
        if rows.is_linear:
            return found
        design = found.terms.design(rows.table, self.labels)
        heights = design @ found.coefficients
        heights += rows.noise.levels(rows.t - heights)
        bounds = sign_bounds(found.terms, rows.slope_signs) if rows.slope_signs.any() else None
        least_gain = SETTLED_GAIN * found.squared_error / rows.n
        start = toward(rows.heights, heights, rows.outcome)
        fit = converged(design, rows.outcome, rows.noise, start, least_gain, bounds=bounds)

        deviance = float(rows.outcome.weights @ rows.outcome.deviances(fit.heights))
        deviance += fit.regression.noise.price_of(fit.heights - design @ fit.coefficients)
        deviance = max(deviance, LEAST_MSE * rows.n)
        return found._replace(coefficients=fit.coefficients, squared_error=deviance, heights=fit.heights)

    def _least_squares_selection(self) -> Selection:
        found = self.selected_with(self._required_terms())
        if self.chooses_terms:
            found = self._with_every_area_distinct(found)
        if self.rows.settings.slope_signs is None:
            return found
        if (sign_bounds(found.terms, self.rows.slope_signs) @ found.coefficients >= 0).all():
            return found
        if self.chooses_terms:
            # The terms were chosen for free slopes. Held to their signs, the planes may need to jump.
            with_steps = self.fitted(found.terms.joined(Terms.steps(self._each_area)))
            found = with_steps._replace(price=found.price, log_choices=found.log_choices)
        return self._within_signs(found)

    def with_terms(self, differing: Terms) -> "SharedFit":
        """The same layout with the shared plane and these terms, which an earlier fit chose."""
        required = self._required_terms()
        found = self.fitted(required.joined(differing))
        log_choices = log_ways_to_choose(len(found.terms) - len(self.fitted(required).terms), self._ways_to_differ)
        return self._with(self._converged(found._replace(log_choices=log_choices)), self.rows)

    def with_only(self, terms: Terms) -> "SharedFit":
        """The same layout with just these terms."""
        return self._with(self._converged(self.fitted(terms)), self.rows)

    @property
    def chooses_terms(self) -> bool:
        return self.n_areas > 0 and self.rows.chooses_terms and not self.rows.settings.continuous

    @property
    def _ways_to_differ(self) -> int:
        return self.n_areas * (len(self.rows.differing) + 1)

    @property
    def _each_area(self) -> Array:
        """Shape (regions, areas): the supports of terms that each hold in one area alone."""
        return np.eye(self.regions)[:, 1:]

    def _with_every_area_distinct(self, found: Selection) -> Selection:
        """An area whose plane is the default's would be no area, so it gets a step."""
        default, *areas = found.terms.supports.tolist()
        is_like_the_default = [area == default for area in areas]
        if not any(is_like_the_default):
            return found
        steps = Terms.steps(self._each_area[:, is_like_the_default])
        found = self.selected_with(self._required_terms().joined(steps))
        return found._replace(price=found.price + TERM_PRICE * len(steps))

    def selected_with(self, required: Terms) -> Selection:
        """These terms, and those of the candidates that pay their price."""
        rows = self.rows
        if not self.chooses_terms:
            found = self.fitted(required)
            return found._replace(price=TERM_PRICE * np.count_nonzero(~found.terms.are_shared))

        columns = rows.scanned
        if len(columns) < len(rows.differing):
            # In a wide table, the edges' own predictors are tried beside the strongest ones.
            columns = np.array(sorted({*columns.tolist(), *self.kink_columns.tolist()} - {0}))
        *parts, is_kink = candidate_terms(
            self.grams,
            self.region_sides,
            self.facets,
            self.kink_columns,
            self.places,
            columns,
            (required.supports, required.columns, required.origins),
        )
        terms = Terms(*parts)

        # A term that rests on few rows is likely to be chance, so it costs more. A slope also does harm far from them.
        rows_that_double_the_price = np.where(is_kink, KINK_ROWS, np.where(terms.columns, SLOPE_ROWS, STEP_ROWS))
        rows_to_spare = np.maximum(effective_rows(self._sums[1], *parts) - 1, 0.1)
        markups = 1 + rows_that_double_the_price / rows_to_spare
        # No edge keeps a new row near an area's rows on such a predictor, so a slope from a few could predict anything.
        is_unbounded = (terms.columns > 0) & ~np.isin(terms.columns, self.kink_columns)
        markups[is_unbounded & (self.counts @ terms.supports < min(FEWEST_FOR_A_SLOPE, rows.n / 20))] = 1e12
        return selected(
            terms, len(required), is_kink, markups, self._ways_to_differ, self.grams, self._between(terms), rows.n
        )

    def fitted(self, terms: Terms) -> Selection:
        """Just these terms, less the collinear ones."""
        return selected(
            terms,
            len(terms),
            np.zeros(0, dtype=bool),
            np.ones(len(terms)),
            0,
            self.grams,
            self._between(terms),
            self.rows.n,
        )

    def solved(self, terms: Terms) -> tuple[Array, Array]:
        """The least-squares coefficients of these terms, and the inverse of their cross-products."""
        return solved(terms, self.grams, self._between(terms))

    @cached_property
    def planes(self) -> Array:
        """Shape (regions, predictors + 1), intercept first."""
        return self.selection.terms.planes(self.selection.coefficients, self.rows.d + 1)

    @cached_property
    def design(self) -> Array:
        return self.selection.terms.design(self.rows.table, self.labels)

    @cached_property
    def regression(self) -> Regression:
        return self.own_rows.regression(self.design)

    @property
    def heights(self) -> Array:
        """For a yes/no or a count, each row's height on its own plane, with its group's level."""
        assert self.selection.heights is not None
        return self.selection.heights

    @cached_property
    def residuals_by_plane(self) -> Array:
        """Shape (regions, rows): each row's residual under each region's plane, less its group's level."""
        rows = self.rows
        heights = self.planes @ rows.columns
        if rows.groups is not None:
            own = heights[self.labels, np.arange(rows.n)]
            heights += rows.noise.levels(rows.t - own) if rows.is_linear else self.heights - own
        return rows.t - heights if rows.is_linear else rows.outcome.residuals(heights)

    @cached_property
    def residuals(self) -> Array:
        return self.residuals_by_plane[self.labels, np.arange(self.rows.n)]

    @cached_property
    def cost(self) -> Array:
        squares = self.residuals_by_plane**2
        return squares if self.rows.problem.weights is None else squares * self.rows.outcome.weights

    @cached_property
    def default_cells(self) -> list[tuple[Array, Array]]:
        """Large convex parts of the default region, from which a further area could be cut."""
        return list(default_cells(self.layout, self.above, self.labels, self.rows.min_rows))

    def are_kinks(self, terms: Terms, first_cut: int = 0) -> Array:
        """Which terms change a slope at a cut, from this one on, and make no jump there."""
        columns = self.kink_columns[first_cut:, None]
        places = self.places[first_cut:, None]
        return ((terms.columns == columns) & (terms.origins == places)).any(axis=0) & (terms.columns > 0)

    def release(self) -> None:
        """Forget the large arrays. They are worked out again if they are needed."""
        for name in ("design", "regression", "residuals_by_plane", "cost", "own_rows", "about_itself"):
            self.__dict__.pop(name, None)

    def _required_terms(self) -> Terms:
        """The shared plane, and the differences that the user's settings ask for."""
        rows = self.rows
        shared = rows.shared_terms(self.regions)
        if rows.settings.continuous and self.n_areas:
            return shared.joined(self._terms_that_meet())
        if not rows.chooses_terms:
            return shared.joined(Terms.whole_planes(self._each_area, np.append(0, rows.differing)))
        if not len(rows.given):
            return shared
        # A slope that was wrongly shared across a known edge would pass for a jump there.
        # So each cell between the known edges gets a step, and its own slopes on their predictors.
        cell_of_region = np.unique(self.region_sides[:, : len(rows.given)], axis=0, return_inverse=True)[1].ravel()
        other_cells = np.setdiff1d(cell_of_region, cell_of_region[0])
        supports = (cell_of_region[:, None] == other_cells).astype(float)
        edge_columns = np.intersect1d(rows.given[:, 1:].argmax(axis=1) + 1, rows.differing)
        return shared.joined(Terms.whole_planes(supports, np.append(0, edge_columns)))

    def _terms_that_meet(self) -> Terms:
        """With no jumps: a kink at each knot. Across a crease, the planes differ in each of its predictors."""
        if None in self.axes:
            return Terms.whole_planes(
                self._each_area, np.flatnonzero(np.append(True, self.layout.cuts[:, 1:].any(axis=0)))
            )
        # An area lies above a knot if its own lower bound on that predictor is at the knot or beyond it.
        is_at_or_beyond = (self.kink_columns[:, None] == self.kink_columns) & (self.places[:, None] >= self.places)
        supports = np.zeros((self.regions, len(self.axes)))
        supports[1:] = (self.layout.sides < 0) @ is_at_or_beyond
        return Terms(supports, self.kink_columns, self.places)

    def _between(self, terms: Terms) -> Array:
        """Shape (groups, terms + 1): what the groups' levels explain of each term, and of the target."""
        if not isinstance(self.rows.noise, GroupNoise):
            return np.zeros((0, len(terms) + 1))
        sums = self._group_sums
        own = sums[:, :, terms.columns] - sums[:, :, :1] * terms.origins
        return np.column_stack([(own * terms.supports[:, None]).sum(axis=0), sums[:, :, -1].sum(axis=0)])

    @cached_property
    def _group_sums(self) -> Array:
        assert isinstance(self.rows.noise, GroupNoise)
        return self.rows.noise.explained(self.rows.table, self.labels, self.regions)

    def _within_signs(self, found: Selection) -> Selection:
        """The least-squares coefficients among those that give each slope its sign."""
        terms = found.terms
        bounds = sign_bounds(found.terms, self.rows.slope_signs)
        free, inverse = self.solved(terms)
        held = within_bounds(free, inverse, bounds)[0]
        rise = float((held - free) @ np.linalg.solve(inverse, held - free))
        return found._replace(coefficients=held, squared_error=found.squared_error + rise)

    def _keeps_the_limits(self) -> bool:
        """Whether the known edges still part all regions, and each area has enough rows and few enough facets."""
        given = self.rows.given
        if len(given):
            has_the_known_edges = np.array_equal(self.layout.cuts[: len(given)], given)
            if not has_the_known_edges or not self.region_sides[:, : len(given)].all():
                return False
        if not self.n_areas:
            return True
        return self.counts.min() >= self.rows.min_rows and not self.has_more_facets_than(self.rows.settings.max_facets)


def sign_bounds(terms: Terms, slope_signs: Array) -> Array:
    """A matrix whose product with the coefficients has each region's slopes, times the signs asked of them."""
    bounds = [
        slope_signs[column] * terms.supports * (terms.columns == column) for column in np.flatnonzero(slope_signs)
    ]
    distinct = np.unique(np.vstack([np.zeros(len(terms)), *bounds]), axis=0)
    return distinct[distinct.any(axis=1)]


def better(first: SharedFit, second: SharedFit) -> SharedFit:
    """The first fit, unless the second's score is lower by more than rounding."""
    return second if second.score < first.score - 1e-6 else first


def starting_fit(rows: Rows) -> SharedFit:
    """One plane, or an area for each cell between the known edges."""
    return SharedFit(rows, grid_layout(rows.given, rows.given[:, 1:].argmax(axis=1) if rows.d else np.zeros(0)))
