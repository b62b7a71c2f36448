"""A 95% interval for the place of an edge on one predictor, from the profile of the error as the edge moves.

The profile is a likelihood ratio. It is scaled by a robust variance, as in Hansen (2000) for a step and in Hidalgo,
Lee and Seo (2019) for a kink, so that it holds under uneven and related noise.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import stats

from calr_core.analysis.intervals.borders import Border
from calr_core.arrays import Array, with_ones
from calr_core.regression.estimates import LEVEL

# The 95% point of the likelihood ratio for a step's place (Hansen 2000), and for a kink's. That is a little above
# χ²'s 3.84, which holds only once the turn is sharp.
STEP_RATIO = 7.35
KINK_RATIO = 4.5
# What a jump must gain over a kink. Between the two, the interval holds the places of both.
LIKELY_JUMP = 5.0
SURE_JUMP = 14.0
# The places tried: in the gaps between this many nearest values, and at these shares of the way to the last row.
NEAREST_GAPS = 40
SHARES = np.geomspace(1e-4, 1, 140)
LEAST_ROWS = 3


class Profile(NamedTuple):
    """The error with the edge at each place, in noise variances: with a jump allowed, and with none."""

    step: Array
    kink: Array
    freedom: float


class Place(NamedTuple):
    """``of_kink`` is where the best kink lies, or the edge's own place if the rows surely jump there."""

    low: float
    high: float
    of_kink: float


def interval_of_place(borders: list[Border], value: float, continuous: bool, slopes: list[float]) -> Place:
    """The places at which the edge fits nearly as well as at its best: as a kink, as a jump, or as either.

    ``value`` is the edge's own place, which the interval always holds.
    If the model's ``slopes`` there are equal, it is a step with no more numbers than a kink, so a likely jump is sure.
    """
    values = np.unique(np.concatenate([np.zeros(0), *(border.along[border.facing] for border in borders)]))
    if len(values) < 2:
        return Place(value, value, value)
    places = _places_to_try(values, value)
    profiles = [_profile(border, places) for border in borders]
    step, kink = np.sum([(profile.step, profile.kink) for profile in profiles], axis=0)
    # The ratios hold for a known noise, and are widened as Student's t widens the normal's.
    freedom = max(sum(profile.freedom for profile in profiles), 1)
    widening = stats.f.isf(1 - LEVEL, 1, freedom) / stats.chi2.isf(1 - LEVEL, 1)
    if continuous:
        jump_gain = 0.0
    elif borders[0].may_slope:
        jump_gain = kink.min() - step.min()
    else:
        jump_gain = np.inf
    if jump_gain > LIKELY_JUMP and np.allclose(slopes, slopes[0], rtol=1e-9, atol=0):
        jump_gain = np.inf
    if jump_gain == np.inf and not any(slopes):
        step = np.sum([_profile(replace(border, may_slope=False), places).step for border in borders], axis=0)
    ends = [value]
    if jump_gain < SURE_JUMP:
        inside = np.flatnonzero(kink <= kink.min() + KINK_RATIO * widening)
        ends += list(places[np.clip([inside[0] - 1, inside[-1] + 1], 0, len(places) - 1)])
    if jump_gain > LIKELY_JUMP:
        inside = places[step <= step.min() + STEP_RATIO * widening]
        # The rows say nothing about where in a gap a step lies.
        first, last = values.searchsorted(inside[[0, -1]], "right")
        ends += list(values[np.clip([first - 1, last], 0, len(values) - 1)])
    of_kink = places[kink.argmin()] if jump_gain < SURE_JUMP else value
    return Place(float(min(ends)), float(max(ends)), float(of_kink))


def _places_to_try(values: Array, value: float) -> Array:
    """The gaps between the ``values`` nearest to the edge, and ever sparser places out to both ends."""
    middles = (values[1:] + values[:-1]) / 2
    rank = values.searchsorted(value)
    nearest = middles[max(rank - NEAREST_GAPS, 0) : rank + NEAREST_GAPS]
    outward = [value + SHARES * (end - value) for end in values[[0, -1]]]
    return np.unique(np.concatenate([[value], nearest, *outward]))


def _profile(border: Border, places: Array) -> Profile:
    """The error of the two regions at one border, with the edge at each of the places."""
    fit = border.rows.regression(border.two_planes(), toward=border.heights_across)
    # What both sides share stays as it is while the edge moves, and so do the groups' levels.
    shared = slice(fit.design.shape[1] - len(border.shared), None)
    target = fit.target - fit.design[:, shared] @ fit.coefficients[shared]
    target -= fit.noise.levels(fit.target - fit.design @ fit.coefficients)
    columns = [border.distances * border.may_slope, border.centred(border.differing), target - target.mean()]
    table = with_ones(np.column_stack(columns)) * fit.noise.roots

    # A small move of the edge acts as a jump does, so the jump's robust variance is the one that matters.
    estimates = border.rows.estimates(fit, always_robust=True)
    robust = estimates.error_of(0) ** 2 / fit.inverse[0, 0] if fit.inverse[0, 0] > 0 else 0.0
    of_its_family = 0.0 if estimates.dispersion is None else estimates.dispersion.value
    variance = max(fit.variance, robust, of_its_family, 1e-12 * float(np.mean(target**2)), 1e-300)
    step, kink = _errors(border, table, places) / variance
    return Profile(step, kink, estimates.freedom)


def _errors(border: Border, table: Array, places: Array) -> Array:
    """Shape (2, places): the squared error of two planes, and of a kink. ``table`` has the weighted (1, x, y)."""
    order = np.flatnonzero(border.facing)[np.argsort(border.along[border.facing], kind="stable")]
    parts = np.split(table[order], border.along[order].searchsorted(places, "right"))
    always_above = table[border.is_above & ~border.facing]
    # For each place, the cross-products and the number of the rows above it. They add up from the top down.
    from_the_top = parts[:0:-1]
    upper = always_above.T @ always_above + np.cumsum([part.T @ part for part in from_the_top], axis=0)[::-1]
    counts = len(always_above) + np.cumsum([len(part) for part in from_the_top])[::-1]
    whole = table.T @ table

    # A hinge is the distance from the place on the rows above it, so its sums follow from theirs.
    hinges = np.zeros((len(places), len(whole)))
    hinges[:, 0] = (border.value - places) / (border.along.std() or 1.0)
    hinges[:, 1] = 1
    crossed = (upper @ hinges[:, :, None])[:, :, 0]
    hinged = np.empty((len(places), len(whole) + 1, len(whole) + 1))
    hinged[:, 1:, 1:] = whole
    hinged[:, 0, 1:] = crossed
    hinged[:, 1:, 0] = crossed
    hinged[:, 0, 0] = (crossed * hinges).sum(axis=1)

    errors = np.array([_least_error(upper) + _least_error(whole - upper), _least_error(hinged)])
    errors[:, (np.minimum(counts, len(table) - counts) < LEAST_ROWS) & (places != border.value)] = np.inf
    return errors


def _least_error(grams: Array) -> Array:
    """The least squared error of the last column on the others."""
    cross = grams[:, :-1, -1:]
    solved = np.linalg.solve(grams[:, :-1, :-1] + 1e-9 * np.eye(cross.shape[1]), cross)
    return grams[:, -1, -1] - (cross * solved).sum(axis=(1, 2))
