"""The planes of given areas. The same areas and rows always give the same terms, so an analysis can ask again."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from calr_core.arrays import Array
from calr_core.model import CALF, Area, LinearFunction, Polyhedron
from calr_core.regression import covariance
from calr_core.regression.constraints import within_bounds
from calr_core.regression.fit import Regression
from calr_core.regression.noise import noise_of
from calr_core.regression.pruning import SLOPE_PRICE, paying_terms
from calr_core.regression.ridge import PENALTIES, leave_one_out_errors
from calr_core.regression.terms import Terms
from calr_core.solvers.common.rows import Rows
from calr_core.solvers.problem import Problem
from calr_core.solvers.search.fit import SharedFit, sign_bounds
from calr_core.solvers.search.regions import fit_of, with_edges_of
from calr_core.solvers.settings import Settings

# With fewer rows than this for each term, a ridge is used if it lowers the left-out rows' error by this share.
FEW_ROWS_A_TERM = 15
RIDGE_GAIN = 0.03
# A design with more numbers than this is not written out, and its noise is taken to be even.
MOST_VALUES = 1_000_000
# In deviations of its predictor.
FAR_VALUE = 5.0
# For fear of a far value, a slope is dropped only if that raises the MSE by less than this share.
MOST_SACRIFICED = 0.05


@dataclass(frozen=True, eq=False)
class Planes:
    """All regions' planes as one regression on standardised rows. ``ridge`` is the penalty on each slope, or 0."""

    fit: SharedFit
    regions: tuple[Polyhedron, ...]
    terms: Terms
    ridge: float = 0.0

    @cached_property
    def regression(self) -> Regression:
        rows = self.fit.rows
        design = self.terms.design(rows.table, self.fit.labels)
        noise = rows.noise if rows.groups is None else noise_of(design, rows.t, rows.weights, rows.groups)
        return Regression(design, rows.t, noise, self.ridge * (self.terms.columns > 0))

    @cached_property
    def coefficients(self) -> Array:
        rows = self.fit.rows
        if self.ridge or rows.groups is not None:
            coefficients = self.regression.coefficients
            inverse = self.regression.inverse
        else:
            coefficients, inverse = self.fit.solved(self.terms)
        if rows.slope_signs.any():
            return within_bounds(coefficients, inverse, sign_bounds(self.terms, rows.slope_signs))[0]
        return coefficients

    @cached_property
    def model(self) -> CALF:
        rows = self.fit.rows
        if not self.ridge and rows.groups is None and (not self.regions or rows.settings.shared_features == ()):
            # Each plane is the least-squares fit of its own rows.
            keep = [rows.sloping - 1] * self.fit.regions
            default, *functions = rows.problem.planes_apart(keep, self.fit.labels, rows.settings.slope_signs)
        else:
            default, *functions = map(self._function, range(self.fit.regions))
        return CALF(default, tuple(map(Area, functions, self.regions)))

    def in_units(self, label: int) -> Array:
        """Shape (predictors + 1, terms): what each term adds to one region's intercept and slopes, in the data's units.

        A level that the region's rule settles has no term of its own there, and adds to the intercept.
        """
        parts = self.with_every_level(label)
        for column, value in self._settled_by_rule(label):
            parts[0] += value * parts[column + 1]
            parts[column + 1] = 0
        return parts

    def with_every_level(self, label: int) -> Array:
        """As ``in_units``, but with a term for each level, so that two regions can be compared at the same one."""
        problem = self.fit.rows.problem
        functions = self.terms.supports[label, :, None] * self.terms.functions(problem.d + 1) * problem.y_scale
        slopes = np.zeros((problem.X.shape[1], len(self.terms)))
        slopes[problem.columns] = functions[:, 1:].T / problem.scale[:, None]
        return np.vstack([functions[:, 0] - problem.centre @ slopes[problem.columns], slopes])

    def _function(self, label: int) -> LinearFunction:
        """One region's plane, in the data's units."""
        problem = self.fit.rows.problem
        parts = self.in_units(label) * self.coefficients
        intercept = parts[0].sum()
        slopes = parts[1:].sum(axis=1)

        # A slope that two terms cancel, or that its sign holds at 0, is left with a rounding error.
        standardised = np.zeros(len(slopes))
        standardised[problem.columns] = slopes[problem.columns] * problem.scale / problem.y_scale
        slope_signs = np.array(self.fit.rows.settings.slope_signs or 0)
        is_cancelled = np.abs(standardised) < 1e-13
        is_held_at_0 = (slope_signs != 0) & (standardised * slope_signs < 1e-10)
        slopes[is_cancelled | is_held_at_0] = 0
        return LinearFunction(float(problem.y.mean() + intercept), slopes)

    def _settled_by_rule(self, label: int) -> Iterator[tuple[int, float]]:
        """The two-valued predictors that can take only one value in a region, each with that value."""
        fit = self.fit
        problem = fit.rows.problem
        sides = fit.region_sides[label]
        for axis in dict.fromkeys(fit.axes):
            if axis is None or (axis.has_many_values and not axis.is_category):
                continue
            # One row of each level shows whether the region's cuts on this axis let that level in.
            examples = np.unique(axis.values, return_index=True)[1]
            bounds = [index for index, other in enumerate(fit.axes) if other is axis and sides[index]]
            must_be_above = sides[bounds] < 0
            is_let_in = (fit.above[:, examples][bounds] == must_be_above[:, None]).all(axis=0)
            for column in problem.columns[axis.predictors].tolist():
                values = set(problem.X[examples[is_let_in], column].tolist())
                if len(values) == 1:
                    yield column, values.pop()


