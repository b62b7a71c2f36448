"""Each change by itself: could chance give it, does it come back, where is its edge, and is that edge sharp?"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from calr_core.analysis.changes.regression import SmallRegression
from calr_core.analysis.changes.terms import Change, Cut, Side, Term, are_inside, terms_of, values_of
from calr_core.analysis.fitted import Fitted
from calr_core.analysis.intervals.borders import Border
from calr_core.analysis.intervals.places import interval_of_place
from calr_core.analysis.verdict.smooth import Edged, rival_of, unbeaten_rival
from calr_core.arrays import Array
from calr_core.model import CALF
from calr_core.model.calf import on_own_scale
from calr_core.regression.estimates import Estimate

# A change is steady if this share of the resamples find it again.
COMES_BACK = 0.8
# A resample has found it again if its model has at least this share of the change, in the same direction.
FOUND_AGAIN = 0.5
# The place of an edge is profiled on so many rows at most. With more in the table, its interval is on the wide side.
MOST_PROFILED = 50_000
# With more rows, the intervals of all the edges would hold up the headline.
QUICK_EDGES = 5000
NOTHING_LEFT = 1e-3


class Evidence(NamedTuple):
    """``comes_back`` is a share of the resamples, or NaN if there are none."""

    p: float
    comes_back: float
    holds: bool


def evidence_of(
    fitted: Fitted, change: Change, regression: SmallRegression, resamples: Sequence[CALF]
) -> dict[Term, Evidence]:
    """For each told term."""
    shares = _shares_in(fitted, regression.terms, resamples)
    found = {}
    for term in change.told:
        if fitted.treatment is None:
            # Bonferroni's allowance for the search. No change is surer than that there is any.
            sought = regression.p_values[term] * math.exp(min(fitted.candidates.log_choices(term), 600))
            p = min(max(sought, fitted.p_value), 1.0)
        else:
            number = fitted.candidates.rules.index(term.where) + 1
            # Where nobody was treated, or everybody, there is no effect that could differ.
            treatments = (fitted.X[fitted.labels == k, fitted.treatment] for k in (0, number))
            p = fitted.area_p_values[number - 1] if all(len(set(each)) > 1 for each in treatments) else 1.0
        comes_back = float(np.mean(shares[term] >= FOUND_AGAIN)) if resamples else math.nan
        found[term] = Evidence(p, comes_back, p <= fitted.recipe.settings.level and not comes_back < COMES_BACK)
    return found


def _shares_in(fitted: Fitted, terms: Sequence[Term], resamples: Sequence[CALF]) -> dict[Term, Array]:
    """By term: its coefficient when the regression is put to each resample's surface, over that for the model's.

    A resample may draw the same bend with other areas, or on a close proxy. Its surface then still has the bend.
    """
    surface = fitted.surface
    own = surface.regression(terms, surface.heights)
    heights = np.array([surface.heights_of(on_own_scale(model)) for model in resamples]).reshape(-1, len(surface.X))
    others = own.root @ own.basis.T @ surface.noise.whitened(heights.T)
    shares = others / np.where(own.coefficients == 0, np.inf, own.coefficients)[:, None]
    return dict(zip(terms, shares[1:], strict=True))


def place_of(fitted: Fitted, change: Change, regression: SmallRegression, cut: Cut) -> Estimate:
    """A threshold of the change, with its 95% interval. It is that of a model with just this regression's terms."""
    if cut.is_known:
        return Estimate(cut.place, cut.place, cut.place)
    # A change that restates the whole model takes the interval that the table of edges gives.
    surface = fitted.surface
    is_the_model = surface.left_by(regression.terms) < NOTHING_LEFT * surface.left_by(surface.plane)
    is_the_model = is_the_model and len(fitted.y) <= QUICK_EDGES
    edges = fitted.edges if is_the_model or fitted.treatment is not None else []
    same = [edge for edge in edges if edge.feature == cut.lead and math.isclose(edge.value, cut.place)]
    if same:
        return Estimate(cut.place, min(edge.low for edge in same), max(edge.high for edge in same))
    if fitted.treatment is not None:
        return Estimate(cut.place, cut.place, cut.place)
    border = _border_at(fitted, change, regression, cut)
    bends = any(term.along == cut for term in change.terms)
    slopes = any(function.coef[cut.lead] for function in fitted.model.functions)
    place = interval_of_place([border], cut.place, fitted.recipe.settings.continuous, [slopes, slopes + bends])
    return Estimate(cut.place, place.low, place.high)


def _border_at(fitted: Fitted, change: Change, regression: SmallRegression, cut: Cut) -> Border:
    region = next(term.where for term in change.told if cut in (side.cut for side in term.where))
    is_inside_above = Side(cut) in region
    own = [term for term in change.terms if term.where == region]

    positions = fitted.data.sample(MOST_PROFILED, np.random.default_rng(0))
    positions = positions[~np.isin(positions, fitted.wild)]
    # Of several pieces, only the two beside the edge have a say.
    before = [Side(term.cut) for term in change.told if term.where != region and term.cut.place < cut.place]
    after = [Side(term.cut, False) for term in change.told if term.where != region and term.cut.place > cut.place]
    rows = fitted.rows_at_edges.take(np.sort(positions[are_inside(before + after, fitted.X[positions])]))
    X = rows.data.X

    # The rest of the regression joins the table as further predictors, which both sides share.
    rest = [term for term in regression.terms if term not in change.terms and term != Term.of_the_plane(cut.lead)]
    differing = {term.predictors[0] for term in own if term.predictors} - {cut.lead}
    rest = [term for term in rest if term.where or term.predictors[0] not in differing]
    table = np.column_stack([X, values_of(rest, X)])
    rows = rows._replace(data=replace(rows.data, X=table), is_steadied=True)

    inside = are_inside(region, X)
    facing = are_inside([side for side in region if side.cut != cut], X)
    step = regression.coefficients.get(Term(region), 0.0)
    return Border(
        rows,
        below=0,
        above=1,
        feature=cut.lead,
        value=cut.place,
        is_above=inside == is_inside_above,
        facing=facing,
        may_slope=cut.lead in fitted.candidates.sloping,
        shared=np.arange(X.shape[1], table.shape[1]),
        differing=np.array(sorted(differing), dtype=int),
        heights_across=rows.heights + facing * np.where(inside, -step, step),
    )


def is_sharp(fitted: Fitted, term: Term) -> bool:
    """Whether its edge beats every rival with none, beside all the model's other changes."""
    if fitted.treatment is not None:
        return unbeaten_rival(fitted.as_searched) is None
    everything = dict.fromkeys(fitted.planned_terms + terms_of(fitted.changes))
    own = [each for each in everything if each.where == term.where]
    rest = [each for each in everything if each.where != term.where]
    cuts = [side.cut for side in term.where if not side.cut.parts_levels]
    edged = Edged(
        own=lambda X, _: values_of(own, X),
        beside=lambda X: values_of(rest, X),
        on_edges=list(dict.fromkeys(j for cut in cuts for j in cut.predictors)),
        turning=sorted({j for each in own for j in each.predictors}),
        places=sum(len(cut.weights) for cut in cuts if not cut.is_known),
    )
    return rival_of(fitted, edged) is None
