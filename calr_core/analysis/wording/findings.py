"""What was found, as a plain sentence for each area: where it is, and what happens on crossing its edge."""

from typing import NamedTuple

import numpy as np

from calr_core.analysis.crossings import Crossing
from calr_core.analysis.fitted import Fitted
from calr_core.analysis.wording import effects
from calr_core.analysis.wording.contrasts import (
    MATTERS_AT,
    columns_by_effect,
    columns_that_matter,
    most_telling_first,
    p_of_slopes,
    rows_of,
)
from calr_core.analysis.wording.phrases import increment_of, means_at, moves, place_text, sides_along, subject_of
from calr_core.analysis.wording.story import story_of, turns_of
from calr_core.model.columns import Column
from calr_core.text.names import area_name, listing, ratio_name, value_text
from calr_core.text.slopes import change_text

MOST_TOLD = 2
# A second difference is told only if it is this share of the first.
WORTH_TELLING = 0.2
# A longer rule is named and not read out.
LONGEST_RULE = 110
# A longer sentence tells only one thing.
LONGEST_SENTENCE = 170
# A slope that alone would move the predictions this many times as much as they do move is mostly cancelled by a
# collinear one, and its figure would mislead.
CANCELLED = 2.0
NOTHING_STEADY = "Nothing steady was found."


class Finding(NamedTuple):
    """``area`` is 0 for a sentence about all rows."""

    area: int
    sentence: str


def findings_of(fitted: Fitted, doubtful: frozenset[int] = frozenset(), are_guesses: bool = False) -> list[Finding]:
    """One for each area. The most telling comes first, but the ``doubtful`` ones, which seldom come back, come last.

    Pieces along one predictor begin with their whole story instead, and then come in their order.
    If the areas ``are_guesses``, each sentence says so.
    """
    numbers = sorted(most_telling_first(fitted.as_searched), key=doubtful.__contains__)
    if not numbers:
        return [Finding(0, _of_one_plane(fitted) if fitted.treatment is None else effects.of_all_rows(fitted))]

    turns = turns_of(fitted) if fitted.treatment is None else []
    story = story_of(fitted, turns) if turns else None
    rest = numbers[1:]
    if turns:
        order = [turns[0].below, *(turn.above for turn in turns)]
        rest.sort(key=lambda number: order.index(number) if number in order else len(order))
    first = Finding(numbers[0], _of_area(fitted, numbers[0])) if story is None else Finding(0, story)
    findings = [first, *(Finding(number, _of_area(fitted, number)) for number in rest)]
    if are_guesses:
        return [Finding(area, f"Only a guess: {sentence[0].lower()}{sentence[1:]}") for area, sentence in findings]
    return findings


def nothing_steady(fitted: Fitted) -> str:
    """The headline where the areas are only guesses. A treatment's overall effect is still worth telling."""
    return NOTHING_STEADY if fitted.treatment is None else effects.without_steady_subgroups(fitted)


def _of_area(fitted: Fitted, number: int) -> str:
    """Where the area is, and the one or two things that change most on entering it."""
    if fitted.treatment is not None:
        return effects.of_a_subgroup(fitted, number, _where(fitted, number))
    lead = f"{_where(fitted, number)}, {subject_of(fitted)}"
    crossing = fitted.crossings.get(number)
    if crossing is None:
        return f"{lead} has a plane of its own, though no other rows lie beside it."

    # The jump competes with the slopes. It has the key None.
    sizes: dict[Column | None, float] = {None: crossing.jump_size}
    if not fitted.family.is_additive and len(set(means_at(fitted, crossing))) == 1 and crossing.sizes:
        # The two sides would read alike.
        sizes[None] = 0.0
    sizes.update(crossing.sizes.items())
    largest = sorted(sizes, key=lambda what: -sizes[what])[:MOST_TOLD]
    told = [what for what in largest if sizes[what] > WORTH_TELLING * sizes[largest[0]]]
    if None not in told and len(told) > 1 and not (fitted.family.is_additive and sizes[told[1]] > sizes[told[0]] / 2):
        # Two slopes make a long sentence, and longer still as ratios.
        told = told[:1]
    if not told:
        return f"{lead} follows the same plane as {_Words(fitted, crossing, is_brief=False).outside}."
    # The jump happens first, so it is told first.
    sentence = f"{lead} {_Words(fitted, crossing, len(told) > 1).of(sorted(told, key=lambda what: what is not None))}."
    if len(sentence) > LONGEST_SENTENCE and len(told) > 1:
        # A chance or a rate on the two sides is easier to picture than two ratios.
        first = None if None in told and not fitted.family.is_additive else told[0]
        return f"{lead} {_Words(fitted, crossing, is_brief=False).of([first])}."
    return sentence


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


