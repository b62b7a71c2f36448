"""The few changes that together restate a model, by stepwise regression of its surface on the candidates."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from calr_core.analysis.changes.candidates import Candidates, Region
from calr_core.analysis.changes.gains import COLLINEAR, Columns, Gains
from calr_core.analysis.changes.terms import Change, Cut, Side, Term, terms_of
from calr_core.regression.fit import Regression

MOST_CHANGES = 8
# One sentence tells of so many edges at most, and its change has so many terms.
MOST_EDGES = 4
MOST_TERMS = 8
MOST_CONDITIONS = 4
# In units of the deviance: what a term costs, beside the price of having been sought.
TERM_PRICE = 4.0
# Each further condition makes a sentence harder to read and less steady, so its change keeps this share of its gain.
KEPT_PER_CONDITION = 0.8
# A term joins a change only if the change's other terms leave this share of it. Otherwise the two would cancel.
LEAST_OWN_SHARE = 0.25


class Offer(NamedTuple):
    """``merit`` is what the told terms gain, less their prices. ``spare`` are the terms that may join them."""

    merit: float
    change: Change
    spare: Sequence[Term]


def chosen(candidates: Candidates, planned: tuple[Term, ...]) -> list[Change]:
    """Forward selection, in which a change goes again if the later ones leave it nothing to explain.

    The ``planned`` terms, at the known edges, are in every regression, and are told apart.
    """
    surface = candidates.surface
    given = surface.plane + planned
    regions = [_InARegion(candidates, region) for region in candidates.regions]
    told_apart = {term.cut for term in planned}
    sought = [[cut for cut in cuts if cut not in told_apart] for cuts in candidates.thresholds.values()]
    pieces = [_terms_along(candidates, cuts) for cuts in sought if cuts]
    changes: list[Change] = []
    dropped: set[Term] = set()
    for _ in range(2 * MOST_CHANGES):
        so_far = surface.regression(given + terms_of(changes), surface.heights)
        told = [term for change in changes for term in change.told]
        offers = [_pieces(candidates, so_far, [t for t in terms if t not in dropped], told) for terms in pieces]
        # A region gets one sentence.
        places = [set(term.where) for term in told]
        offers += [each.best_offer(so_far, dropped) for each in regions if set(each.region) not in places]
        best = max(
            (each for each in offers if each and not dropped & set(each.change.told)),
            key=lambda each: _rounded(each.merit),
            default=None,
        )
        if best is None or (best.merit <= 0 and (changes or planned)) or len(changes) == MOST_CHANGES:
            break
        changes.append(_with_what_else_differs(candidates, so_far, best))
        while idle := _first_idle(candidates, given, changes):
            changes.remove(idle)
            dropped |= set(idle.told)
    # A region that takes many conditions to describe makes no sentence that could be quoted.
    return sorted(changes, key=lambda change: _conditions_of(change.told[0].where) > MOST_CONDITIONS)


def of_a_treatment(candidates: Candidates, treatment: int) -> list[Change]:
    """Each area is one change, in the treatment's effect. All are fitted together, as the model fits them."""
    effects = [Term(rule, Cut.on(treatment)) for rule in candidates.rules]
    steps = [Term(rule) for rule in candidates.rules]
    surface = candidates.surface
    effects.sort(key=lambda effect: -surface.left_by([*surface.plane, *steps, *(set(effects) - {effect})]))
    return [Change((effect,), (*steps, *(each for each in effects if each != effect))) for effect in effects]


def _rounded(merit: float) -> float:
    """So that of two equal offers the first is taken, which is the plainer."""
    return float(f"{merit:.9g}")


def _price(candidates: Candidates, term: Term) -> float:
    return TERM_PRICE + 2 * candidates.log_choices(term)


def _terms_along(candidates: Candidates, cuts: list[Cut]) -> list[Term]:
    """At each cut on one number: the step, the bend, and the other slopes that may change there."""
    return [term for cut in cuts for term in candidates.at((Side(cut),), centred_in=(candidates.side_of(cut),))]


def _pieces(candidates: Candidates, so_far: Regression, terms: list[Term], told: list[Term]) -> Offer | None:
    """The steps and bends along one number that pay together, by backward elimination."""
    terms = [term for term in terms if term.where not in [each.where for each in told]]
    kept = [term for term in terms if term.kind != "slope"]
    gains = Gains(Columns(candidates.surface, kept), so_far)
    kept = [term for term in kept if gains.own_share(term, []) > 0]
    if not kept:
        return None

    def losses() -> dict[Term, float]:
        whole = gains.of(kept)
        return {term: whole - gains.of([each for each in kept if each != term]) for term in kept}

    while len(kept) > 1:
        surplus = {term: loss - _price(candidates, term) for term, loss in losses().items()}
        weakest = min(surplus, key=surplus.__getitem__)
        if surplus[weakest] > 0 and len({term.cut for term in kept}) <= MOST_EDGES:
            break
        kept.remove(weakest)

    # Each edge is told by the stronger of its step and its bend.
    loss_of = losses()
    leads = {term.cut: term for term in sorted(kept, key=loss_of.__getitem__)}
    change = Change(tuple(leads[cut] for cut in sorted(leads)), tuple(t for t in kept if t not in leads.values()))
    merit = gains.of(kept) - sum(_price(candidates, term) for term in kept)
    return Offer(merit, change, [term for term in terms if term.kind == "slope" and term.cut in leads])


