"""The regression of any family, by iteratively reweighted least squares (IRLS).

Each result is the least-squares regression of the working rows at the end, whose coefficients are the answer.
With groups, each gets a level of its own by penalised quasi-likelihood (Breslow and Clayton 1993).
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from calr_core.arrays import Array
from calr_core.regression.constraints import within_bounds
from calr_core.regression.fit import Regression
from calr_core.regression.noise import GroupNoise, Noise, noise_of
from calr_core.regression.outcome import Outcome

MOST_STEPS = 40
# On the link's scale: no row moves further in one step, since Newton's method overshoots from afar.
LONGEST_STEP = 2.5
# In deviances of one usual row: a final fit ends at a step that gains less than this.
FINAL_GAIN = 1e-9
# On the link's scale: a row that still moves this far at the end is on its way to infinity.
RUNAWAY = 0.1
# The groups' variance and Firth's penalty both depend on the fit, and so are worked out so many times.
ROUNDS = 3


class Converged(NamedTuple):
    """Where the steps ended.

    Attributes
    ----------
    regression : that of the last working rows.
    coefficients : its own, held to any bounds.
    heights : each row's, with its group's level.
    last_move : the furthest that a row moved in the last step, on the link's scale.
    """

    regression: Regression
    coefficients: Array
    heights: Array
    last_move: float


def converged(
    design: Array,
    outcome: Outcome,
    noise: Noise,
    heights: Array,
    least_gain: float,
    penalties: Array | None = None,
    bounds: Array | None = None,
) -> Converged:
    """Newton's steps from these ``heights``, until one gains less deviance than ``least_gain``.

    ``noise`` says how the rows are related. With ``bounds``, the coefficients keep ``bounds @ coefficients >= 0``.
    """
    for _ in range(MOST_STEPS):
        target, weights = outcome.working(heights)
        regression = Regression(design, target, noise.reweighted(weights), penalties)
        coefficients = regression.coefficients
        if bounds is not None:
            coefficients = within_bounds(coefficients, regression.inverse, bounds)[0]
        fitted = design @ coefficients
        fitted += regression.noise.levels(target - fitted)
        move = fitted - heights
        if weights @ move**2 < least_gain:
            break
        heights = toward(heights, fitted, outcome)
    return Converged(regression, coefficients, fitted, float(np.abs(move).max()) * outcome.scale)


def toward(heights: Array, goal: Array, outcome: Outcome) -> Array:
    longest = LONGEST_STEP / outcome.scale
    return heights + (goal - heights).clip(-longest, longest)


def rough_fit(
    design: Array, outcome: Outcome, groups: Array | None, penalties: Array | None = None, bounds: Array | None = None
) -> Converged:
    """The fit of the nudged target, which always exists. It estimates the variance of any groups' levels too."""
    fit = converged(design, outcome.nudged, Noise(outcome.weights), 0 * outcome.y, 1e-3, penalties, bounds)
    for _ in range(0 if groups is None else ROUNDS):
        assert groups is not None
        least_weight = outcome.least_weight(fit.heights, outcome.nominal_dispersion)
        noise = GroupNoise.estimated(design, *outcome.nudged.working(fit.heights, least_weight), groups)
        fit = converged(design, outcome.nudged, noise, fit.heights, 1e-3, penalties, bounds)
    return fit


def regression_of(
    design: Array,
    outcome: Outcome,
    groups: Array | None,
    penalties: Array | None = None,
    bounds: Array | None = None,
    by_firth: bool = False,
) -> Regression:
    """The maximum-likelihood fit, on the outcome's standardised scale.

    Where that is infinite, or ``by_firth``, it is Firth's (1993) fit, which is always finite and less biased.
    """
    if outcome.family.is_linear:
        target, weights = outcome.working(outcome.y)
        return Regression(design, target, noise_of(design, target, weights, groups), penalties)

    rough = rough_fit(design, outcome, groups, penalties, bounds)
    noise = rough.regression.noise
    if not by_firth:
        fit = converged(design, outcome, noise, rough.heights, FINAL_GAIN, penalties, bounds)
        if fit.last_move < RUNAWAY:
            return fit.regression

    fit = rough
    for _ in range(ROUNDS):
        fit = converged(design, _with_firths_rows(outcome, fit.regression), noise, fit.heights, 1e-3, penalties, bounds)
    fit.regression.is_separated = not by_firth
    return fit.regression


def _with_firths_rows(outcome: Outcome, regression: Regression) -> Outcome:
    """Each row gets half of its leverage in events, and for a share as many non-events (Heinze and Schemper 2002)."""
    # For a count or a share, one event is worth as much as the dispersion says, whatever unit the target has.
    one_event = outcome.usual_variance * outcome.scale**2
    one_event *= outcome.nominal_dispersion if outcome.is_yes_or_no else regression.variance
    added = regression.leverages * one_event
    weights = outcome.weights + added / outcome.family.most
    return replace(outcome, y=(outcome.weights * outcome.nudged.y + added / 2) / weights, weights=weights)