class _Words:
    """A crossing in words. ``is_brief`` shortens each clause, for a sentence that has two."""

    def __init__(self, fitted: Fitted, crossing: Crossing, is_brief: bool) -> None:
        self.fitted = fitted
        self.crossing = crossing
        self.is_brief = is_brief
        self.rows = rows_of(fitted, crossing.area)
        self.region = fitted.model.areas[crossing.area - 1].region
        self.outside = self._side(is_inside=False)

    def _side(self, is_inside: bool, names_the_edge: bool = False) -> str:
        """One side of the edge, as in "just below", "just before year 1899" or "where sex is male"."""
        fitted = self.fitted
        crossing = self.crossing
        if crossing.switched is not None:
            return self._other_levels(crossing.switched)
        if crossing.feature is None:
            return "just inside" if is_inside else "just outside"
        weight = self.region.A[crossing.facet, crossing.feature]
        side = f"just {sides_along(fitted, crossing.feature)[int((weight > 0) != is_inside)]}"
        if len(self.region.b) == 1 and not names_the_edge:
            return side
        predictor = fitted.inputs[crossing.feature]
        place = place_text(predictor, float(self.region.b[crossing.facet] / weight))
        is_one_column = len(fitted.areas[crossing.area].conditions) == 1
        return f"{side} {place}" if is_one_column else f"{side} {predictor.name} = {place}"

    def _other_levels(self, column: Column) -> str:
        own = self.fitted.columns[column]
        values = np.unique(self.crossing.outer[:, own], axis=0)
        if not column.levels:
            return f"where {column.name} is {value_text(self.fitted.inputs[own[0]], values[0, 0])}"
        if len(values) > 2:
            return f"for the other levels of {column.name}"
        # With two levels, the one indicator is that of the second.
        names = [column.levels[int(row[0]) if len(own) == 1 else int(row.argmax())] for row in values]
        return f"where {column.name} is {listing(sorted(names), 'or')}"

    def of(self, told: list[Column | None]) -> str:
        """None stands for the jump."""
        return ", and ".join(self.of_jump() if what is None else self.of_slope(what, what is told[0]) for what in told)

    def of_jump(self) -> str:
        fitted = self.fitted
        crossing = self.crossing
        change = change_text(fitted.model, crossing.jump, 3 if fitted.family.is_additive else 2)
        is_adjusted = np.count_nonzero(list(columns_by_effect(fitted).values())) > 1 and not self.is_brief
        if not fitted.family.is_additive:
            here, there = means_at(fitted, crossing)
            held = ", other things equal" if is_adjusted else ""
            ratio = f" ({ratio_name(fitted.model)} {change}{held})" if crossing.is_parallel else ""
            if crossing.switched is not None:
                return f"is {here}, against {there} {self.outside}{ratio}"
            # The edge is named once, so the other side needs only its first two words.
            outside = " ".join(self.outside.split()[:2])
            return f"is {here} {self._side(is_inside=True, names_the_edge=True)}, against {there} {outside}{ratio}"

        own_column = None if crossing.feature is None else fitted.inputs[crossing.feature].column
        if crossing.is_parallel:
            verb = "is"
        elif set(crossing.sizes) == {own_column}:
            verb = "starts" if self.region.A[crossing.facet].sum() < 0 else "ends"
        else:
            verb = "averages"
        words = f"{verb} {change} {'higher' if crossing.jump > 0 else 'lower'} than {self.outside}"
        return f"{words}, other things equal" if is_adjusted else words

    def of_slope(self, column: Column, names_the_side: bool) -> str:
        fitted = self.fitted
        functions = fitted.model.functions
        positions = fitted.columns[column]
        own, other = (functions[k].coef[positions] for k in (self.crossing.area, self.crossing.outside))
        outside = self.outside if names_the_side else "on the other side"
        here, there = ((self.rows[:, positions] @ slopes).std() for slopes in (own, other))
        if len(positions) > 1:
            return f"depends {'more' if here > there else 'less'} on {column.name} than {outside}"

        increment = increment_of(fitted, positions[0], float(self.rows[:, positions[0]].std()))
        here_change, there_change = increment.size * own[0], increment.size * other[0]
        if here > CANCELLED * functions[self.crossing.area](self.rows).std():
            # Each slope alone would mislead, but the difference between them does not.
            amount = change_text(fitted.model, here_change - there_change)
            more = "more" if here_change > there_change else "less"
            if fitted.family.is_additive:
                return f"gains {amount} {more} {increment.words} than {outside}"
            return f"gains {more} from {column.name} than {outside}"

        # Two slopes that round to the same figure would not read as a difference.
        digits = 2
        while digits < 5 and len({change_text(fitted.model, each, digits) for each in (here_change, there_change)}) < 2:
            digits += 1
        words = moves(fitted, here_change, increment, digits) if here_change else f"does not change with {column.name}"
        if here_change * there_change > 0:
            # As in "rises by 3 for each unit of x, against 1 just below".
            beside = f"against {change_text(fitted.model, there_change, digits)} {outside}"
        else:
            # As in "rises by 3 for each unit of x, while just below it falls by 1".
            outside = self._side(is_inside=False, names_the_edge=True) if names_the_side else outside
            beside = f"while {outside} it {moves(fitted, there_change, increment, is_first=not here_change)}"
        is_in_brackets = self.is_brief and fitted.family.is_additive
        return f"{words} ({beside.removeprefix('while ')})" if is_in_brackets else f"{words}, {beside}"


