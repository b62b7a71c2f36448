"""A jump or a slope as a part of a sentence, in the target's own language: units, percentages, chances or rates."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from calr_core.analysis.fitted import Fitted
from calr_core.model.transforms import LOG
from calr_core.numerals import number_text
from calr_core.regression.estimates import Estimate
from calr_core.text.names import listing, predicted_name, ratio_name
from calr_core.text.slopes import Increment, ratio_text

# A logged predictor is quoted for each doubling if its logarithm has this deviation, and otherwise for each tenth more.
DOUBLES = 0.3
# A larger ratio, up or down, reads better as "4.5-fold" than in percent.
LARGEST_IN_PERCENT = 4.0
# A slope that may be 0 is "nearly flat" if its whole interval is within this share of the steepest slope.
NEARLY_FLAT = 1 / 3
MOST_COMPANIONS_NAMED = 3


def subject_of(fitted: Fitted) -> str:
    """As in "price", or "the chance of churn" or "the chance of sex = male"."""
    classes = fitted.model.classes
    needs_its_class = classes is not None and classes[1].lower() not in ("yes", "true")
    name = predicted_name(
        replace(fitted.model, target=fitted.target_label.name, classes=classes if needs_its_class else None)
    )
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
    """The size of a change on the planes' scale: "5.2 GW", "12%", "4.5-fold" or "odds × 1.8"."""
    if fitted.family.gives_shares:
        return f"odds × {ratio_text(change, digits)}"
    if fitted.family.is_additive and not fitted.model.log_target:
        return fitted.target_label.difference(number_text(abs(change), digits, grouped=True))
    if abs(change) > math.log(LARGEST_IN_PERCENT):
        return f"{ratio_text(abs(change), digits)}-fold"
    return f"{number_text(100 * abs(math.expm1(change)), digits)}%"


def signed_text(fitted: Fitted, change: float) -> str:
    """A change with its direction: "+15", "-3.2%" or "1.8", which is a ratio."""
    if ratio_name(fitted.model):
        return ratio_text(change)
    amount = 100 * math.expm1(min(change, 700)) if fitted.model.log_target else change
    return f"{'+' * (amount > 0)}{number_text(amount, 2, grouped=True)}{'%' * fitted.model.log_target}"


def interval_text(fitted: Fitted, change: Estimate) -> str:
    if math.isnan(change.low):
        return "unknown, with so few rows"
    return f"{signed_text(fitted, change.low)} to {signed_text(fitted, change.high)}"


def by_text(fitted: Fitted, change: float) -> str:
    """The same after a verb: "by 5.2 GW", "4.5-fold" or "(odds × 1.8)"."""
    return _after_a_verb(amount_text(fitted, change), fitted.family.gives_shares)


def _after_a_verb(amount: str, is_of_odds: bool) -> str:
    return f"({amount})" if is_of_odds else amount if amount.endswith("-fold") else f"by {amount}"


def gains(fitted: Fitted, change: float, increment: Increment) -> str:
    """A change of slope, as in "gains 2 more for each unit of x"."""
    more = "more" if change > 0 else "less"
    if fitted.family.gives_shares:
        return f"gains {more} ({amount_text(fitted, change)} {increment.words})"
    return f"gains {amount_text(fitted, change)} {more} {increment.words}"


