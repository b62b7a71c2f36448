"""What a slope means in words, where a logarithm makes it a percentage."""

import math
from typing import NamedTuple

import numpy as np

from calr_core.model import CALF, LinearFunction
from calr_core.model.calf import predictors_of
from calr_core.model.columns import Predictor
from calr_core.model.transforms import LOG
from calr_core.numerals import number_text


def change_text(model: CALF, change: float, digits: int = 2) -> str:
    """The size of a change on the model's scale: in the target's units, or in percent for a logged target."""
    if not model.log_target:
        return number_text(abs(change), digits, grouped=True)
    return number_text(100 * abs(math.expm1(min(change, 700))), digits, grouped=True) + "%"


class Increment(NamedTuple):
    """A move of one predictor that is natural to speak of: its size on the model's scale, and its words."""

    size: float
    words: str
    is_a_level: bool = False

    @classmethod
    def of(cls, predictor: Predictor, spread: float = 1.0) -> "Increment":
        """One unit, unless the predictor's deviation, ``spread``, is far from 1."""
        if predictor.level is not None:
            return cls(1.0, f"when {predictor.name}", True)
        if predictor.transform is LOG:
            return cls(math.log(1.01), f"for each 1% more {predictor.name}")
        if predictor.column.kind == "date":
            return cls(365.25, "a year") if spread > 200 else cls(1.0, "a day")
        if 0.2 <= spread < 100:
            return cls(1.0, f"for each unit of {predictor.name}")
        size = 10.0 ** math.floor(math.log10(spread))
        return cls(size, f"for each {number_text(size, grouped=True)} of {predictor.name}")


def slope_text(model: CALF, predictor: Predictor, slope: float) -> str:
    """As in "+1.7% for each 1% more carat"."""
    increment = Increment.of(predictor)
    return f"{'+' if slope > 0 else '-'}{change_text(model, slope * increment.size)} {increment.words}"


def percentages_text(model: CALF, function: LinearFunction) -> str:
    """The slopes that a logarithm makes hard to read, or "" if there are none."""
    inputs = predictors_of(model)
    logged = [j for j in np.flatnonzero(function.coef).tolist() if model.log_target or j in model.log_features]
    # A level's coefficient means nothing by itself where each level has one.
    logged = [j for j in logged if len(inputs[j].column.levels) <= 2]
    return "; ".join(slope_text(model, inputs[j], function.coef[j]) for j in logged)