def _of_one_plane(fitted: Fitted) -> str:
    """With no area: what the one or two strongest predictors do."""
    subject = subject_of(fitted)
    columns = columns_that_matter(fitted)
    if not columns:
        if p_of_slopes(fitted, list(range(len(fitted.inputs)))) <= MATTERS_AT:
            return f"No one predictor stands out, but together they matter for {subject}."
        return f"No predictor clearly matters for {subject}."

    slopes = fitted.model.default.coef
    clauses = []
    for column in columns[:MOST_TOLD]:
        positions = fitted.columns[column]
        if len(positions) > 1:
            clauses.append(_between_levels(fitted, column))
        else:
            increment = increment_of(fitted, positions[0])
            clauses.append(moves(fitted, increment.size * slopes[positions[0]], increment))
    lead = "Above all, " if len(fitted.columns) > len(clauses) else "In all rows, "
    return f"{lead}{subject} {', and '.join(clauses)}."


def _between_levels(fitted: Fitted, column: Column) -> str:
    effects = fitted.model.default.coef[fitted.columns[column]]
    amount = change_text(fitted.model, float(np.ptp(effects)))
    levels = f"where {column.name} is {column.levels[effects.argmax()]} than {column.levels[effects.argmin()]}"
    if fitted.family.is_additive:
        return f"is {amount} higher {levels}"
    return f"is higher {levels} ({ratio_name(fitted.model)} {amount})"
