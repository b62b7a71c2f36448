"""What was found, as a plain sentence for each area: where it is, and what differs there."""

from typing import NamedTuple

import numpy as np

from calr_core.analysis.fitted import Fitted
from calr_core.analysis.wording.contrasts import (
    columns_by_effect,
    columns_that_matter,
    contrast_of,
    most_telling_first,
    rows_of,
)
from calr_core.arrays import Array
from calr_core.model.columns import Column
from calr_core.numerals import number_text
from calr_core.text.names import area_name, listing, target_name
from calr_core.text.slopes import Increment, change_text

MOST_TOLD = 2
# A second difference is told only if it is this share of the first.
WORTH_TELLING = 0.2
# In deviations of the target.
FAR_MEAN = 0.7
# A longer rule is named and not read out.
LONGEST_RULE = 110
# A slope that alone would move the predictions this many times as much as they do move is mostly cancelled by a
# collinear one, and its figure would mislead.
CANCELLED = 2.0


class Finding(NamedTuple):
    """``area`` is 0 if there is none."""

    area: int
    sentence: str


def findings_of(fitted: Fitted, doubtful: frozenset[int] = frozenset()) -> list[Finding]:
    """The most telling comes first, but the ``doubtful`` areas, which seldom come back, come last."""
    numbers = sorted(most_telling_first(fitted), key=doubtful.__contains__)
    return [Finding(number, _of_area(fitted, number)) for number in numbers] or [Finding(0, _of_one_plane(fitted))]


def _of_area(fitted: Fitted, number: int) -> str:
    """Where the area is, and the one or two ways in which it differs most."""
    contrast = contrast_of(fitted, number)
    own_mean, other_mean = _means(fitted, number)

    # The area's level competes with the slopes of its columns. It has the key None.
    level_size = contrast.step_size
    differs_off_its_edges = bool(contrast.sizes.keys() - _edge_columns(fitted, number))
    if not level_size and differs_off_its_edges and abs(own_mean - other_mean) > FAR_MEAN * fitted.y.std():
        # With no clean step, an area that lies far from the other rows is still best told by its mean.
        level_size = abs(own_mean - other_mean)
    sizes: dict[Column | None, float] = {None: level_size}
    sizes.update(contrast.sizes.items())
    largest = sorted(sizes, key=lambda what: -sizes[what])[:MOST_TOLD]
    told = [what for what in largest if sizes[what] > WORTH_TELLING * sizes[largest[0]]]

    comparison = _Comparison(fitted, number, is_brief=len(told) > 1)
    level = comparison.of_step(contrast.step) if contrast.step_size else comparison.of_means(own_mean, other_mean)
    clauses = [level if what is None else comparison.of_slope(what) for what in told]
    differences = ", and ".join(clauses) or "follows the default plane"
    return f"{_where(fitted, number)}, {target_name(fitted.model)} {differences}."


def _means(fitted: Fitted, number: int) -> tuple[float, float]:
    """The target's mean in the area, and in all other rows. Where there are no others, both are the area's."""
    inside = fitted.labels == number
    outside = inside if inside.all() else ~inside
    own = np.average(fitted.y[inside], weights=fitted.weights[inside])
    others = np.average(fitted.y[outside], weights=fitted.weights[outside])
    return float(own), float(others)


def _edge_columns(fitted: Fitted, number: int) -> set[Column]:
    return {fitted.inputs[j].column for j in np.flatnonzero(fitted.model.areas[number - 1].region.A.any(axis=0))}


def _where(fitted: Fitted, number: int) -> str:
    """The area's rule; or, if that is too long to read out, its name and the columns that bound it."""
    area = fitted.areas[number]
    if len(area.rule) <= LONGEST_RULE:
        plainer = {}
        for j, predictor in enumerate(fitted.inputs):
            if fitted.is_flag(j):
                plainer[f"{predictor.name} ≤ 0.5"] = f"{predictor.name} is 0"
                plainer[f"{predictor.name} ≥ 0.5"] = f"{predictor.name} is 1"
        return "Where " + " and ".join(plainer.get(condition, condition) for condition in area.conditions)

    weights = np.abs(fitted.model.areas[number - 1].region.A * fitted.spread)
    use = (weights / weights.sum(axis=1, keepdims=True)).sum(axis=0)
    most_used_first = [j for j in np.argsort(-use, kind="stable") if use[j]]
    names = list(dict.fromkeys(fitted.inputs[j].column.name for j in most_used_first))
    if len(names) > 4:
        names = [*names[:3], f"{len(names) - 3} more"]
    return f"In {area_name(number)}, which is bounded by {listing(names)}"


