"""The roundest number in an interval, so that a rule reads "x ≤ 30" and not "x ≤ 30.0137"."""

import math

from calr_core.model.transforms import LOG

# A number stays this share of the interval away from its ends, where the rows are.
CLEARANCE = 0.02
# A float has no more significant digits than this.
MOST_DIGITS = 17


def roundest(low: float, high: float) -> float:
    """The number with the fewest digits well inside an interval, and of those the nearest to its middle.

    >>> roundest(29.9, 30.2), roundest(30.1, 30.9)
    (30.0, 30.5)
    """
    middle = (low + high) / 2
    reach = (0.5 - CLEARANCE) * (high - low)
    if not reach > 0:
        return low
    if abs(middle) <= reach:
        return 0.0
    coarsest = -math.floor(math.log10(abs(middle))) - 1
    for decimals in range(coarsest, coarsest + MOST_DIGITS):
        # Halves come before the next decimal, since 2.5 is rounder than 2.4.
        for parts in (1, 2):
            option = round(round(middle * parts, decimals) / parts, decimals + 1)
            if abs(option - middle) <= reach:
                return option
    return middle


def roundest_logarithm(low: float, high: float) -> float:
    """A place between two logarithms that is round in the user's units. A row at the upper one may lie on it."""
    lower = LOG.edge_in_units(low)
    upper = LOG.edge_in_units(high)
    value = min(roundest(lower, upper), upper, key=_length_in_digits)
    place = LOG.edge_at(value)
    return place if low < place < high else (low + high) / 2


def _length_in_digits(value: float) -> int:
    mantissa = f"{value:.10e}".partition("e")[0]
    return len(mantissa.rstrip("0"))
