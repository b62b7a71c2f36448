"""The changes in the order of their telling: those that hold come first, each beside those told before it."""

import math
from collections.abc import Iterator, Sequence

from calr_core.analysis.changes import evidence
from calr_core.analysis.changes.choosing import MOST_TERMS
from calr_core.analysis.changes.known import AtAKnownEdge
from calr_core.analysis.changes.regression import SmallRegression
from calr_core.analysis.changes.terms import Change, Cut, Side, Term, are_inside
from calr_core.analysis.fitted import Fitted
from calr_core.cached import cached_property
from calr_core.model import CALF
from calr_core.regression.estimates import Estimate


class Told:
    """A change, its small regression, and the evidence for each of its edges.

    ``earlier`` has the terms of the changes that were told before it.
    ``beside`` has those of other regions, which would tilt the trend that a region is compared with.
    ``source`` is the model's change that this one tells, wholly or in part.
    """

    def __init__(self, fitted: Fitted, change: Change, earlier: tuple[Term, ...], resamples: Sequence[CALF]) -> None:
        self.fitted = fitted
        self.change = self.source = change
        self.earlier = tuple(term for term in earlier if term not in change.terms)
        self.resamples = resamples
        self.surface = fitted.surface
        self.beside = _other_regions(fitted, change, self.earlier)
        self.regression = SmallRegression(
            fitted.related_rows.take(fitted.in_planes),
            fitted.adjusting_terms + self.earlier + self.beside + change.terms,
            change.told,
            fitted.rows_at_edges.take(fitted.in_planes).moments,
        )
        self.evidence = evidence.evidence_of(fitted, change, self.regression, resamples)
        self._places: dict[Cut, Estimate] = {}
        self._are_sharp: dict[Term, bool] = {}

    @property
    def holds(self) -> bool:
        return all(each.holds for each in self.evidence.values())

    def place(self, cut: Cut) -> Estimate:
        """Of a threshold that bounds the change."""
        if cut not in self._places:
            self._places[cut] = evidence.place_of(self.fitted, self.change, self.regression, cut)
        return self._places[cut]

    def is_sharp(self, term: Term) -> bool:
        if term not in self._are_sharp:
            self._are_sharp[term] = evidence.is_sharp(self.fitted, term)
        return self._are_sharp[term]

    def gain_of(self, terms: Sequence[Term]) -> float:
        """What these terms add to the rest of the regression, as a share of what the areas gain over one plane."""
        rest = [term for term in self.regression.terms if term not in (*terms, *self.beside)]
        return max(self.surface.left_by(rest) - self._left, 0) / self.surface.left_by(self.surface.plane)

    @cached_property
    def _left(self) -> float:
        return self.surface.left_by([term for term in self.regression.terms if term not in self.beside])

    @cached_property
    def shares(self) -> dict[Term, float]:
        """The change's part of what the areas gain, divided among its edges. The largest comes first."""
        own = {told: [term for term in self.change.terms if term.where == told.where] for told in self.change.told}
        gains = {told: self.gain_of(terms) for told, terms in own.items()}
        whole = self.gain_of([term for terms in own.values() for term in terms]) / (sum(gains.values()) or 1.0)
        return {told: gains[told] * whole for told in sorted(gains, key=lambda told: -gains[told])}


class Planned(Told):
    """The step and the bend at a known edge. Nothing was sought, so each holds by its interval alone."""

    regression: AtAKnownEdge

    def __init__(self, fitted: Fitted, regression: AtAKnownEdge) -> None:
        self.fitted = fitted
        self.change = self.source = Change(regression.own)
        self.earlier = ()
        self.beside = regression.outer
        self.resamples = ()
        self.surface = fitted.surface
        self.regression = regression
        level = fitted.recipe.settings.level
        p_values = {term: regression.p_value_of(term) for term in regression.own}
        self.evidence = {term: evidence.Evidence(p, math.nan, p <= level) for term, p in p_values.items()}
        self._places = {}
        # These intervals allow for a curve, so what holds is no part of one.
        self._are_sharp = {term: each.holds for term, each in self.evidence.items()}

    @property
    def holds(self) -> bool:
        return any(each.holds for each in self.evidence.values())

    @cached_property
    def shares(self) -> dict[Term, float]:
        """The jump comes first."""
        return {term: self.gain_of([term]) for term in self.change.told}


