"""The jump at a known edge, from the rows near it, as in a regression discontinuity design.

A line is fitted on each side within a window. A curve biases those lines, so the interval is widened by the worst
bias that the table's curvature allows, and the window is the one with the shortest such interval
(Armstrong and Kolesár 2020).
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import Legendre
from numpy.polynomial.legendre import legvander
from scipy import stats
from scipy.optimize import brentq
from scipy.special import ndtr

from calr_core.analysis.intervals.borders import Border
from calr_core.arrays import Array
from calr_core.regression.estimates import LEVEL, Estimate
from calr_core.regression.fit import Regression

# So many windows are tried, from the narrowest to all rows.
WINDOWS = 14
# A window needs so many rows on each side, and so many degrees of freedom, unless it holds all rows.
FEWEST_ON_A_SIDE = 5
LEAST_FREEDOM = 10
# A side shows its own curvature if it has so many rows for each coefficient of a polynomial.
ROWS_PER_COEFFICIENT = 6
DEGREES = (2, 3, 4, 5)
# The curvature may reach this many times that of the polynomial (Imbens and Wager 2019).
CURVATURE_MARGIN = 2.0
# Of a larger design, the rows nearest the edge are used.
MOST_VALUES = 2_000_000


class Window(NamedTuple):
    """A fit to the ``rows`` nearest the edge, with its worst ``bias`` and half the ``length`` of its interval."""

    rows: Array
    fit: Regression
    bias: float
    length: float


def jump_across(borders: list[Border]) -> Estimate | None:
    """The mean jump over the rows that face the edge, from below to above."""
    jumps = [_jump(border) for border in borders]
    if not jumps or None in jumps:
        return None
    # Borders may share rows, so their errors are taken to add up in full.
    figures = np.array(jumps, dtype=float)
    return Estimate(*np.average(figures, axis=0, weights=[border.facing.sum() for border in borders]).tolist())


def _jump(border: Border) -> Estimate | None:
    """The jump at one border, from the window that gives the shortest interval."""
    design = border.two_planes()
    nearest = np.argsort(np.abs(border.distances), kind="stable")[: max(MOST_VALUES // design.shape[1], 5000)]
    whole = border.rows.take(nearest).regression(design[nearest])
    curvature = _curvature(border, nearest, design) if border.may_slope else 0.0
    windows = [_window(border, rows, design, curvature, whole.variance) for rows in _windows(border, nearest)]
    usable = [window for window in windows if window is not None and window.fit.freedom >= LEAST_FREEDOM]
    best = min(usable, key=lambda window: window.length, default=windows[-1])
    if best is None:
        return None
    estimates = border.rows.take(best.rows).estimates(best.fit)
    error = float(estimates.errors(np.eye(1, design.shape[1]))[0])
    jump = float(best.fit.coefficients[0])
    half = half_length(error, best.bias, estimates.freedom)
    return Estimate(jump, jump - half, jump + half)


def _windows(border: Border, nearest: Array) -> list[Array]:
    """Ever more of the ``nearest`` rows. The last window has them all."""
    distances = np.abs(border.distances[nearest])
    is_above = border.is_above[nearest]
    sides = [distances[is_above], distances[~is_above]]
    least = max(side[:FEWEST_ON_A_SIDE].max(initial=0) for side in sides)
    fewest = distances.searchsorted(least, "right") if border.may_slope else len(nearest)
    counts = np.geomspace(fewest, len(nearest), WINDOWS).round().astype(int)
    # Rows with the same value enter together.
    return [nearest[:count] for count in np.unique(distances.searchsorted(distances[counts - 1], "right"))]


def _window(border: Border, rows: Array, design: Array, curvature: float, variance: float) -> Window | None:
    """None if these rows cannot tell the jump from the other terms.

    Its length takes the noise of all rows, so that a window is not chosen for its lucky residuals.
    """
    part = border.rows.take(rows)
    fit = part.regression(design[rows])
    step = Regression(design[rows, 1:], design[rows, 0], fit.noise).residuals
    information = float(step @ step)
    if information < 1e-8 or fit.freedom < 1:
        return None
    # The curve that misleads most bends up on one side, and down on the other.
    worst = curvature / 2 * border.distances[rows] ** 2 * np.where(border.is_above[rows], 1, -1)
    bias = abs(float(step @ fit.noise.whitened(worst[:, None])[:, 0])) / information
    return Window(rows, fit, bias, half_length((variance / information) ** 0.5, bias, part.estimates(fit).freedom))


def _curvature(border: Border, rows: Array, design: Array) -> float:
    """A bound on the second derivative: the largest of a polynomial on either side, whose degree the BIC chooses."""
    is_above = border.is_above[rows]
    return max(_curvature_of_side(border, rows, design, side) for side in (is_above, ~is_above))


def _curvature_of_side(border: Border, rows: Array, design: Array, side: Array) -> float:
    """0 if the side has too few rows to show a curve."""
    distances = border.distances[rows]
    values = np.unique(distances[side])
    sample = border.rows.take(rows)
    options = []
    for degree in DEGREES:
        if side.sum() < ROWS_PER_COEFFICIENT * (degree + 1) or len(values) <= degree:
            break
        # Legendre polynomials of degree 2 and more on this side, beside the two planes.
        unit = 2 * (distances - values[0]) / np.ptp(values) - 1
        curves = legvander(unit * side, degree)[:, 2:] * side[:, None]
        fit = sample.regression(np.column_stack([curves, design[rows]]))
        polynomial = Legendre([0, 0, *fit.coefficients[: degree - 1]], domain=values[[0, -1]])
        _, second_derivatives = polynomial.deriv(2).linspace(50)
        curvature = float(np.abs(second_derivatives).max())
        if degree == 2:
            # A parabola has the mean curvature, which may be well below the greatest.
            curvature *= CURVATURE_MARGIN
        bic = fit.deviance + degree * np.log(side.sum())
        options.append((bic, curvature))
    return min(options)[1] if options else 0.0


def half_length(error: float, bias: float, freedom: float) -> float:
    """Of an interval that holds the truth at the stated level, for any bias up to this one."""
    error *= stats.t.isf((1 - LEVEL) / 2, max(freedom, 1)) / stats.norm.isf((1 - LEVEL) / 2)
    ratio = bias / max(error, 1e-300)
    beyond = brentq(lambda z: ndtr(z) - ndtr(-z - 2 * ratio) - LEVEL, 0, 10)
    return float(bias + beyond * error)
