"""Predictions for each row's own group, from a model of an average group."""

import numpy as np

from calr_core.arrays import Array
from calr_core.observations import Observations
from calr_core.regression.glm import ROUNDS
from calr_core.regression.noise import GroupNoise
from calr_core.regression.outcome import Outcome

# On the link's scale: no level moves further in one step, since Newton's method overshoots from afar.
LONGEST_STEP = 2.5


def with_group_levels(predicted: Array, data: Observations, from_others: bool = False) -> Array:
    """The predictions, each moved by the level that its group's residuals show. Without groups they stay as they are.

    With ``from_others`` a row has no say in its own level, as is fair for a held-out row.
    """
    if data.groups is None or np.array_equal(predicted, data.y):
        return predicted
    outcome = Outcome.of(data)
    average = outcome.heights_of(predicted)
    heights = average
    for _ in range(1 if data.family.is_least_squares else 2 * ROUNDS):
        target, weights = outcome.working(heights, outcome.least_weight(heights, outcome.nominal_dispersion))
        residuals = target - average
        # The model has its intercept already, so the residuals get no term of their own.
        no_terms = np.zeros((len(data), 0))
        noise = GroupNoise.estimated(no_terms, residuals / (np.abs(residuals).max() or 1), weights, data.groups)
        longest = np.inf if data.family.is_least_squares else LONGEST_STEP / outcome.scale
        heights = heights + (average + noise.levels(residuals) - heights).clip(-longest, longest)
    return outcome.means(average + (noise.levels_from_others(residuals) if from_others else noise.levels(residuals)))