def _other_regions(fitted: Fitted, change: Change, earlier: tuple[Term, ...]) -> tuple[Term, ...]:
    """For a step into a region: the later changes that have none of its rows, as far as the regression stays small."""
    first = change.told[0]
    if first.kind != "step" or change.is_along_a_number:
        return ()
    inside = fitted.surface.X[are_inside(first.where, fitted.surface.X)]
    beside: tuple[Term, ...] = ()
    for other in fitted.changes:
        is_new = not set(other.terms) & {*earlier, *change.terms}
        has_room = len(beside + other.terms + change.terms) <= MOST_TERMS
        if is_new and has_room and not any(are_inside(term.where, inside).any() for term in other.terms):
            beside += other.terms
    return beside


def in_order(fitted: Fitted, resamples: Sequence[CALF], after: Told | None = None) -> Iterator[Told]:
    """Each is worked out only when it is asked for, so that the headline need not wait for the others.

    ``after`` is the first of them, if that holds and has been told already.
    """
    waiting = list(fitted.changes)
    earlier = fitted.planned_terms
    while told := after or _first_that_holds(fitted, waiting, earlier, resamples):
        if after is None:
            yield told
        after = None
        earlier += told.change.terms
        change = told.source
        waiting.remove(change)
        # The edges that did not hold are told apart from those that did.
        if rest := [term for term in change.told if term.cut not in (each.cut for each in told.change.told)]:
            waiting.append(change.only(rest))
    held = earlier
    for change in waiting:
        told = Told(fitted, change, earlier, resamples)
        # Guesses that were told before it must not make a change seem to hold.
        judged = told if earlier == held else Told(fitted, change, held, resamples)
        told.evidence = {term: each._replace(holds=False) for term, each in judged.evidence.items()}
        yield told
        earlier += change.terms


def _first_that_holds(
    fitted: Fitted, waiting: list[Change], earlier: tuple[Term, ...], resamples: Sequence[CALF]
) -> Told | None:
    """As much of a waiting change as holds."""
    for change in waiting:
        told = Told(fitted, change, earlier, resamples)
        while not told.holds and len(told.change.told) > 1:
            weakest = next(term for term in reversed(told.shares) if not told.evidence[term].holds)
            told = Told(fitted, told.change.only(set(told.change.told) - {weakest}), earlier, resamples)
        if told.holds:
            told = _from_its_steeper_side(_with_bends_for_gradual_steps(told))
            told.source = change
            return told
    return None


def _from_its_steeper_side(told: Told) -> Told:
    """A slope that changes at a threshold is the same regression from either side, and reads best from the steeper."""
    first, *_ = told.change.told
    if first.kind != "slope" or len(first.where) > 1 or not first.cut.is_upright or told.fitted.treatment is not None:
        return told
    outside = told.regression.coefficients[Term.of_the_plane(first.predictors[0])]
    if abs(outside + told.regression.coefficients[first]) >= abs(outside) or told.earlier:
        return told
    other_side = (Side(first.cut, not first.where[0].is_above),)
    change = Change(*(tuple(term._replace(where=other_side) for term in terms) for terms in told.change))
    return Told(told.fitted, change, told.earlier, told.resamples)


def _with_bends_for_gradual_steps(told: Told) -> Told:
    """A step that a smooth curve matches is more often a steep stretch than a jump. So a bend is told, if one holds."""
    fitted = told.fitted
    bends = {}
    for term in told.change.told if told.change.is_along_a_number else ():
        bend = Term(term.where, term.cut)
        may_bend = bend in fitted.candidates.at(term.where)
        if term.kind == "step" and may_bend and not fitted.has_few_values(term.cut.lead) and not told.is_sharp(term):
            bends[term] = bend
    if not bends:
        return told
    others = tuple(term for term in told.change.others if term not in bends.values())
    # Another column's slope cannot change without a step for some rows.
    others += tuple(step for step in bends if any(term.where == step.where for term in others))
    bent = Told(fitted, Change(tuple(bends.get(t, t) for t in told.change.told), others), told.earlier, told.resamples)
    return bent if bent.holds else told
