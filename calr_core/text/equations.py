"""A plane as an equation, with each number to the digits that the rows support."""

import math
from collections.abc import Sequence

import numpy as np

from calr_core.arrays import Array
from calr_core.model import LinearFunction
from calr_core.numerals import number_text, sum_text

# So many digits of a float are never rounding error.
SURE_DIGITS = 15
# Below this share of its standard error, a number is the rounding error of an exact fit.
ROUNDING = 1e-6


def plane_text(function: LinearFunction, names: Sequence[str], centre: Array, error: float, slope_errors: Array) -> str:
    """Each number to the place of its standard error. ``error`` is that of the plane's height at the ``centre``.

    The intercept makes up for the slopes' rounding, which matters for a predictor far from 0, such as a year.
    """
    intercept = function.intercept
    slopes = []
    for j in np.flatnonzero(function.coef).tolist():
        slope = float(function.coef[j])
        printed = _to_place(slope, float(slope_errors[j]))
        intercept += (slope - printed) * centre[j]
        slopes.append((printed, names[j]))
    terms = [(_to_place(intercept, error), ""), *slopes]
    return terms_text([(weight, name) for weight, name in terms if weight], SURE_DIGITS)


def terms_text(terms: Sequence[tuple[float, str]], digits: int) -> str:
    """As in "3 + a - 2 × b", from each term's weight and name. A constant has no name."""
    parts = []
    for weight, name in terms:
        size = number_text(abs(weight), digits)
        if not name:
            parts.append((weight, size))
        elif size == "1":
            parts.append((weight, name))
        else:
            parts.append((weight, f"{size} × {name}"))
    return sum_text(parts) or "0"


def _to_place(value: float, error: float) -> float:
    """Rounded at the first digit of its error, but to two digits at least."""
    if abs(value) <= ROUNDING * error:
        return 0.0
    digits = SURE_DIGITS
    if error:
        digits = math.floor(math.log10(abs(value))) - math.floor(math.log10(error)) + 1
    return float(f"{value:.{max(digits, 2)}g}")