class _InARegion:
    """The terms that could be told of one region. What does not depend on the other changes is worked out once."""

    def __init__(self, candidates: Candidates, region: Region) -> None:
        self.candidates = candidates
        self.region = region
        self.terms = terms = candidates.at(region)
        self.columns = Columns(candidates.surface, terms)
        self.are_slopes = np.array([term.kind == "slope" for term in terms], dtype=bool)
        self.are_offered = np.array([self._is_offered(term) for term in terms], dtype=bool)
        self.prices = np.array([_price(candidates, term) for term in terms])
        self.in_the_model = np.array([candidates.slope_in_the_model(term) if term.along else 0.0 for term in terms])
        self.kept = KEPT_PER_CONDITION ** (_conditions_of(region) - 1.0 + self.are_slopes)

    def _is_offered(self, term: Term) -> bool:
        """In a band, a bend at one end is a jump at the other, which its sentence would hide."""
        on_its_column = sum(side.cut.lead == term.cut.lead and side.cut.is_upright for side in self.region)
        return not Change((term,)).is_along_a_number and not (term.kind == "bend" and on_its_column > 1)

    def best_offer(self, so_far: Regression, dropped: set[Term]) -> Offer | None:
        if not self.are_offered.any():
            return None
        gains = Gains(self.columns, so_far)
        step = Term(self.region)
        has_a_step = self.candidates.may_jump and gains.own_share(step, []) > 0
        # Another column's slope cannot change across an edge without a step for some rows.
        need_the_step = self.are_slopes & has_a_step
        each, coefficients = gains.one_by_one(step if has_a_step else None, need_the_step)
        allowed = self.are_offered & np.isfinite(each) & np.array([term not in dropped for term in self.terms])
        if has_a_step:
            # The step may be the greater news. And some steps in a row can pass for a slope that the model lacks.
            is_the_models = self.in_the_model * np.sign(coefficients) > np.abs(coefficients) / 2
            allowed &= ~need_the_step | ((each >= 2 * gains.of([step])) & is_the_models)
        if not allowed.any():
            return None
        merits = np.where(allowed, each * self.kept - self.prices, -np.inf)
        k = max(range(len(merits)), key=lambda k: _rounded(float(merits[k])))
        return Offer(float(merits[k]), Change((self.terms[k],), (step,) * bool(need_the_step[k])), self.terms)


def _conditions_of(region: Region) -> int:
    """A set of levels is one thing to read, and so is a range of one number."""
    cuts = [side.cut for side in region]
    return len({(j, cut.is_upright) for cut in cuts for j in ([cut.lead] if cut.parts_levels else cut.predictors)})


def _with_what_else_differs(candidates: Candidates, so_far: Regression, offer: Offer) -> Change:
    """The change, with the further terms at its edges that pay."""
    change = offer.change
    # A second slope on a told predictor, or on one that moves with it, would leave the told figure no meaning.
    leads = {term.predictors[0] for term in change.told if term.predictors}
    leads |= {j for lead in leads for j in candidates.surface.companions(lead) or ()}
    spare = [term for term in offer.spare if term not in change.terms and not leads & set(term.predictors)]
    on_numbers = [side.cut for side in change.told[0].where if not side.cut.parts_levels]
    if change.told[0].kind == "step" and (len(on_numbers) > 1 or not all(cut.is_upright for cut in on_numbers)):
        spare = [candidates.centred(term) for term in spare]
    gains = Gains(Columns(candidates.surface, [*change.terms, *spare]), so_far)
    while len(change.terms) < MOST_TERMS:
        allowed = [t for t in spare if gains.own_share(t, change.terms) > (LEAST_OWN_SHARE if t.along else COLLINEAR)]
        added = {term: gains.of([*change.terms, term]) - gains.of(change.terms) for term in allowed}
        best = max(added, key=added.__getitem__, default=None)
        if best is None or added[best] < TERM_PRICE + 2 * math.log(len(candidates.fitted.columns)):
            break
        change = change._replace(others=(*change.others, best))
    return change


def _first_idle(candidates: Candidates, given: tuple[Term, ...], changes: list[Change]) -> Change | None:
    """Half of the table may stand in for a corner or an island, until that is chosen too."""
    surface = candidates.surface
    for change in changes[:-1]:
        rest = [each for each in changes if each != change]
        so_far = surface.regression(given + terms_of(rest), surface.heights)
        if Gains(Columns(surface, change.terms), so_far).of(change.terms) < TERM_PRICE:
            return change
    return None
