"""An edge, or a region, as a part of a sentence."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from calr_core.analysis.changes.terms import Cut, Side, are_inside
from calr_core.analysis.changes.told import Told
from calr_core.analysis.fitted import Fitted
from calr_core.arrays import Array
from calr_core.model import Polyhedron
from calr_core.model.columns import as_dates, date_text
from calr_core.model.transforms import PLAIN
from calr_core.numerals import number_text
from calr_core.text.conditions import conditions_of
from calr_core.text.names import area_name, listing, value_text
from calr_core.text.units import Label

# An edge is rounded to a unit that is at most this share of its interval.
FINEST_SHARE = 0.5
# It gets one more digit if the rounding would move it out of that, or past this share of the rows.
MOST_ROWS_PASSED = 0.04
# An edge that was given, or that the rows fix exactly, has at most so many digits.
MOST_DIGITS = 6
# A longer rule, or one with more slanted edges, is named and not read out.
LONGEST_RULE = 100
MOST_SLANTED = 2


def value_words(fitted: Fitted, j: int, value: float) -> str:
    """A value of a predictor, with its unit."""
    text = value_text(fitted.inputs[j], value, MOST_DIGITS)
    if fitted.is_of_the_calendar(j):
        return fitted.label_of(j).value(text)
    return fitted.label_of(j).value(number_text(float(text), 17, grouped=True))


class Place(NamedTuple):
    """An edge in words, with no more digits than its interval supports.

    Attributes
    ----------
    text : as in "21 °C".
    about : "about " if its interval holds other rows, and otherwise "".
    values : the last value below it and the first above, where the column has whole numbers or only a few values.
    label : that of its column.
    """

    text: str
    about: str
    values: tuple[str, str] | None
    label: Label

    @property
    def of_a_bend(self) -> str:
        return f"{self.about}{self.label.with_its_period(self.text)}"

    @property
    def of_a_step(self) -> str:
        return f"{self.about}{self.values[1] if self.values else self.text}"


def place_of(told: Told, cut: Cut) -> Place:
    fitted = told.fitted
    j = cut.lead
    predictor = fitted.inputs[j]
    interval = told.place(cut)
    place, low, high = (float(predictor.transform.edge_in_units(each)) for each in interval)
    column = fitted.X[:, j]
    about = "about " * bool(((interval.low < column) & (column < interval.high)).any())
    if predictor.column.kind == "date":
        return Place(_date_words(place, FINEST_SHARE * (high - low)), about, None, fitted.label_of(j))

    rounded, unit = _rounded(place, low, high, predictor.transform.inverse(column))
    text = value_words(fitted, j, predictor.transform.edge_at(rounded) if rounded > 0 else rounded)
    values = None
    are_whole = predictor.transform is PLAIN and unit <= 1 and not (column % 1).any()
    if fitted.has_few_values(j) or are_whole:
        is_above = Side(cut).holds(fitted.X)
        if 0 < is_above.sum() < len(column):
            below, above = (value_words(fitted, j, float(x)) for x in (column[~is_above].max(), column[is_above].min()))
            values = below, text if cut.is_known and not fitted.has_few_values(j) else above
    return Place(text, about, values, fitted.label_of(j))


def _rounded(place: float, low: float, high: float, values: Array) -> tuple[float, float]:
    """The place, and the unit to which it was rounded. Unless it may be 0, it keeps its first digit."""
    if not high > low:
        return place, 0.0
    largest = min(FINEST_SHARE * (high - low), abs(place) if low * high > 0 and place else math.inf)
    coarse = 10.0 ** math.floor(math.log10(largest))
    for unit in (coarse, coarse / 10):
        rounded = float(f"{math.floor(place / unit + 0.5) * unit:.15g}")
        passed = (min(place, rounded) < values) & (values < max(place, rounded))
        if passed.mean() <= MOST_ROWS_PASSED and low - unit / 10 <= rounded <= high + unit / 10:
            break
    return rounded, unit


def passing_words(told: Told, cut: Cut, lasts: bool = False) -> str:
    """When a step comes: "as dose passes about 3", "as calls reaches 4" or "around 1899".

    If what is told ``lasts`` from there on: "once dose passes about 3", or "from about 1899".
    """
    fitted = told.fitted
    place = place_of(told, cut)
    # A year of birth or of building is not when the rows were seen, and so needs its name.
    is_when = fitted.inputs[cut.lead].column.kind == "date" or place.label.period
    if not (is_when and fitted.is_of_the_calendar(cut.lead) and len(fitted.times) == 1):
        verb = "reaches" if place.values or cut.is_known else "passes"
        return f"{'once' if lasts else 'as'} {place.label.name} {verb} {place.of_a_step}"
    if lasts:
        return f"from {place.of_a_step}"
    when = place.of_a_step.removeprefix("about ")
    return f"{'around' if place.about else 'on' if '-' in when else 'in'} {when}"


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
    conditions = [levels_words(fitted, side) for side in region if side.cut.parts_levels]
    for j in dict.fromkeys(side.cut.lead for side in thresholds):
        conditions.append(_range_words(told, [side for side in thresholds if side.cut.lead == j]))
    slanted = [side for side in region if not (side.cut.parts_levels or side.cut.is_upright)]
    if slanted:
        conditions += conditions_of(_polyhedron(slanted, len(fitted.inputs)), fitted.inputs, fitted.surface.X)
    rule = " and ".join(conditions)
    if len(rule) <= LONGEST_RULE and len(slanted) <= MOST_SLANTED:
        return f"Where {rule}"

    names = list(dict.fromkeys(fitted.label_of(j).name for side in region for j in side.cut.predictors))
    if len(names) > 4:
        names = [*names[:3], f"{len(names) - 3} more"]
    for number, sides in enumerate(fitted.candidates.rules, 1):
        if set(sides) == set(region):
            return f"In {area_name(number)}, which is bounded by {listing(names)}"
    return f"Where {rule}"


def levels_words(fitted: Fitted, side: Side) -> str:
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
    inside = fitted.X[are_inside(sides, fitted.X), j]
    if len(inside) and inside.min() == inside.max():
        # A gap that was filled has this value too.
        or_missing = " or missing" * (fitted.inputs[j].column.fill == float(inside[0]))
        return f"{name} is {value_words(fitted, j, float(inside[0]))}{or_missing}"

    first, last = place_of(told, sides[0].cut), place_of(told, sides[-1].cut)
    if len(sides) > 1 and first.values and last.values:
        return f"{name} is from {first.values[1]} to {last.values[0]}"
    if len(sides) > 1:
        return f"{name} is between {first.text} and {last.text}"
    is_above = sides[0].is_above
    is_a_time = fitted.is_of_the_calendar(j)
    if first.values or (is_above and sides[0].cut.is_known):
        further = (("less", "more"), ("earlier", "later"))[is_a_time][is_above]
        return f"{name} is {first.values[is_above] if first.values else first.text} or {further}"
    return f"{name} is {(('below', 'above'), ('before', 'after'))[is_a_time][is_above]} {first.about}{first.text}"


def _polyhedron(sides: Sequence[Side], width: int) -> Polyhedron:
    A = np.zeros((len(sides), width))
    signs = np.array([-1.0 if side.is_above else 1.0 for side in sides])
    for row, side in zip(A, sides, strict=True):
        row[side.cut.predictors] = [weight for _, weight in side.cut.weights]
    return Polyhedron(A * signs[:, None], np.array([side.cut.place for side in sides]) * signs)
