"""A jump or a slope as a part of a sentence, in the target's own language: units, percentages, chances or rates."""

import re

import numpy as np

from calr_core.analysis.crossings import Crossing
from calr_core.analysis.fitted import Fitted
from calr_core.model.columns import Predictor
from calr_core.text.names import predicted_name, ratio_name, value_text
from calr_core.text.slopes import Increment, change_text, mean_text

TIME_NAME = re.compile(r"(?i)t|times?|year|quarter|month|week|day|hour|period")


def subject_of(fitted: Fitted) -> str:
    """As in "price", or "the chance of churn = yes"."""
    name = predicted_name(fitted.model)
    return name if fitted.family.is_additive else f"the {name}"


def increment_of(fitted: Fitted, j: int, spread: float = 0.0) -> Increment:
    """A round increment of a predictor, to quote its slope by. ``spread`` is its deviation among the rows meant."""
    if fitted.is_flag(j):
        return Increment(1.0, f"when {fitted.inputs[j].name} is 1", is_a_level=True)
    return Increment.of(fitted.inputs[j], spread or float(fitted.spread[j]), not fitted.family.is_additive)


def moves(fitted: Fitted, change: float, increment: Increment, digits: int = 2, is_first: bool = True) -> str:
    """As in "rises by 3 for each unit of x", or "rises (odds × 1.8 for each unit of x)".

    Only where it ``is_first`` in its sentence is the increment named.
    """
    if not change:
        return "is the same" if increment.is_a_level else "is flat"
    amount = change_text(fitted.model, change, digits)
    each = f" {increment.words}" if is_first else ""
    level, slope = ("higher", "rises") if change > 0 else ("lower", "falls")
    if fitted.family.is_additive:
        return f"is {amount} {level}{each}" if increment.is_a_level else f"{slope} by {amount}{each}"
    ratio = f"{ratio_name(fitted.model)} {amount}" if is_first else amount
    return f"is {level}{each} ({ratio})" if increment.is_a_level else f"{slope} ({ratio}{each})"


def means_at(fitted: Fitted, crossing: Crossing) -> tuple[str, str]:
    """The mean chance or rate of the rows near an edge, just inside it and just outside."""
    functions = fitted.model.functions
    heights = functions[crossing.area](crossing.inner), functions[crossing.outside](crossing.outer)
    here, there = (float(np.average(fitted.family.mean(each), weights=crossing.weights)) for each in heights)
    return mean_text(fitted.model, here), mean_text(fitted.model, there)


def sides_along(fitted: Fitted, j: int) -> tuple[str, str]:
    """The words for the lower and the upper side of an edge on this predictor."""
    column = fitted.inputs[j].column
    is_a_time = column.kind == "date" or TIME_NAME.fullmatch(column.name)
    return ("before", "after") if is_a_time else ("below", "above")


def place_text(predictor: Predictor, place: float) -> str:
    """An edge in the user's units. Between two days, it is the later one."""
    is_between_days = predictor.column.kind == "date" and place % 1 == 0.5
    return value_text(predictor, place + 0.5 if is_between_days else place)
