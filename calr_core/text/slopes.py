"""What a slope means in words, where a logarithm makes it a percentage."""

import math

import numpy as np

from calr_core.model import CALF, LinearFunction
from calr_core.model.calf import predictors_of
from calr_core.model.columns import Predictor
from calr_core.model.transforms import LOG
from calr_core.text.numbers import number_text


def change_text(model: CALF, change: float, digits: int = 2) -> str:
    """The size of a change on the model's scale: in the target's units, or in percent for a logged target."""
    if not model.log_target:
        return number_text(abs(change), digits, grouped=True)
    return number_text(100 * abs(math.expm1(min(change, 700))), digits, grouped=True) + "%"


def slope_text(model: CALF, predictor: Predictor, slope: float) -> str:
    """As in "+1.7% for each 1% more carat"."""
    change = slope * math.log(1.01) if predictor.transform is LOG else slope
    sign = "+" if slope > 0 else "-" if slope < 0 else ""
    return f"{sign}{change_text(model, change)} {step_text(predictor)}"


def step_text(predictor: Predictor) -> str:
    if predictor.level is not None:
        return f"where {predictor.name}"
    if predictor.transform is LOG:
        return f"for each 1% more {predictor.name}"
    return "for each day" if predictor.column.kind == "date" else f"for each unit of {predictor.name}"


def percentages_text(model: CALF, function: LinearFunction) -> str:
    """The slopes that a logarithm makes hard to read, or "" if there are none."""
    inputs = predictors_of(model)
    logged = [j for j in np.flatnonzero(function.coef).tolist() if model.log_target or j in model.log_features]
    # A level's coefficient means nothing by itself where each level has one.
    logged = [j for j in logged if len(inputs[j].column.levels) <= 2]
    return "; ".join(slope_text(model, inputs[j], function.coef[j]) for j in logged)
