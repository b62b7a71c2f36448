"""What stands behind a sentence: its figures with their intervals, its evidence, and its regression."""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

from calr_core.analysis.changes.account import Statement
from calr_core.analysis.changes.quoted import Figure
from calr_core.analysis.changes.terms import Term
from calr_core.analysis.changes.told import Planned, Told
from calr_core.analysis.fitted import Fitted
from calr_core.analysis.wording.effects import arm_names, curved_names, is_adjusted, observed_text, points_text
from calr_core.analysis.wording.known import method_text
from calr_core.numerals import counted, p_text
from calr_core.regression.estimates import Estimate
from calr_core.text.names import listing, modelled_name
from calr_core.text.slopes import ratio_text
from calr_core.text.summary import estimate_text, place_texts

HEADER = ("Figure", "Estimate (95% interval)")
PLANNED = {"step": "jump", "bend": "change of slope"}


class Line(NamedTuple):
    """A line of a change's table."""

    what: str
    estimate: str


def lines_of(fitted: Fitted, statement: Statement) -> list[Line]:
    """The change's edges, and then its steps and slopes."""
    edges = [] if statement.told is None else _edges(statement.told)
    return edges + [line for figure in statement.figures for line in _lines_of_a_figure(fitted, figure)]


def _lines_of_a_figure(fitted: Fitted, figure: Figure) -> Iterator[Line]:
    yield Line(figure.what, _estimate_text(fitted, figure.estimate))
    if figure.effect is None:
        return
    for name, arm in zip(arm_names(fitted), figure.effect.arms, strict=True):
        yield Line(f"Observed there with {name}", f"{observed_text(fitted, arm.mean)} in {counted(arm.rows, 'row')}")
    if fitted.family.gives_shares:
        what = "Adjusted difference" if is_adjusted(fitted) else "Difference"
        yield Line(
            f"{what} in chance there, in points", "{} ({} to {})".format(*map(points_text, figure.effect.difference()))
        )


def _edges(told: Told) -> list[Line]:
    fitted = told.fitted
    lines = []
    for cut in dict.fromkeys(side.cut for term in told.change.told for side in term.where if side.cut.is_upright):
        place, interval = place_texts(fitted.inputs[cut.lead], *told.place(cut))
        what = f"Edge on {fitted.inputs[cut.lead].name}"
        lines.append(Line(what, f"{place} ({'given' if cut.is_known else interval})"))
    return lines


def _estimate_text(fitted: Fitted, estimate: Estimate) -> str:
    """On the scale that the sentence uses: the target's units, a percentage, or a ratio."""
    if fitted.family.gives_shares:
        interval = "" if math.isnan(estimate.low) else f" ({ratio_text(estimate.low)} to {ratio_text(estimate.high)})"
        return f"odds × {ratio_text(estimate.value)}{interval}"
    if fitted.model.log_target or not fitted.family.is_additive:
        value, low, high = (100 * math.expm1(min(each, 700)) for each in estimate)
        return re.sub(r"(?<=\d)(?=[ )]|$)", "%", estimate_text(value, low, high, label=""))
    return estimate_text(*estimate, label="")


def evidence_text(told: Told) -> str:
    """As in "It holds: p < 0.001, and 10 of 10 resamples found it again. Its edge is sharp." """
    terms = told.change.told
    if isinstance(told, Planned):
        tests = [f"{p_text(told.evidence[term].p)} for the {PLANNED[term.kind]}" for term in terms]
        return f"The edge was given, and not sought: {listing(tests)}."
    p = max(told.evidence[term].p for term in terms)
    evidence = p_text(p) if len(terms) == 1 else f"for the weakest edge, {p_text(p)}"
    if told.resamples:
        found = round(min(told.evidence[term].comes_back for term in terms) * len(told.resamples))
        evidence += f", and {found} of {len(told.resamples)} resamples found it again"
    if not told.holds:
        return f"It does not hold: {evidence}."
    sentence = f"It holds: {evidence}." if told.resamples else f"It is more than chance ({evidence})."
    return f"{sentence} {_sharpness_text(told, terms)}".strip()


def _sharpness_text(told: Told, terms: tuple[Term, ...]) -> str:
    if all(side.cut.parts_levels for term in terms for side in term.where):
        return ""
    sharp = sum(map(told.is_sharp, terms))
    if sharp == len(terms):
        return "Its edge is sharp." if len(terms) == 1 else "Its edges are sharp."
    if not sharp:
        return "It may be gradual: a smooth curve fits about as well."
    return f"Of its {len(terms)} edges, {len(terms) - sharp} may be gradual."


def regression_text(fitted: Fitted, statement: Statement) -> str:
    """How the figures were obtained, in words."""
    parts = ["the predictors", *(f"a linear spline in {name}" for name in curved_names(fitted))]
    if isinstance(statement.told, Planned):
        parts += ["a line on each side of the edge"] + ["other lines for the rows far from it"] * bool(
            statement.told.beside
        )
    elif statement.told is not None:
        parts += (
            ["the changes told before it"] * bool(statement.told.earlier)
            + ["the other regions"] * bool(statement.told.beside)
            + ["this change"]
        )
    kind = fitted.family.words.regression
    sentence = f"Its figures come from a {kind} regression of {modelled_name(fitted.model)} on {listing(parts)}"
    if fitted.fitted_groups is not None:
        sentence += f", with a random level for each {fitted.fitted_groups.name}"
    if statement.regression.is_separated:
        sentence += ", with Firth's penalty"
    return f"{sentence}. {method_text(statement.told)}" if isinstance(statement.told, Planned) else f"{sentence}."


def formula_of(fitted: Fitted, statement: Statement) -> str:
    """The right-hand side of that regression. It has a term of its own for each coefficient that a figure needs."""
    quoted = [term for figure in statement.figures for term in figure.contrast]
    return fitted.spelling.formula(statement.regression.terms, fitted.model_for_files, by_level=quoted)
