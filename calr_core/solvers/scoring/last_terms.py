"""Which terms a finished model keeps: idle slopes go, and with few rows the slopes get a ridge."""

import numpy as np

from calr_core.regression import covariance
from calr_core.regression.constraints import sign_bounds
from calr_core.regression.fit import Regression
from calr_core.regression.pruning import SLOPE_PRICE, paying_terms
from calr_core.regression.ridge import PENALTIES, leave_one_out_errors
from calr_core.regression.terms import Terms
from calr_core.solvers.scoring.fit import SharedFit

# With fewer rows than this for each term, a ridge is used if it lowers the left-out rows' error by this share.
FEW_ROWS_A_TERM = 15
RIDGE_GAIN = 0.03
# But a table with fewer columns than this gets its ordinary regression. That costs nothing in benchmarks.whole_tables.
WIDE = 8
# A design with more numbers than this is not written out, and its noise is taken to be even.
MOST_VALUES = 1_000_000


def last_terms(fit: SharedFit) -> tuple[Terms, float]:
    """The terms, and the ridge's penalty on each slope, or 0."""
    rows = fit.rows
    settings = rows.settings
    terms = fit.selection.terms
    if not rows.chooses_terms or settings.allows_no_area or not rows.problem.target_varies:
        return terms, 0.0
    # For a yes/no or a count, benchmarks.outcomes shows that keeping the idle slopes predicts better.
    may_prune = fit.n_areas > 0 and rows.is_least_squares
    if settings.continuous:
        may_prune = may_prune and settings.tau < 1 and not fit.is_slanted
    steadied = None if settings.continuous else _with_ridge(fit, terms)
    return steadied or (_pruned(fit, terms) if may_prune else terms, 0.0)


def regression_of(fit: SharedFit, terms: Terms, ridge: float = 0.0) -> Regression:
    rows = fit.rows
    bounds = sign_bounds(terms, rows.slope_signs) if rows.slope_signs.any() else None
    penalties = ridge * (terms.columns > 0) if ridge else None
    return rows.final_regression(terms.design(rows.table, fit.labels), penalties, bounds)


def _with_ridge(fit: SharedFit, chosen: Terms) -> tuple[Terms, float] | None:
    """Where a wide table has few rows for each term, a ridge, if that clearly predicts left-out rows better."""
    rows = fit.rows
    has_no_noise = fit.is_exact and rows.n > len(rows.sloping) + 2
    if rows.worth >= FEW_ROWS_A_TERM * len(chosen) or has_no_noise:
        return None
    if len({rows.all_axes[column - 1] for column in rows.sloping}) < WIDE:
        return None
    # A ridge needs no reference level, so the collinear terms come back.
    terms = rows.shared_terms(fit.regions).joined(chosen.take(~chosen.are_shared))
    if not (terms.columns > 0).any() or rows.n < 5:
        return None
    errors = leave_one_out_errors(terms.design(rows.table, fit.labels), rows.t, rows.noise, terms.columns > 0)
    # With no row to spare, least squares has no one answer, and the error of a trace of ridge flatters it.
    if errors.min() > (1 - RIDGE_GAIN) * errors[0] and rows.n > len(chosen) + 2:
        return None
    return terms, float(PENALTIES[errors.argmin()])


def _pruned(fit: SharedFit, terms: Terms) -> Terms:
    """Without the slopes that do not pay, or that only a few noisy rows ask for."""
    rows = fit.rows
    coefficients, root = fit.solved(terms)
    covariances = root @ root.T * fit.mse * rows.n / max(rows.n - len(terms), 1)
    if rows.n * len(terms) <= MOST_VALUES and not fit.is_exact:
        # A few lucky rows would look precise by themselves, so half of each row's variance is the common one.
        covariances = (covariances + covariance.hc3(regression_of(fit, terms))) / 2

    # A term stays if its squared t-statistic is above its price. Intercepts and steps are free.
    is_a_slope = terms.columns > 0
    prices = np.where(terms.are_shared, SLOPE_PRICE, 2 * SLOPE_PRICE) * is_a_slope
    # A slope dropped beside a known edge would pass for a jump there.
    known_edge_columns = rows.given[:, 1:].argmax(axis=1) + 1
    prices[np.isin(terms.columns, known_edge_columns)] = 0
    if rows.settings.continuous:
        # The knots have passed their test, and each piece between them keeps its slope.
        prices[np.isin(terms.columns, fit.kink_columns)] = 0
    # Each area keeps the term that sets it furthest apart from the default.
    squared_t = coefficients**2 / covariances.diagonal().clip(min=1e-300)
    for support in terms.supports[1:]:
        sets_it_apart = support != terms.supports[0]
        prices[np.where(sets_it_apart, squared_t, -1).argmax()] = 0
    kept = terms.take(paying_terms(coefficients, covariances, prices))
    # Many idle slopes can together explain more than the areas do. The model must still beat one plane on its rows.
    one_plane = fit.fitted(rows.shared_terms(fit.regions))
    return kept if fit.fitted(kept).squared_error <= one_plane.squared_error else terms