def planes_of(regions: Sequence[Polyhedron], problem: Problem, settings: Settings) -> Planes:
    """``regions`` are in the data's units."""
    rows = Rows(problem, replace(with_edges_of(regions, problem, settings), edge_features=None))
    fit = fit_of(regions, rows)
    planes = Planes(fit, tuple(regions), fit.selection.terms)
    if not rows.chooses_terms or settings.allows_no_area or not problem.target_varies:
        return planes
    steadied = _with_ridge(planes)
    if steadied is not None:
        return steadied
    return _pruned(planes) if regions else planes


def _with_ridge(planes: Planes) -> Planes | None:
    """Where there are few rows for each term, a ridge, if that clearly predicts left-out rows better."""
    fit = planes.fit
    rows = planes.fit.rows
    has_no_noise = fit.is_exact and rows.n > len(rows.sloping) + 2
    if rows.n >= FEW_ROWS_A_TERM * len(planes.terms) or has_no_noise:
        return None
    # A ridge needs no reference level, so the collinear terms come back.
    terms = rows.shared_terms(fit.regions).joined(planes.terms.take(~planes.terms.are_shared))
    if not (terms.columns > 0).any() or rows.n < 5:
        return None
    errors = leave_one_out_errors(terms.design(rows.table, fit.labels), rows.t, rows.noise, terms.columns > 0)
    # With no row to spare, least squares has no one answer, and the error of a trace of ridge flatters it.
    if errors.min() > (1 - RIDGE_GAIN) * errors[0] and rows.n > len(planes.terms) + 2:
        return None
    return Planes(fit, planes.regions, terms, float(PENALTIES[errors.argmin()]))


def _pruned(planes: Planes) -> Planes:
    """Without the slopes that do not pay, or that only a few far or noisy rows ask for."""
    fit = planes.fit
    rows = fit.rows
    terms = planes.terms
    coefficients, inverse = fit.solved(terms)
    covariances = inverse * fit.mse * rows.n / max(rows.n - len(terms), 1)
    if rows.n * len(terms) <= MOST_VALUES and not fit.is_exact:
        # A few lucky rows would look precise by themselves, so half of each row's variance is the common one.
        covariances = (covariances + covariance.hc3(planes.regression)) / 2

    # A term stays if its squared t-statistic is above its price. Intercepts and steps are free.
    is_a_slope = terms.columns > 0
    prices = np.where(terms.are_shared, SLOPE_PRICE, 2 * SLOPE_PRICE) * is_a_slope
    prices += np.minimum(_stray_errors(planes) * coefficients**2 / fit.mse, MOST_SACRIFICED * rows.n)
    # A slope dropped beside a known edge would pass for a jump there.
    known_edge_columns = rows.given[:, 1:].argmax(axis=1) + 1
    prices[np.isin(terms.columns, known_edge_columns)] = 0
    # Each area keeps the term that sets it furthest apart from the default.
    squared_t = coefficients**2 / covariances.diagonal().clip(min=1e-300)
    for support in terms.supports[1:]:
        sets_it_apart = support != terms.supports[0]
        prices[np.where(sets_it_apart, squared_t, -1).argmax()] = 0
    return Planes(fit, planes.regions, terms.take(paying_terms(coefficients, covariances, prices)))


def _stray_errors(planes: Planes) -> Array:
    """For each slope of an area, the squared error that a unit of it risks on a new table as large as this one.

    A predictor with a far value, such as a typing error, will have one again. It may then fall in the area, whose
    slope would multiply it. Where the area is bounded on that predictor, none can.
    """
    fit = planes.fit
    terms = planes.terms
    table = fit.rows.table
    errors = np.zeros(len(terms))
    farthest = np.maximum(table.max(axis=0), -table.min(axis=0))
    for term in np.flatnonzero(~terms.are_shared & (farthest[terms.columns] > FAR_VALUE)).tolist():
        column = terms.columns[term]
        is_a_quantity = fit.rows.kink_column(fit.rows.all_axes[column - 1])
        if is_a_quantity and column not in fit.kink_columns:
            errors[term] = farthest[column] ** 2 * (fit.counts @ terms.supports[:, term]) / fit.rows.n
    return errors