class Move(NamedTuple):
    """A slope in words.

    Attributes
    ----------
    size : for one ``increment`` of the predictor ``name``, on the planes' scale.
    amount : the same in words; or "" if it may be 0, and ``is_flat`` then says whether it is surely small.
    names_the_increment : whether it has the first figure of its sentence.
    """

    name: str
    increment: Increment
    is_of_odds: bool
    size: float
    amount: str
    is_flat: bool = False
    names_the_increment: bool = True

    def in_full(self, until: str = "", is_named: bool = False) -> str:
        """As in "rises by 3 for each unit of x up to 7". The first of a sentence ``is_named`` even with no figure."""
        each = f" {self.increment.words}" * self.names_the_increment
        if self.increment.is_a_level:
            way = "higher" if self.size > 0 else "lower"
            if not self.amount:
                return f"is {'about the same' if self.is_flat else 'not clearly different'}{each * is_named}"
            return f"is {way}{each} ({self.amount})" if self.is_of_odds else f"is {self.amount} {way}{each}"
        if not self.amount:
            return (
                f"{'is nearly flat' if self.is_flat else 'has no clear trend'}{f' along {self.name}' * is_named}{until}"
            )
        verb = "rises" if self.size > 0 else "falls"
        if self.is_of_odds:
            each = each.removesuffix(f" of {self.name}")
            return f"{verb}{f' with {self.name}' * is_named}{until} ({self.amount}{each})"
        # Without its increment, a later slope would read as a total.
        each = each or f" {self.increment.words.removesuffix(f' of {self.name}')}"
        return f"{verb} {_after_a_verb(self.amount, False)}{each}{until}"

    def in_short(self, until: str) -> str:
        return f"{'rises' if self.size > 0 else 'falls'}{until}" if self.amount else self.in_full(until)

    def after(self, earlier: "Move", until: str) -> str:
        """The same verb is not repeated."""
        if not (self.amount and earlier.amount and self.size * earlier.size > 0):
            return self.in_full(until)
        if self.is_of_odds:
            return f"{'faster' if abs(self.size) > abs(earlier.size) else 'more slowly'}{until} ({self.amount})"
        return f"{_after_a_verb(self.amount, False)}{until}"


def moves_of(fitted: Fitted, predictor: int, slopes: Sequence[Estimate], increment: Increment) -> list[Move]:
    """The slopes of one sentence. One that may be 0 gets no figure, unless that goes for all."""
    steepest = max(abs(slope.value) for slope in slopes)
    # In exact rows, an interval is rounding alone.
    are_clear = [slope.low * slope.high > 0 and abs(slope.value) > 1e-6 * steepest for slope in slopes]
    are_clear = are_clear if any(are_clear) else [True] * len(slopes)
    # Two slopes that round to the same figure would not read as a difference.
    distinct = {f"{slope.value:.6g}": slope.value for slope in slopes}.values()
    digits = 2
    while digits < 5 and len({(value > 0, amount_text(fitted, value, digits)) for value in distinct}) < len(distinct):
        digits += 1

    name = fitted.label_of(predictor).name
    moves = []
    for k, slope in enumerate(slopes):
        amount = amount_text(fitted, slope.value, digits) if are_clear[k] else ""
        is_flat = max(abs(slope.low), abs(slope.high)) < NEARLY_FLAT * steepest
        is_first = k == (0 if increment.is_a_level else are_clear.index(True))
        moves.append(Move(name, increment, fitted.family.gives_shares, slope.value, amount, is_flat, is_first))
    return moves


def companions_text(fitted: Fitted, predictor: int, companions: dict[int, float]) -> str:
    """As in "length and width move with weight"; or "" if there are none."""
    names = [fitted.label_of(j).name for j in companions]
    if len(names) > MOST_COMPANIONS_NAMED:
        names = [names[0], f"{len(names) - 1} similar columns"]
    verb = "move" if len(names) > 1 else "moves"
    return f"{listing(names)} {verb} with {fitted.label_of(predictor).name}" if names else ""


def with_a_remark(clause: str, remark: str) -> str:
    if not remark:
        return clause
    return f"{clause[:-1]}; {remark})" if clause.endswith(")") else f"{clause} ({remark})"


def in_turn(clauses: list[str]) -> str:
    """As in "a, b, and c". The commas part clauses that have an "and" of their own."""
    return f"{', '.join(clauses[:-1])}, and {clauses[-1]}" if len(clauses) > 1 else clauses[0]
