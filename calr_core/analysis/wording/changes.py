"""One change as one sentence, with the figures behind it."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from calr_core.analysis.changes import quoted
from calr_core.analysis.changes.quoted import Figure
from calr_core.analysis.changes.regression import Contrast
from calr_core.analysis.changes.terms import Side, Term, are_inside
from calr_core.analysis.changes.told import Told
from calr_core.analysis.wording import effects
from calr_core.analysis.wording.phrases import amount_text, companions_text, increment_of, moves, subject_of
from calr_core.analysis.wording.places import named, place_words, region_words, value_words
from calr_core.regression.estimates import Estimate
from calr_core.text.names import capitalised, ratio_name
from calr_core.text.slopes import Increment, mean_text

# A lesser part of a change is mentioned if it gains this share of what the told part does.
WORTH_A_MENTION = 1 / 3
# A slope that may be 0 is "nearly flat" if its whole interval is within this share of the steepest slope.
NEARLY_FLAT = 1 / 3
# Between two values that lie far apart, the trend adds to a step. Beyond this share of it, the two values are compared.
TREND_ADDS = 0.1


class Wording(NamedTuple):
    sentence: str
    figures: list[Figure]


def wording_of(told: Told) -> Wording:
    words = _Words(told)
    return Wording(words.sentence(), words.figures)


class _Words:
    """It notes each figure as it works it out."""

    def __init__(self, told: Told) -> None:
        self.told = told
        self.fitted = told.fitted
        self.change = told.change
        self.first = told.change.told[0]
        self.subject = subject_of(told.fitted)
        self.ratio = ratio_name(told.fitted.model)
        self.figures: list[Figure] = []
        self.remarks: list[str] = []
        self.mentioned = set(told.change.told)

    def sentence(self) -> str:
        fitted = self.fitted
        first = self.first
        if fitted.treatment is not None:
            self._note_the_effects(fitted.treatment)
            number = fitted.candidates.rules.index(first.where) + 1
            return effects.of_a_subgroup(fitted, number, region_words(self.told, first.where))

        within = [side for side in first.where if side.cut != first.cut]
        crosses_one_threshold = first.cut.is_upright and all(side.cut.lead != first.cut.lead for side in within)
        if crosses_one_threshold and any(term.kind == "bend" for term in self.change.told):
            clause = self._pieces(within)
        elif crosses_one_threshold and first.kind == "step" and all(side.cut.parts_levels for side in within):
            clause = self._steps(within)
        else:
            within = list(first.where)
            clause = self._step_into_the_region() if first.kind == "step" else self._slope_in_the_region()
        where = f"{region_words(self.told, within)}, " if within else ""
        # A column's own name keeps its case, even at the start of a sentence.
        subject = self.subject if where or fitted.family.is_additive else capitalised(self.subject)
        return f"{where}{subject} {'; '.join([clause, *self.remarks, *self._what_else_differs()])}."

    def _noted(self, what: str, contrast: Contrast) -> Estimate:
        self.figures.append(Figure(what, contrast, self.told.regression.estimate(contrast)))
        return self.figures[-1].estimate

    def _note_the_effects(self, treatment: int) -> None:
        increment = increment_of(self.fitted, treatment)
        outside = {Term.of_the_plane(treatment): increment.size}
        self._noted(f"Effect in the subgroup, {increment.words}", outside | {self.first: increment.size})
        self._noted(f"Effect outside all subgroups, {increment.words}", outside)

    def _what_else_differs(self) -> list[str]:
        """The largest part of the change that the sentence has not told, if it matters."""
        gains = {term: self.told.gain_of([term]) for term in self.change.others if term not in self.mentioned}
        largest = max(gains, key=gains.__getitem__, default=None)
        if largest is None or gains[largest] < WORTH_A_MENTION * self.told.gain_of(self.change.told):
            return []
        if largest.along is None:
            way = "higher" if self.told.regression.coefficients[largest] > 0 else "lower"
            return [f"it is also {way} there on average"]
        return [f"its slope on {self.fitted.label_of(largest.along.lead).name} changes there too"]

    # Along one number

    def _steps(self, within: list[Side]) -> str:
        """As in "jumps by 5 as dose passes 3, and drops by 2 at 7"."""
        clauses = [self._step(term, within, is_first=term == self.first) for term in self.change.told]
        if any(term.along == term.cut for term in self.change.others):
            # The sentence has no room for the slopes, but the table of figures has.
            self._slopes(within)
            self.remarks.clear()
        return _in_turn(clauses)

    def _step(self, term: Term, within: list[Side], is_first: bool) -> str:
        fitted = self.fitted
        cut = term.cut
        j = cut.lead
        upward = {Term(term.where): 1.0 if Side(cut) in term.where else -1.0}
        size = self.told.regression.estimate(upward).value
        name = fitted.label_of(j).name
        place = place_words(self.told, cut)
        at = f"as {name} passes {place}" if is_first else f"at {place}"
        if any(cut in (side.cut for side in each.where) for each in self.told.earlier):
            self._noted(f"Further step at {place_words(self.told, cut, is_named=True)}", upward)
            if self.ratio:
                return f"{self._verb(term, size)} further {at} ({self.ratio} {amount_text(fitted, size)})"
            return f"{self._verb(term, size)} by a further {amount_text(fitted, size)} {at}"

        below, above = quoted.values_beside(self.told, cut, [*within, *self._ends_of_the_pieces_at(term)])
        trend = self._trend_across(term, float(below[0]), float(above[0])) if len(below) and len(above) else {}
        by_the_trend = self.told.regression.estimate(trend).value if trend else 0.0
        compares_two_values = abs(by_the_trend) > TREND_ADDS * abs(size) and len(self.change.told) == 1
        if compares_two_values:
            lower, upper = (value_words(fitted, j, float(values[0])) for values in (below, above))
            at = f"from {named(fitted, j, lower)} to {upper}"
            size = self._noted(f"Difference {at}", quoted.added(upward, trend)).value
        else:
            self._noted(f"Step at {place_words(self.told, cut, is_named=True)}", upward)

        verb = ("rises" if size > 0 else "falls") if compares_two_values else self._verb(term, size)
        clause = f"{verb} by {amount_text(fitted, size)} {at}"
        if self.ratio:
            # The rows on the higher side are real, and the other figure is below theirs. So neither is out of range.
            strip = quoted.near(cut, above if size > 0 else below, size > 0, compares_two_values)
            higher, lower = self._noted_means((*within, *strip), is_turned=size < 0)
            before, after = (lower, higher) if size > 0 else (higher, lower)
            clause = f"{verb} from {before} to {after} {'between ' + at[5:].replace(' to ', ' and ') if compares_two_values else at}"
        if compares_two_values and abs(by_the_trend) > abs(size) / 2:
            self._noted("The same by the trend alone", trend)
            way = "rise" if by_the_trend > 0 else "fall"
            by = (
                f"({self.ratio} {amount_text(fitted, by_the_trend)})"
                if self.ratio
                else f"by {amount_text(fitted, by_the_trend)}"
            )
            clause += f", where the trend at its other values would have it {way} {by}"
        return clause

    def _verb(self, term: Term, size: float) -> str:
        """Only a sharp edge is said to be a jump."""
        told = next(each for each in self.change.told if each.where == term.where)
        return (("falls", "climbs"), ("drops", "jumps"))[self.told.is_sharp(told)][size > 0]

    def _noted_means(self, region: tuple[Side, ...], is_turned: bool = False) -> tuple[str, str]:
        """The mean of a region's rows, and their mean without the last figure; or with it, if it ``is_turned``."""
        figure = self.figures[-1]
        means = quoted.means_in(self.told, region, figure.estimate.value, is_turned)
        self.figures[-1] = figure._replace(means=means)
        return mean_text(self.fitted.model, means.fitted), mean_text(self.fitted.model, means.without)

    def _ends_of_the_pieces_at(self, term: Term) -> list[Side]:
        others = [each.cut for each in self.change.told if each.where != term.where]
        return [Side(cut, cut.place < term.cut.place) for cut in others]

    def _trend_across(self, term: Term, below: float, above: float) -> Contrast:
        """What the slopes on the two sides of an edge add between these values."""
        j = term.cut.lead
        companions = quoted.companions_in(self.told, j)
        if companions is None:
            return {}
        piece = [each.where for each in self.change.told].index(term.where)
        lower, upper = (self._slope_of_piece(k, companions) for k in (piece, piece + 1))
        return quoted.added(quoted.scaled(lower, term.cut.place - below), quoted.scaled(upper, above - term.cut.place))

    def _slope_of_piece(self, piece: int, companions: dict[int, float]) -> Contrast:
        """The pieces count from 0."""
        j = self.first.cut.lead
        holding = [
            term.where for k, term in enumerate(self.change.told) if (k < piece) == (Side(term.cut) in term.where)
        ]
        active = [term for term in self.change.terms if term.where in holding]
        return quoted.added(quoted.planes_slope(j, companions), quoted.own_slope(active, j))

    def _increment_along(self, within: list[Side]) -> Increment:
        """One that suits the pieces' lengths. A ratio over more than the shortest would be absurd."""
        cuts = [term.cut for term in self.change.told]
        X = self.told.surface.X
        ends = [[], *([Side(cut)] for cut in cuts)], [*([Side(cut, False)] for cut in cuts), []]
        pieces = [X[are_inside([*within, *start, *end], X), cuts[0].lead] for start, end in zip(*ends, strict=True)]
        spreads = [float(values.std()) for values in pieces if len(values) and np.ptp(values) > 0] or [0.0]
        return increment_of(self.fitted, cuts[0].lead, min(spreads) if self.ratio else float(np.median(spreads)))

    def _slopes(self, within: list[Side]) -> list[float] | None:
        """Each piece's slope for one increment; or None if only their differences can be told."""
        j = self.first.cut.lead
        companions = quoted.companions_in(self.told, j)
        if companions is None:
            return None
        self._remark_on(j, companions)
        increment = self._increment_along(within)
        places = [place_words(self.told, term.cut, is_hedged=False) for term in self.change.told]
        stretches = [f"up to {places[0]}", *(f"from {a} to {b}" for a, b in pairwise(places)), f"beyond {places[-1]}"]
        return [
            self._noted(
                f"Slope {stretch}, {increment.words}",
                quoted.scaled(self._slope_of_piece(k, companions), increment.size),
            ).value
            for k, stretch in enumerate(stretches)
        ]

    def _remark_on(self, predictor: int, companions: dict[int, float]) -> None:
        if companions:
            self.remarks.append(companions_text(self.fitted, predictor, companions))

    def _pieces(self, within: list[Side]) -> str:
        """As in "falls by 5 for each °C of temp up to about 21 °C, and then rises by 2"."""
        increment = self._increment_along(within)
        slopes = self._slopes(within)
        if slopes is None:
            return _in_turn([self._further_at(term, within, increment) for term in self.change.told])

        estimates = [figure.estimate for figure in self.figures]
        clauses = self._slope_clauses(estimates, increment)
        name = self.fitted.label_of(self.first.cut.lead).name
        parts = []
        for k, clause in enumerate(clauses):
            if k:
                term = self.change.told[k - 1]
                step = self._step_between_pieces(term)
                is_as_before = not any(
                    each.where == term.where and each.along == term.cut for each in self.change.terms
                )
                if is_as_before and estimates[k].low * estimates[k].high > 0:
                    clause = "goes on as before"
                elif not step and clause.split()[0] == clauses[k - 1].split()[0] in ("rises", "falls"):
                    # The same verb is not repeated.
                    pace = "faster" if abs(slopes[k]) > abs(slopes[k - 1]) else "more slowly"
                    clause = f"{pace} {clause.partition(' ')[2]}" if self.ratio else clause.partition(" ")[2]
                parts += [step] if step else []
                clause = f"then {clause}"
            if k < len(self.change.told):
                is_named = k == 0 and not clause.endswith((name, f"{name})"))
                clause += f" up to {place_words(self.told, self.change.told[k].cut, is_named)}"
            parts.append(clause)
        return _in_turn(parts)

    def _step_between_pieces(self, told: Term) -> str:
        """As in "jumps by 3 there"; or "" if the edge has no step, or only a small one."""
        step = Term(told.where)
        if step not in self.change.terms:
            return ""
        place = place_words(self.told, told.cut, is_named=True, is_hedged=False)
        size = self._noted(f"Step at {place}", {step: 1.0 if Side(told.cut) in told.where else -1.0}).value
        self.mentioned.add(step)
        if step != told and self.told.gain_of([step]) < WORTH_A_MENTION * self.told.gain_of([told]):
            return ""
        if self.ratio:
            return f"{self._verb(step, size)} there ({amount_text(self.fitted, size)})"
        return f"{self._verb(step, size)} by {amount_text(self.fitted, size)} there"

    def _further_at(self, term: Term, within: list[Side], increment: Increment) -> str:
        """One edge of pieces whose own slopes cannot be told."""
        if term.kind == "step":
            return self._step(term, within, is_first=term == self.first)
        is_above = Side(term.cut) in term.where
        side = f"{'beyond' if is_above else 'up to'} {place_words(self.told, term.cut, is_named=term == self.first)}"
        return f"{self._gains(term, increment, side)} {side} than {'before' if is_above else 'beyond'}"

    def _gains(self, term: Term, increment: Increment, where: str) -> str:
        """As in "gains 2 more for each unit of x"."""
        size = self._noted(f"Change of slope {where}, {increment.words}", {term: increment.size}).value
        more = "more" if size > 0 else "less"
        if self.ratio:
            return f"gains {more} ({self.ratio} {amount_text(self.fitted, size)} {increment.words})"
        return f"gains {amount_text(self.fitted, size)} {more} {increment.words}"

    def _slope_clauses(self, slopes: list[Estimate], increment: Increment) -> list[str]:
        """A slope that may be 0 gets no figure, unless that goes for all. The first figure names the increment."""
        fitted = self.fitted
        steepest = max(abs(slope.value) for slope in slopes)
        # In exact rows, an interval is rounding alone.
        are_clear = [slope.low * slope.high > 0 and abs(slope.value) > 1e-6 * steepest for slope in slopes]
        are_clear = are_clear if any(are_clear) else [True] * len(slopes)
        # Two slopes that round to the same figure would not read as a difference.
        distinct = {f"{slope.value:.6g}": slope.value for slope in slopes}.values()
        digits = 2
        while digits < 5 and len({moves(fitted, value, increment, digits) for value in distinct}) < len(distinct):
            digits += 1
        clauses = []
        for k, slope in enumerate(slopes):
            if are_clear[k]:
                clauses.append(moves(fitted, slope.value, increment, digits, is_first=k == are_clear.index(True)))
            else:
                is_flat = max(abs(slope.low), abs(slope.high)) < NEARLY_FLAT * steepest
                clauses.append("is nearly flat" if is_flat else "has no clear trend")
        return clauses

    # In a region

    def _step_into_the_region(self) -> str:
        """As in "is 5 higher than just outside"."""
        fitted = self.fitted
        region = self.first.where
        size = self._noted("Step into the region", {self.first: 1.0}).value
        is_between_levels = all(side.cut.parts_levels for side in region)
        is_parallel = not self.change.others and not any(set(region) & set(term.where) for term in self.told.earlier)
        rest = "their separate effects would give" if is_between_levels else "the other rows' trend would give"
        way = "higher" if size > 0 else "lower"
        if not self.ratio:
            beside = "just outside" if is_parallel and not is_between_levels else rest
            return f"{'averages' if self.change.others else 'is'} {amount_text(fitted, size)} {way} than {beside}"
        if quoted.means_in(self.told, region, size).without > fitted.y.max():
            # No row has so high a rate.
            return f"is {way} than {rest} ({self.ratio} {amount_text(fitted, size)})"
        inside, without = self._noted_means(region)
        return f"is {inside}, against the {without} that {rest}"

    def _slope_in_the_region(self) -> str:
        """As in "rises by 3 for each unit of z, against 1 elsewhere"."""
        first = self.first
        j = first.predictors[0]
        X = self.told.surface.X
        is_inside = are_inside(first.where, X)
        spread = min(float(X[rows, j].std()) for rows in (is_inside, ~is_inside))
        increment = increment_of(self.fitted, j, spread)
        companions = quoted.companions_in(self.told, j)
        if companions is None:
            return f"{self._gains(first, increment, 'in the region')} than elsewhere"

        self._remark_on(j, companions)
        outside = quoted.scaled(quoted.planes_slope(j, companions), increment.size)
        inside = self._noted(f"Slope in the region, {increment.words}", outside | {first: increment.size})
        elsewhere = self._noted(f"Slope elsewhere, {increment.words}", outside)
        here, there = self._slope_clauses([inside, elsewhere], increment)
        name = self.fitted.label_of(j).name
        if name not in here:
            here += f" along {name}"
        if here.split()[0] == there.split()[0] in ("rises", "falls"):
            return f"{here}, against {there.partition(' ')[2].removeprefix('by ').strip('()')} elsewhere"
        return f"{here}, while elsewhere it {there}"


def _in_turn(clauses: list[str]) -> str:
    """As in "a, b, and c". The commas part clauses that have an "and" of their own."""
    return f"{', '.join(clauses[:-1])}, and {clauses[-1]}" if len(clauses) > 1 else clauses[0]
