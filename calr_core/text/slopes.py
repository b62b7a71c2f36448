"""What a slope means in words, where a logarithm makes it a percentage, and a family a ratio."""

import math
from typing import NamedTuple

import numpy as np

from calr_core.model import CALF, LinearFunction
from calr_core.model.calf import family_of, predictors_of
from calr_core.model.columns import Predictor
from calr_core.model.transforms import LOG
from calr_core.numerals import number_text
from calr_core.text.names import ratio_name

# A ratio beyond this comes from rows whose answers all agree, and its digits mean nothing.
LARGEST_RATIO = 10_000


def ratio_text(change: float, digits: int = 2) -> str:
    """The ratio that a change of the log odds, or of the log rate, makes. Near 1 it gets more digits.

    >>> ratio_text(0.6), ratio_text(0.032), ratio_text(-2)
    ('1.8', '1.033', '0.14')
    """
    ratio = math.exp(min(max(change, -700), 700))
    if not 1 / LARGEST_RATIO <= ratio <= LARGEST_RATIO:
        return f"over {LARGEST_RATIO:,}" if ratio > 1 else f"under {1 / LARGEST_RATIO:g}"
    if not 0 < abs(ratio - 1) < 0.5:
        return number_text(ratio, digits, grouped=True)
    decimals = digits - 1 - math.floor(math.log10(2 * abs(ratio - 1)))
    return f"{ratio:.{min(decimals, 8)}f}".rstrip("0").removesuffix(".")


def mean_text(model: CALF, mean: float, digits: int = 3) -> str:
    """A prediction in the user's units. A chance is a percentage, and is never rounded to certainty."""
    if not family_of(model).gives_shares:
        return number_text(mean, digits, grouped=True)
    if mean > 0.995:
        return "over 99%"
    return "under 0.01%" if mean < 1e-4 else f"{number_text(100 * mean, 2)}%"


def prediction_text(model: CALF, value: float) -> str:
    """One row's prediction. A number keeps more digits than a mean in a sentence does."""
    return mean_text(model, value) if family_of(model).gives_shares else number_text(value)


def change_text(model: CALF, change: float, digits: int = 2) -> str:
    """The size of a change on the model's scale: in the target's units, or in percent for a logged target.

    For a yes/no or a count it is the ratio, as in "× 1.8".
    """
    if ratio_name(model):
        return f"× {ratio_text(change, digits)}"
    if not model.log_target:
        return number_text(abs(change), digits, grouped=True)
    return number_text(100 * abs(math.expm1(min(change, 700))), digits, grouped=True) + "%"


class Increment(NamedTuple):
    """A move of one predictor that is natural to speak of: its size on the model's scale, and its words."""

    size: float
    words: str
    is_a_level: bool = False

    @classmethod
    def of(cls, predictor: Predictor, spread: float = 1.0, for_a_ratio: bool = False) -> "Increment":
        """One unit, unless the predictor's deviation, ``spread``, is far from 1. A ratio cannot stray as far."""
        if predictor.level is not None:
            return cls(1.0, f"when {predictor.name}", True)
        if predictor.transform is LOG:
            return cls(math.log(1.01), f"for each 1% more {predictor.name}")
        if predictor.column.kind == "date":
            return cls(365.25, "a year") if spread > 200 else cls(1.0, "a day")
        if (0.3 <= spread < 10) if for_a_ratio else (0.2 <= spread < 100):
            return cls(1.0, f"for each unit of {predictor.name}")
        size = 10.0 ** math.floor(math.log10(spread))
        return cls(size, f"for each {number_text(size, grouped=True)} of {predictor.name}")


def slope_text(model: CALF, predictor: Predictor, slope: float) -> str:
    """As in "+1.7% for each 1% more carat", or "odds × 1.8 for each unit of age"."""
    increment = Increment.of(predictor)
    if ratio_name(model):
        return f"{ratio_name(model)} {change_text(model, slope * increment.size)} {increment.words}"
    return f"{'+' if slope > 0 else '-'}{change_text(model, slope * increment.size)} {increment.words}"


def percentages_text(model: CALF, function: LinearFunction) -> str:
    """The slopes that a logarithm makes hard to read, or "" if there are none."""
    inputs = predictors_of(model)
    is_multiplied = model.log_target or ratio_name(model)
    logged = [j for j in np.flatnonzero(function.coef).tolist() if is_multiplied or j in model.log_features]
    # A level's coefficient means nothing by itself where each level has one.
    logged = [j for j in logged if len(inputs[j].column.levels) <= 2]
    return "; ".join(slope_text(model, inputs[j], function.coef[j]) for j in logged)