class _Comparison:
    """An area against the default, in words. ``is_brief`` shortens each clause, for a sentence that has two."""

    def __init__(self, fitted: Fitted, number: int, is_brief: bool) -> None:
        self.fitted = fitted
        self.number = number
        self.is_brief = is_brief
        self.rows = rows_of(fitted, number)
        self.elsewhere = "elsewhere" if len(fitted.model.areas) == 1 else "in the default"

    def of_means(self, own: float, others: float) -> str:
        model = self.fitted.model
        here, there = (number_text(model.target_transform.inverse(mean), 3, grouped=True) for mean in (own, others))
        return f"{'is typically' if model.log_target else 'averages'} {here} (against {there} elsewhere)"

    def of_step(self, step: float) -> str:
        words = (
            f"is {change_text(self.fitted.model, step, 3)} {'higher' if step > 0 else 'lower'} than {self.elsewhere}"
        )
        is_adjusted = self.fitted.model.default.coef.any()
        return f"{words}, other things equal" if is_adjusted and not self.is_brief else words

    def of_slope(self, column: Column) -> str:
        fitted = self.fitted
        positions = self.fitted.columns[column]
        own, default = (fitted.model.functions[k].coef[positions] for k in (self.number, 0))
        here, there = ((self.rows[:, positions] @ slopes).std() for slopes in (own, default))
        if len(positions) > 1:
            return f"depends {'more' if here > there else 'less'} on {column.name}"
        if here > CANCELLED * fitted.model.functions[self.number](self.rows).std():
            return f"depends differently on {column.name}"
        increment = _increment(fitted, positions[0], float(self.rows[:, positions[0]].std()))
        return self._of_changes(increment.size * own[0], increment.size * default[0], increment, positions[0])

    def _of_changes(self, here: float, there: float, increment: Increment, j: int) -> str:
        """``here`` and ``there`` are what one ``increment`` of predictor ``j`` does in the area, and in the default."""
        fitted = self.fitted
        # Two slopes that round to the same figure would not read as a difference.
        digits = 2
        while digits < 5 and change_text(fitted.model, here, digits) == change_text(fitted.model, there, digits):
            digits += 1
        if here:
            words = f"{_moves(fitted, here, increment, digits)} {increment.words}"
        else:
            words = f"does not change with {fitted.inputs[j].column.name}"

        # Unless the predictor varies in the default, there is no slope to compare with.
        default_range = fitted.ranges[0]
        if default_range is None:
            return words
        lowest, highest = default_range[:, j]
        if lowest == highest:
            return words

        if here * there > 0:
            # As in "rises by 3 for each unit of x, against 1 elsewhere".
            beside = f"against {change_text(fitted.model, there, digits)} {self.elsewhere}"
        else:
            # As in "rises by 3 for each unit of x, while elsewhere it falls by 1".
            beside = f"{self.elsewhere} it {_moves(fitted, there, increment)}"
            if not here:
                beside += f" {increment.words}"
            if not self.is_brief:
                beside = f"while {beside}"
        return f"{words} ({beside})" if self.is_brief else f"{words}, {beside}"


def _moves(fitted: Fitted, change: float, increment: Increment, digits: int = 2) -> str:
    """As in "rises by 3", or "is 3 higher" for a level."""
    amount = change_text(fitted.model, change, digits)
    if not change:
        return "is the same" if increment.is_a_level else "is flat"
    if increment.is_a_level:
        return f"is {amount} {'higher' if change > 0 else 'lower'}"
    return f"{'rises' if change > 0 else 'falls'} by {amount}"


def _of_one_plane(fitted: Fitted) -> str:
    """With no area: what the one or two strongest predictors do."""
    target = target_name(fitted.model)
    columns = columns_that_matter(fitted)
    if not columns:
        calr = fitted.training.errors()[1]
        largest = [column.name for column, effect in columns_by_effect(fitted).items() if effect][:MOST_TOLD]
        if calr.r2 > 0.5 and largest:
            return f"No one predictor stands out, but {target} moves most with {listing(largest)}."
        return f"No predictor clearly matters for {target}."
    clauses = []
    for column in columns[:MOST_TOLD]:
        positions = fitted.columns[column]
        if len(positions) > 1:
            clauses.append(_between_levels(fitted, column, fitted.model.default.coef[positions]))
        else:
            increment = _increment(fitted, positions[0], float(fitted.spread[positions[0]]))
            change = increment.size * fitted.model.default.coef[positions[0]]
            clauses.append(f"{_moves(fitted, change, increment)} {increment.words}")
    lead = "Above all, " if len(fitted.columns) > len(clauses) else "In all rows, "
    return f"{lead}{target} {', and '.join(clauses)}."


def _between_levels(fitted: Fitted, column: Column, effects: Array) -> str:
    highest = column.levels[effects.argmax()]
    lowest = column.levels[effects.argmin()]
    return (
        f"is {change_text(fitted.model, float(np.ptp(effects)))} higher where {column.name} is {highest} than {lowest}"
    )


def _increment(fitted: Fitted, j: int, spread: float) -> Increment:
    """A round increment of a predictor, to quote its slope by.

    ``spread`` is its deviation among the rows that are meant.
    """
    if fitted.is_flag(j):
        return Increment(1.0, f"when {fitted.inputs[j].name} is 1", is_a_level=True)
    return Increment.of(fitted.inputs[j], spread or float(fitted.spread[j]))
