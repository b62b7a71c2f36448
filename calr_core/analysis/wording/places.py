"""An edge, or a region, as a part of a sentence."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from calr_core.analysis.changes.terms import Cut, Side
from calr_core.analysis.changes.told import Told
from calr_core.analysis.fitted import Fitted
from calr_core.model import Polyhedron
from calr_core.model.columns import as_dates, date_text
from calr_core.numerals import number_text
from calr_core.text.conditions import conditions_of
from calr_core.text.names import area_name, listing, value_text

# An edge is rounded to a unit that is at most this share of its interval.
FINEST_SHARE = 0.25
# An edge that was given, or that the rows fix exactly, has at most so many digits.
MOST_DIGITS = 6
# A longer rule is named and not read out.
LONGEST_RULE = 100


def value_words(fitted: Fitted, j: int, value: float) -> str:
    """A value of a predictor, with its unit."""
    text = value_text(fitted.inputs[j], value, MOST_DIGITS)
    if fitted.inputs[j].column.kind == "date" or j in fitted.times:
        return fitted.label_of(j).value(text)
    return fitted.label_of(j).value(number_text(float(text), 17, grouped=True))


def place_words(told: Told, cut: Cut, is_named: bool = False, is_hedged: bool = True) -> str:
    """As in "about 21 °C". It has no more digits than its interval supports, and is "about" if that holds other rows."""
    fitted = told.fitted
    j = cut.lead
    predictor = fitted.inputs[j]
    interval = told.place(cut)
    place, low, high = (predictor.transform.edge_in_units(each) for each in interval)
    unit = FINEST_SHARE * (high - low)
    if predictor.column.kind == "date":
        words = _date_words(place, unit)
    else:
        if unit > 0:
            step = 10.0 ** math.floor(math.log10(unit))
            place = float(f"{math.floor(place / step + 0.5) * step:.15g}")
        words = value_words(fitted, j, predictor.transform.edge_at(place) if place > 0 else place)
    values = fitted.X[:, j]
    about = "about " * bool(is_hedged and ((interval.low < values) & (values < interval.high)).any())
    return f"{about}{named(fitted, j, words) if is_named else words}"


def named(fitted: Fitted, j: int, words: str) -> str:
    """As in "dose = 3", or "year 1899"."""
    label = fitted.label_of(j)
    return f"{label.name} {words}" if label.period and not label.name.endswith("s") else f"{label.name} = {words}"


def _date_words(days: float, unit: float) -> str:
    """The year, the month, the day or the moment. Between two days, it is the later one."""
    moment = pd.Timestamp(as_dates(np.array(days)).item())
    if unit >= 365:
        return str(moment.year)
    if unit >= 30:
        return f"{moment.month_name()} {moment.year}"
    if days % 1 == 0.5 or unit >= 1:
        return date_text(math.ceil(days - 0.25), "D")
    return date_text(days, "m" if unit >= 1 / 1440 else "auto")


def region_words(told: Told, region: Sequence[Side]) -> str:
    """As in "Where site is B or D and dose is above 3". A long one is named by its area, or by its columns."""
    fitted = told.fitted
    thresholds = sorted(side for side in region if side.cut.is_upright)
    conditions = [_levels_words(fitted, side) for side in region if side.cut.parts_levels]
    for j in dict.fromkeys(side.cut.lead for side in thresholds):
        conditions.append(_range_words(told, [side for side in thresholds if side.cut.lead == j]))
    slanted = [side for side in region if not (side.cut.parts_levels or side.cut.is_upright)]
    if slanted:
        conditions += conditions_of(_polyhedron(slanted, len(fitted.inputs)), fitted.inputs, fitted.surface.X)
    rule = " and ".join(conditions)
    if len(rule) <= LONGEST_RULE:
        return f"Where {rule}"

    names = list(dict.fromkeys(fitted.label_of(j).name for side in region for j in side.cut.predictors))
    if len(names) > 4:
        names = [*names[:3], f"{len(names) - 3} more"]
    for number, sides in enumerate(fitted.candidates.rules, 1):
        if set(sides) == set(region):
            return f"In {area_name(number)}, which is bounded by {listing(names)}"
    return f"Where {rule}"


def _levels_words(fitted: Fitted, side: Side) -> str:
    j = side.cut.lead
    column = fitted.inputs[j].column
    if not column.levels:
        value = (fitted.high if side.is_above else fitted.low)[j]
        return f"{fitted.label_of(j).name} is {value_words(fitted, j, float(value))}"
    above = [fitted.inputs[k].level for k in side.cut.predictors]
    inside, outside = (
        [level for level in sorted(column.levels) if (level in above) == is_above]
        for is_above in (side.is_above, not side.is_above)
    )
    is_shorter_as_barred = len(inside) > max(len(outside), 3)
    return f"{column.name} is {'not ' + listing(outside, 'or') if is_shorter_as_barred else listing(inside, 'or')}"


def _range_words(told: Told, sides: list[Side]) -> str:
    """Of one or two thresholds on one number, in their order."""
    fitted = told.fitted
    j = sides[0].cut.lead
    name = fitted.label_of(j).name
    values = np.unique(fitted.X[np.all([side.holds(fitted.X) for side in sides], axis=0), j])
    if len(values) == 1:
        return f"{name} is {value_words(fitted, j, float(values[0]))}"
    places = [place_words(told, side.cut, is_hedged=len(sides) == 1) for side in sides]
    if len(sides) > 1:
        return f"{name} is between {places[0]} and {places[-1]}"
    if sides[0].is_above and sides[0].cut.is_known:
        return f"{name} is {places[0]} or {'later' if j in fitted.times else 'more'}"
    words = ("before", "after") if j in fitted.times else ("below", "above")
    return f"{name} is {words[sides[0].is_above]} {places[0]}"


def _polyhedron(sides: Sequence[Side], width: int) -> Polyhedron:
    A = np.zeros((len(sides), width))
    signs = np.array([-1.0 if side.is_above else 1.0 for side in sides])
    for row, side in zip(A, sides, strict=True):
        row[side.cut.predictors] = [weight for _, weight in side.cut.weights]
    return Polyhedron(A * signs[:, None], np.array([side.cut.place for side in sides]) * signs)
