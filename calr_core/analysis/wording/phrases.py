"""A jump or a slope as a part of a sentence, in the target's own language: units, percentages, chances or rates."""

import math
from dataclasses import replace

from calr_core.analysis.fitted import Fitted
from calr_core.model.transforms import LOG
from calr_core.numerals import number_text
from calr_core.text.names import listing, predicted_name, ratio_name
from calr_core.text.slopes import Increment, change_text

# A logged predictor is quoted for each doubling if its logarithm has this deviation, and otherwise for each tenth more.
DOUBLES = 0.3
MOST_COMPANIONS_NAMED = 2


def subject_of(fitted: Fitted) -> str:
    """As in "price", or "the chance of churn = yes"."""
    name = predicted_name(replace(fitted.model, target=fitted.target_label.name))
    return name if fitted.family.is_additive else f"the {name}"


def increment_of(fitted: Fitted, j: int, spread: float = 0.0) -> Increment:
    """A round increment of a predictor, to quote its slope by. ``spread`` is its deviation among the rows meant."""
    predictor = fitted.inputs[j]
    label = fitted.label_of(j)
    spread = spread or float(fitted.spread[j])
    if fitted.is_flag(j):
        return Increment(1.0, f"when {label.name} is 1", is_a_level=True)
    if predictor.transform is LOG and not fitted.model.log_target:
        if spread > DOUBLES:
            return Increment(math.log(2), f"for each doubling of {label.name}")
        return Increment(math.log(1.1), f"for each 10% more {label.name}")
    named = predictor if predictor.level else predictor._replace(name=label.name)
    increment = Increment.of(named, spread, not fitted.family.is_additive)
    if predictor.column.kind == "number" and predictor.transform is not LOG:
        return increment._replace(words=label.each(number_text(increment.size, grouped=True)))
    return increment


def amount_text(fitted: Fitted, change: float, digits: int = 2) -> str:
    """The size of a change on the planes' scale: "5.2 GW", "12%" for a logged target, or "× 1.8"."""
    amount = change_text(fitted.model, change, digits)
    is_in_units = fitted.family.is_additive and not fitted.model.log_target
    return fitted.target_label.difference(amount) if is_in_units else amount


def moves(fitted: Fitted, change: float, increment: Increment, digits: int = 2, is_first: bool = True) -> str:
    """As in "rises by 3 for each unit of x", or "rises (odds × 1.8 for each unit of x)".

    Only where it ``is_first`` in its sentence is the increment named.
    """
    amount = amount_text(fitted, change, digits)
    each = f" {increment.words}" if is_first else ""
    level, slope = ("higher", "rises") if change > 0 else ("lower", "falls")
    if fitted.family.is_additive:
        return f"is {amount} {level}{each}" if increment.is_a_level else f"{slope} by {amount}{each}"
    ratio = f"{ratio_name(fitted.model)} {amount}" if is_first else amount
    return f"is {level}{each} ({ratio})" if increment.is_a_level else f"{slope} ({ratio}{each})"


def companions_text(fitted: Fitted, predictor: int, companions: dict[int, float]) -> str:
    """As in "length and width move with weight"."""
    names = [fitted.label_of(j).name for j in companions]
    if len(names) > MOST_COMPANIONS_NAMED + 1:
        names = [*names[:MOST_COMPANIONS_NAMED], f"{len(names) - MOST_COMPANIONS_NAMED} more columns"]
    return f"{listing(names)} {'move' if len(names) > 1 else 'moves'} with {fitted.label_of(predictor).name}"
