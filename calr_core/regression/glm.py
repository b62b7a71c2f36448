"""The regression of any family, by iteratively reweighted least squares (IRLS).

Each result is the least-squares regression of the working rows at the end, whose coefficients are the answer.
With groups, each gets a level of its own by penalised quasi-likelihood (Breslow and Clayton 1993).
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from calr_core.arrays import Array
from calr_core.regression.constraints import within_bounds
from calr_core.regression.dispersion import dispersion_of
from calr_core.regression.fit import Regression
from calr_core.regression.noise import GroupNoise, Noise, noise_of
from calr_core.regression.outcome import Outcome

MOST_STEPS = 60
# Firth's penalty changes with each step, so his fit takes more of them.
MOST_FIRTH_STEPS = 300
# On the link's scale: a Newton step that moves no row further than this always raises the likelihood.
# Over such a move, no row's working weight changes by more than a factor of e to this power.
SAFE_MOVE = 1.75
# In deviances of one usual row: a rough fit ends at a step that gains less than this.
ROUGH_GAIN = 1e-3
# A final fit ends at a step that gains less than this for each of its rows.
FINAL_GAIN = 1e-11
# On the link's scale: a row that still moves this far at the end is on its way to infinity.
RUNAWAY = 0.1
# The groups' variance depends on the fit, and so is worked out so many times.
ROUNDS = 3


class Point(NamedTuple):
    """Some coefficients, and the height that they give each row, with its group's level."""

    coefficients: Array
    heights: Array


class Converged(NamedTuple):
    """Where the steps ended.

    Attributes
    ----------
    regression : that of the last working rows.
    point : its coefficients, held to any bounds, and their heights.
    last_move : the furthest that a row moved in the last step, on the link's scale.
    has_converged : False if the steps ran out first.
    """

    regression: Regression
    point: Point
    last_move: float
    has_converged: bool


@dataclass(frozen=True, eq=False)
class Likelihood:
    """What IRLS maximises.

    ``noise`` says how the rows are related, and ``penalties`` has each term's ridge.
    With ``bounds``, the coefficients keep ``bounds @ coefficients >= 0``.
    """

    design: Array
    outcome: Outcome
    noise: Noise
    penalties: Array | None = None
    bounds: Array | None = None

    @property
    def flat(self) -> Point:
        """Every row at the target's mean."""
        return Point(np.zeros(self.design.shape[1]), np.zeros(len(self.design)))

    def maximised(self, start: Point, least_gain: float, most_steps: int = MOST_STEPS) -> Converged:
        """Newton's steps, until one gains less deviance than ``least_gain``. No step makes the fit worse."""
        point = start
        for _ in range(most_steps):
            regression, goal = self._newton_step(point)
            move = goal.heights - point.heights
            has_converged = bool(regression.noise.weights @ move**2 < least_gain)
            point = self.toward(point, goal)
            if has_converged:
                break
        return Converged(regression, point, float(np.abs(move).max()) * self.outcome.scale, has_converged)

    def toward(self, point: Point, goal: Point) -> Point:
        """The goal, or as much of the way there as is no worse. Newton's method overshoots from afar."""
        longest_move = float(np.abs(goal.heights - point.heights).max()) * self.outcome.scale
        if longest_move <= SAFE_MOVE:
            return goal
        before = self._loss(point)
        while longest_move > SAFE_MOVE and not self._loss(goal) <= before:
            goal = Point((point.coefficients + goal.coefficients) / 2, (point.heights + goal.heights) / 2)
            longest_move /= 2
        return goal

    def working_regression(self, heights: Array) -> Regression:
        target, weights = self.outcome.working(heights)
        return Regression(self.design, target, self.noise.reweighted(weights), self.penalties)

    def _newton_step(self, point: Point) -> tuple[Regression, Point]:
        regression = self.working_regression(point.heights)
        coefficients = regression.coefficients
        if self.bounds is not None:
            coefficients = within_bounds(coefficients, regression.inverse, self.bounds)[0]
        heights = self.design @ coefficients
        heights += regression.noise.levels(regression.target - heights)
        return regression, Point(coefficients, heights)

    def _loss(self, point: Point) -> float:
        """The deviance less a constant, with the prices of the ridge and of the groups' levels."""
        loss = self.outcome.loss(point.heights)
        if not self.noise.is_independent:
            loss += self.noise.price_of(point.heights - self.design @ point.coefficients)
        if self.penalties is not None:
            loss += float(self.penalties @ point.coefficients**2)
        return loss


def rough_fit(
    design: Array, outcome: Outcome, groups: Array | None, penalties: Array | None = None, bounds: Array | None = None
) -> Converged:
    """The fit of the nudged target, which always exists. It estimates the variance of any groups' levels too."""
    likelihood = Likelihood(design, outcome.nudged, Noise(outcome.weights), penalties, bounds)
    fit = likelihood.maximised(likelihood.flat, ROUGH_GAIN)
    for _ in range(0 if groups is None else ROUNDS):
        assert groups is not None
        heights = fit.point.heights
        least_weight = outcome.least_weight(heights, outcome.nominal_dispersion)
        noise = GroupNoise.estimated(design, *outcome.nudged.working(heights, least_weight), groups)
        fit = replace(likelihood, noise=noise).maximised(fit.point, ROUGH_GAIN)
    return fit


def regression_of(
    design: Array, outcome: Outcome, groups: Array | None, penalties: Array | None = None, bounds: Array | None = None
) -> Regression:
    """The maximum-likelihood fit, on the outcome's standardised scale. Where that is infinite, it is Firth's."""
    if outcome.family.is_least_squares:
        target, weights = outcome.working(outcome.y)
        return Regression(design, target, noise_of(design, target, weights, groups), penalties)

    rough = rough_fit(design, outcome, groups, penalties, bounds)
    likelihood = Likelihood(design, outcome, rough.regression.noise, penalties, bounds)
    fit = likelihood.maximised(rough.point, FINAL_GAIN * len(design))
    if not fit.has_converged or fit.last_move > RUNAWAY:
        fit = _by_firth(likelihood, rough)
        fit.regression.is_separated = True
    fit.regression.has_converged = fit.has_converged
    return fit.regression


def _by_firth(likelihood: Likelihood, start: Converged) -> Converged:
    """Firth's (1993) fit, which is always finite. In a table of groups, it adds half an event to each cell.

    Each row gets half of its leverage in events, and for a share as many non-events (Heinze and Schemper 2002).
    The leverages depend on the fit, and so are worked out anew at each step.
    """
    outcome = likelihood.outcome
    # Where counts vary more than their family says, as amounts of money do, one event is worth that much more.
    dispersion = dispersion_of(start.regression, outcome, outcome.nominal_dispersion).value
    one_event = dispersion * outcome.usual_information * outcome.scale**2

    fit = start
    for _ in range(MOST_FIRTH_STEPS):
        added = one_event * likelihood.working_regression(fit.point.heights).leverages
        weights = outcome.weights + added / outcome.family.most
        with_added_events = replace(outcome, y=(outcome.weights * outcome.y + added / 2) / weights, weights=weights)
        fit = replace(likelihood, outcome=with_added_events).maximised(fit.point, ROUGH_GAIN**3, most_steps=1)
        if fit.has_converged:
            break
    return fit
