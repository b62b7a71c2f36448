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
from calr_core.text.describe import area_name, listing, target_name
from calr_core.text.slopes import Step, change_text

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
    contrast, target = contrast_of(fitted, number), target_name(fitted.model)
    sizes: dict[Column | None, float] = {None: contrast.step_size} | dict(contrast.sizes.items())
    means = _means(fitted, number)
    if not contrast.step_size and sizes.keys() - {None} - _edge_columns(fitted, number):
        # With no clean step, an area that lies far from the other rows is still best told by its mean.
        sizes[None] = abs(means[0] - means[1]) if abs(means[0] - means[1]) > FAR_MEAN * fitted.y.std() else 0.0
    ranked = sorted(sizes, key=lambda what: -sizes[what])[:MOST_TOLD]
    told = [what for what in ranked if sizes[what] > WORTH_TELLING * sizes[ranked[0]]]
    comparison = _Comparison(fitted, number, is_brief=len(told) > 1)
    level = comparison.of_step(contrast.step) if contrast.step_size else comparison.of_means(*means)
    clauses = [level if what is None else comparison.of_slope(what) for what in told]
    return f"{_where(fitted, number)}, {target} {', and '.join(clauses) or 'follows the default plane'}."


def _means(fitted: Fitted, number: int) -> tuple[float, float]:
    """The target's mean in the area, and in all other rows."""
    inside = fitted.labels == number
    own, others = (
        np.average(fitted.y[rows], weights=fitted.weights[rows]) for rows in (inside, ~inside | inside.all())
    )
    return float(own), float(others)


def _edge_columns(fitted: Fitted, number: int) -> set[Column]:
    return {fitted.inputs[j].column for j in np.flatnonzero(fitted.model.areas[number - 1].region.A.any(axis=0))}


def _where(fitted: Fitted, number: int) -> str:
    area = fitted.areas[number]
    if len(area.rule) <= LONGEST_RULE:
        flags = [predictor.name for j, predictor in enumerate(fitted.inputs) if fitted.is_flag(j)]
        plainer = {f"{name} {sign} 0.5": f"{name} is {value}" for name in flags for sign, value in (("≤", 0), ("≥", 1))}
        return "Where " + " and ".join(plainer.get(condition, condition) for condition in area.conditions)
    weights = np.abs(fitted.model.areas[number - 1].region.A * fitted.spread)
    use = (weights / weights.sum(axis=1, keepdims=True)).sum(axis=0)
    names = list(dict.fromkeys(fitted.inputs[j].column.name for j in np.argsort(-use, kind="stable") if use[j]))
    names = names if len(names) <= 4 else [*names[:3], f"{len(names) - 3} more"]
    return f"In {area_name(number)}, which is bounded by {listing(names)}"


class _Comparison:
    """An area against the default, in words. Beside another clause, each ``is_brief``."""

    def __init__(self, fitted: Fitted, number: int, is_brief: bool) -> None:
        self.fitted, self.number, self.is_brief = fitted, number, is_brief
        self.rows = rows_of(fitted, number)
        self.other = "elsewhere" if len(fitted.model.areas) == 1 else "in the default"

    def of_means(self, own: float, others: float) -> str:
        model = self.fitted.model
        here, there = (number_text(model.target_transform.inverse(mean), 3, grouped=True) for mean in (own, others))
        return f"{'is typically' if model.log_target else 'averages'} {here} (against {there} elsewhere)"

    def of_step(self, step: float) -> str:
        words = f"is {change_text(self.fitted.model, step, 3)} {'higher' if step > 0 else 'lower'} than {self.other}"
        is_adjusted = self.fitted.model.default.coef.any()
        return f"{words}, other things equal" if is_adjusted and not self.is_brief else words

    def of_slope(self, column: Column) -> str:
        fitted, positions = self.fitted, self.fitted.columns[column]
        own, default = (fitted.model.functions[k].coef[positions] for k in (self.number, 0))
        here, there = ((self.rows[:, positions] @ slopes).std() for slopes in (own, default))
        if len(positions) > 1:
            return f"depends {'more' if here > there else 'less'} on {column.name}"
        if here > CANCELLED * fitted.model.functions[self.number](self.rows).std():
            return f"depends differently on {column.name}"
        step = _step(fitted, positions[0], float(self.rows[:, positions[0]].std()))
        return self._of_changes(step.size * own[0], step.size * default[0], step, positions[0])

    def _of_changes(self, here: float, there: float, step: Step, j: int) -> str:
        fitted, ends = self.fitted, self.fitted.ranges[0]
        # Two slopes that round to the same figure would not read as a difference.
        digits = 2
        while digits < 5 and len({change_text(fitted.model, change, digits) for change in (here, there)}) == 1:
            digits += 1
        if here:
            words = f"{_moves(fitted, here, step, digits)} {step.words}"
        else:
            words = f"does not change with {fitted.inputs[j].column.name}"
        if ends is None or ends[0, j] == ends[1, j]:
            return words
        if here * there > 0:
            beside = f"against {change_text(fitted.model, there, digits)} {self.other}"
        else:
            beside = f"{self.other} it {_moves(fitted, there, step)}" + ("" if here else f" {step.words}")
            beside = beside if self.is_brief else f"while {beside}"
        return f"{words} ({beside})" if self.is_brief else f"{words}, {beside}"


def _moves(fitted: Fitted, change: float, step: Step, digits: int = 2) -> str:
    amount = change_text(fitted.model, change, digits)
    if not change:
        return "is the same" if step.is_a_level else "is flat"
    if step.is_a_level:
        return f"is {amount} {'higher' if change > 0 else 'lower'}"
    return f"{'rises' if change > 0 else 'falls'} by {amount}"


def _of_one_plane(fitted: Fitted) -> str:
    target, columns = target_name(fitted.model), columns_that_matter(fitted)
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
            step = _step(fitted, positions[0], float(fitted.spread[positions[0]]))
            clauses.append(f"{_moves(fitted, step.size * fitted.model.default.coef[positions[0]], step)} {step.words}")
    lead = "Above all, " if len(fitted.columns) > len(clauses) else "In all rows, "
    return f"{lead}{target} {', and '.join(clauses)}."


def _between_levels(fitted: Fitted, column: Column, effects: Array) -> str:
    highest, lowest = column.levels[effects.argmax()], column.levels[effects.argmin()]
    return (
        f"is {change_text(fitted.model, float(np.ptp(effects)))} higher where {column.name} is {highest} than {lowest}"
    )


def _step(fitted: Fitted, j: int, spread: float) -> Step:
    if fitted.is_flag(j):
        return Step(1.0, f"when {fitted.inputs[j].name} is 1", is_a_level=True)
    return Step.of(fitted.inputs[j], spread or float(fitted.spread[j]))
