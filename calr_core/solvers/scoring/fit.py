"""A layout's planes, fitted together as one regression, and its score."""

import math
from collections.abc import Hashable, Iterable

import numpy as np
import pandas as pd

from calr_core.arrays import Array
from calr_core.cached import cached_property
from calr_core.regression.constraints import sign_bounds, within_bounds
from calr_core.regression.fit import Regression
from calr_core.regression.glm import Likelihood, Point
from calr_core.regression.noise import GroupNoise
from calr_core.regression.terms import Terms
from calr_core.solvers.common.layout import Layout
from calr_core.solvers.common.prices import TERM_PRICE
from calr_core.solvers.common.rows import Rows
from calr_core.solvers.kernels.sides import extra_costs
from calr_core.solvers.kernels.terms import candidate_terms, term_markups
from calr_core.solvers.scoring.priced import PricedLayout
from calr_core.solvers.scoring.selection import LEAST_MSE, Selection, log_ways_to_choose, selected, solved

# In units of the score: IRLS ends at a step that gains less. The next would gain far less still.
SETTLED_GAIN = 10.0


class SharedFit(PricedLayout):
    """One plane for all rows, plus the terms in which the regions differ.

    For a yes/no or a count, the terms are chosen on the working rows of the fit that this one came from. They are then
    fitted by IRLS, and the squared error is the true deviance, so that fits from different parents can be compared.

    Attributes
    ----------
    score : n log(MSE), plus a price for each term, each cut and each condition. Lower is better. It is infinite if the
        layout breaks a limit.
    """

    @cached_property
    def score(self) -> float:
        if not self.keeps_the_limits():
            return math.inf
        return self.regression_score + self.layout_price + self.price_of_slanting

    @property
    def price_of_slanting(self) -> float:
        """Slanted edges come from a wider search and are harder to read. A user who asks for them waives that."""
        if not self.is_slanted or self.rows.settings.edges == "any":
            return 0.0
        return self.rows.prices.second_search + self.price_of_reading_slants

    @property
    def price_of_reading_slants(self) -> float:
        slanted_cuts = self.layout.cuts[[axis is None for axis in self.axes]]
        predictors = int(np.count_nonzero(slanted_cuts[:, 1:].any(axis=0)))
        return self.rows.prices.reading_slants(predictors, self.mse, self.rows.mse_of_one_plane)

    @property
    def rounded_score(self) -> float:
        """So that rounding errors do not choose between equal fits."""
        return round(self.score, 6)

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
        """The fall in the summed cost that lowers the score by 1. For least squares it is the MSE."""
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
        return self.rows if self.rows.is_least_squares else self.rows.about(self.heights)

    @cached_property
    def about_itself(self) -> "SharedFit":
        """The same fit on its own working rows, whose cross-products tell what a small change of terms would do."""
        return self if self.rows.is_least_squares else self._with(self.selection, self.own_rows)

    def with_terms_chosen_again(self) -> "SharedFit":
        """The first working rows may be far from this fit, so the terms are chosen on its own while that pays."""
        fit = self
        while not self.rows.is_least_squares and self.chooses_terms:
            again = SharedFit(fit.own_rows, fit.layout, fit.labels)
            if not again.regression_score < fit.regression_score - 1:
                break
            fit = again
        return fit

    def _with(self, selection: Selection, rows: Rows) -> "SharedFit":
        other = SharedFit(rows, self.layout, self.labels)
        other.selection = selection
        return other

    @property
    def log_choices(self) -> float:
        """The logarithm of about how many models the search chose this one from."""
        return self.price_of_cuts / 2 + self.selection.log_choices

    @property
    def is_exact(self) -> bool:
        return self.mse <= 2 * LEAST_MSE

    @property
    def grams(self) -> Array:
        """For each region, its rows' weighted cross-products."""
        return self._sums[0]

    @cached_property
    def _sums(self) -> tuple[Array, Array]:
        return self.rows.sums(self.members)

    @cached_property
    def selection(self) -> Selection:
        """The terms of the regression, with their coefficients and their price."""
        return self._converged(self._least_squares_selection())

    def _converged(self, found: Selection) -> Selection:
        """For a yes/no or a count: the same terms fitted by IRLS, with their true deviance."""
        rows = self.rows
        if rows.is_least_squares:
            return found
        design = found.terms.design(rows.table, self.labels)
        heights = design @ found.coefficients
        heights += rows.noise.levels(rows.t - heights)
        bounds = sign_bounds(found.terms, rows.slope_signs) if rows.slope_signs.any() else None
        least_gain = SETTLED_GAIN * found.squared_error / rows.n
        likelihood = Likelihood(design, rows.outcome, rows.noise, bounds=bounds)
        start = likelihood.toward(likelihood.flat, Point(found.coefficients, heights))
        coefficients, heights = likelihood.maximised(start, least_gain).point

        deviance = float(rows.outcome.weights @ rows.outcome.deviances(heights))
        deviance += rows.noise.price_of(heights - design @ coefficients)
        deviance = max(deviance, LEAST_MSE * rows.n)
        return found._replace(coefficients=coefficients, squared_error=deviance, heights=heights)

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
            columns = pd.unique(np.append(columns, self.kink_columns[self.kink_columns > 0]))
        supports, columns, origins, is_kink = candidate_terms(
            self.grams,
            self.region_sides,
            self.layout.facets,
            self.kink_columns,
            self.places,
            columns,
            (required.supports, required.columns, required.origins),
        )
        terms = Terms(supports, columns, origins)
        markups = term_markups(self._sums[1], supports, columns, origins, is_kink, self.kink_columns)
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
        """The least-squares coefficients of these terms, and a root of the inverse of their cross-products."""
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
            heights += rows.noise.levels(rows.t - own) if rows.is_least_squares else self.heights - own
        return np.subtract(rows.t, heights, out=heights) if rows.is_least_squares else rows.outcome.residuals(heights)

    @cached_property
    def residuals(self) -> Array:
        return self.residuals_by_plane[self.labels, np.arange(self.rows.n)]

    @cached_property
    def cost(self) -> Array:
        """Shape (regions, rows): the weighted squared error of each row under each region's plane."""
        squares = self.residuals_by_plane**2
        return squares if self.rows.problem.weights is None else squares * self.rows.outcome.weights

    def extra_cost_below(self, index: int) -> Array:
        """How many MSEs more each row costs below one cut than above it; NaN where the cut decides nothing."""
        return extra_costs(self.either_side(index), self.cost, self.dispersion)

    def release(self) -> None:
        super().release()
        for name in ("design", "regression", "residuals_by_plane", "residuals", "cost", "own_rows", "about_itself"):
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
        if self.is_slanted:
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
        free, root = self.solved(terms)
        inverse = root @ root.T
        held = within_bounds(free, inverse, bounds)[0]
        rise = float((held - free) @ np.linalg.solve(inverse, held - free))
        return found._replace(coefficients=held, squared_error=found.squared_error + rise)


def better(first: SharedFit, second: SharedFit) -> SharedFit:
    """The first fit, unless the second's score is lower by more than rounding."""
    return second if second.score < first.score - 1e-6 else first


def best_of(fits: Iterable[SharedFit]) -> SharedFit | None:
    """The one with the lowest score, or None if none keeps the limits."""
    return min((fit for fit in fits if fit.score < math.inf), key=lambda fit: fit.rounded_score, default=None)
