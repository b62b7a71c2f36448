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
from calr_core.numerals import number_text, sum_text
from calr_core.text.conditions import conditions_of
from calr_core.text.names import area_name, listing, term_name, value_text
from calr_core.text.units import Label

# An edge is rounded to a unit that is at most this share of its interval.
FINEST_SHARE = 0.5
# It gets one more digit if the rounding would move it out of that, or past this share of the rows.
MOST_ROWS_PASSED = 0.04
# A sentence gives an edge's interval if that holds this share of the rows.
VAGUE = 0.5
# An edge that was given, or that the rows fix exactly, has at most so many digits.
MOST_DIGITS = 6
# A longer rule, or one with more slanted edges, is named and not read out.
LONGEST_RULE = 100
MOST_SLANTED = 2
MOST_LISTED = 3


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
    doubt : as in "3 to 40", if its interval is so wide that the place alone would mislead; and otherwise "".
    """

    text: str
    about: str
    values: tuple[str, str] | None
    label: Label
    doubt: str = ""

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
    within = (interval.low < column) & (column < interval.high)
    bends = [term for term in told.change.told if term.along == cut]
    about = "about " * bool(within.any() or not all(map(told.is_sharp, bends)))
    is_vague = float(within.mean()) > VAGUE and len(told.change.told) == 1 and not fitted.has_few_values(j)
    if predictor.column.kind == "date":
        text, *ends = (_date_words(each, FINEST_SHARE * (high - low)) for each in (place, low, high))
        return Place(text, about, None, Label(predictor.name, is_a_date=True), " to ".join(ends) * is_vague)

    rounded, unit = _rounded(place, low, high, predictor.transform.inverse(column))
    are_whole = predictor.transform is PLAIN and unit <= 1 and not (column % 1).any()
    if are_whole and high > low and (about or bends):
        # No row shows where a line turns between two whole numbers.
        about = about or "about " * (not low <= round(place) <= high)
        rounded, unit = math.floor(place + 0.5), 1.0
    ends_rounded = [_to_a_multiple(end, 1.0 if are_whole else unit / 10) if unit else end for end in (low, high)]
    text, *ends = (
        value_words(fitted, j, predictor.transform.edge_at(x) if x > 0 else x) for x in (rounded, *ends_rounded)
    )
    values = None
    if fitted.has_few_values(j) or are_whole:
        is_above = Side(cut).holds(fitted.X)
        if 0 < is_above.sum() < len(column):
            below, above = (value_words(fitted, j, float(x)) for x in (column[~is_above].max(), column[is_above].min()))
            values = below, text if cut.is_known and not fitted.has_few_values(j) else above
    return Place(text, about, values, fitted.label_of(j), " to ".join(ends) * is_vague)


def _rounded(place: float, low: float, high: float, values: Array) -> tuple[float, float]:
    """The place, and the unit to which it was rounded. Unless it may be 0, it keeps its first digit."""
    if not high > low:
        return place, 0.0
    largest = min(FINEST_SHARE * (high - low), abs(place) if low * high > 0 and place else math.inf)
    coarse = 10.0 ** math.floor(math.log10(largest))
    for unit in (coarse, coarse / 10):
        rounded = _to_a_multiple(place, unit)
        passed = (min(place, rounded) < values) & (values < max(place, rounded))
        if passed.mean() <= MOST_ROWS_PASSED and low - unit / 10 <= rounded <= high + unit / 10:
            break
    return rounded, unit


def _to_a_multiple(value: float, unit: float) -> float:
    return float(f"{math.floor(value / unit + 0.5) * unit:.15g}")


def until_words(told: Told, cut: Cut) -> str:
    """Where a piece ends: " up to about 21 °C"."""
    if cut.is_upright:
        return f" up to {place_of(told, cut).of_a_bend}"
    return f" up to about {number_text(cut.place, 3, grouped=True)}"


def sum_words(fitted: Fitted, cut: Cut) -> str:
    """The sum across a slanted edge, as in "a - 2 × b"."""
    terms = ((weight, term_name(fitted.inputs[j])) for j, weight in cut.weights)
    return sum_text(
        (weight, name if abs(weight) == 1 else f"{number_text(abs(weight))} × {name}") for weight, name in terms
    )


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
    return f"{'around' if place.about else 'on' if '-' in place.text else 'in'} {when}"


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
    conditions = []
    for j in dict.fromkeys(side.cut.lead for side in thresholds):
        conditions.append(_range_words(told, [side for side in thresholds if side.cut.lead == j]))
    slanted = [side for side in region if not (side.cut.parts_levels or side.cut.is_upright)]
    if slanted:
        conditions += conditions_of(_polyhedron(slanted, len(fitted.inputs)), fitted.inputs, fitted.surface.X)
    levels = [levels_words(fitted, side) for side in region if side.cut.parts_levels]
    # An "and" after a list of levels would seem to go on with the list.
    rule = " and ".join(sorted([*levels, *conditions], key=lambda condition: ", " in condition))
    if len(rule) <= LONGEST_RULE and len(slanted) <= MOST_SLANTED:
        return f"Where {rule}"

    numbers = [number for number, sides in enumerate(fitted.candidates.rules, 1) if set(sides) == set(region)]
    on_edges = list(dict.fromkeys(j for side in region if not side.cut.parts_levels for j in side.cut.predictors))
    if not numbers or not on_edges:
        return f"Where {rule}"
    if len(on_edges) > MOST_LISTED:
        return f"In {area_name(numbers[0])}, which is bounded by {len(on_edges)} columns"
    rows = fitted.surface.X[are_inside(region, fitted.surface.X)]
    middle = [f"{fitted.label_of(j).name} = {_middle_words(fitted, j, rows[:, j])}" for j in sorted(on_edges)]
    return f"In {area_name(numbers[0])}, around {listing(middle)}"


def _middle_words(fitted: Fitted, j: int, values: Array) -> str:
    middle = float(np.median(values))
    if fitted.inputs[j].transform is PLAIN and values.std() > 0:
        middle = _to_a_multiple(middle, 10.0 ** math.floor(math.log10(values.std())))
    return value_words(fitted, j, middle)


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

    distinct = np.unique(inside)
    if fitted.has_few_values(j) and 0 < len(distinct) <= MOST_LISTED:
        return f"{name} is {listing([value_words(fitted, j, value) for value in distinct.tolist()], 'or')}"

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
