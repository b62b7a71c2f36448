"""The verdict as three short answers: does it hold, is the edge sharp, and does it predict better?"""

from typing import Literal, NamedTuple

from calr_core.analysis.changes.evidence import COMES_BACK
from calr_core.analysis.changes.told import Planned, Told
from calr_core.analysis.verdict.assessment import Assessment
from calr_core.analysis.verdict.grading import LEAST_GAIN, cut_of, is_judged
from calr_core.analysis.wording.results import PLANNED
from calr_core.numerals import number_text, p_text
from calr_core.text.names import loss_name

HOLDS = "It holds"
DOES_NOT_HOLD = "No change holds"
SHARP = "Sharp"
GRADUAL = "Gradual"


class Answer(NamedTuple):
    """``title`` and ``figures`` fit on a line together. ``evidence`` says what they rest on."""

    tone: Literal["yes", "partly", "no", "none"]
    title: str
    figures: str
    evidence: str


def answers_of(found: Assessment) -> list[Answer]:
    """They are about the headline's change. Where none holds, there is no edge to ask about."""
    if found.heldout is None or not is_judged(found.fitted):
        return [Answer("none", "Not checked", found.verdict.partition(". ")[0].lower(), found.verdict)]
    told = found.account.lead.told
    if isinstance(told, Planned):
        return [*_are_they_clear(told), _does_it_predict(found)]
    return [_does_it_hold(found), *([] if told is None else [_is_it_sharp(told)]), _does_it_predict(found)]


def _does_it_hold(found: Assessment) -> Answer:
    fitted = found.fitted
    what = "change" if fitted.treatment is None else "subgroup"
    if not fitted.model.areas:
        evidence = f"The p-value is that of the best {what} that a search can find. A faint one is not ruled out."
        verb = "sought" if fitted.recipe.settings.allows_no_area else "found"
        return Answer("none", f"No {what} {verb}", p_text(fitted.p_value), evidence)
    told = found.account.best
    if told is None:
        return Answer("no", DOES_NOT_HOLD, p_text(fitted.p_value), "The areas differ too little from one plane.")
    each = told.evidence.values()
    times = round(min(evidence.comes_back for evidence in each) * len(found.resamples))
    figures = f"{p_text(max(evidence.p for evidence in each))}; {times} of {len(found.resamples)} resamples"
    evidence = (
        f"A {what} holds if its p-value, which allows for the search, is at most {fitted.recipe.settings.level:g}, "
        f"and if {COMES_BACK:.0%} of the refits in {fitted.folds.text} find it again."
    )
    if told.holds:
        return Answer("yes", HOLDS, figures, evidence)
    return Answer("no", f"No {what} holds", f"the best has {figures}", evidence)


def _are_they_clear(told: Planned) -> list[Answer]:
    """At a known edge, the jump and the change of slope each get an answer."""
    evidence = (
        "The edge was given, so there is no search to allow for. The p-value allows for the strongest curve that "
        "the rows show, which could otherwise pass for a change. One that is not clear may still be there."
    )
    return [
        Answer("yes", f"A clear {PLANNED[term.kind]}", p_text(each.p), evidence)
        if each.holds
        else Answer("none", f"No clear {PLANNED[term.kind]}", p_text(each.p), evidence)
        for term, each in told.evidence.items()
    ]


def _is_it_sharp(told: Told) -> Answer:
    terms = told.change.told
    if all(side.cut.parts_levels for term in terms for side in term.where):
        return Answer("yes", SHARP, "between levels", "The edge parts the levels of a category, so it has no place.")
    rivals = "the best smooth curve, and noise that neighbouring rows share"
    sharp = sum(map(told.is_sharp, terms))
    if sharp == len(terms):
        return Answer("yes", SHARP, "it beats a smooth curve", f"By the BIC, the edge fits better than {rivals}.")
    evidence = (
        f"By the BIC, a model with no edge fits about as well. Two are tried: {rivals}. "
        "So the change is there, but it need not happen at one place."
    )
    if sharp:
        return Answer("partly", "Partly gradual", f"{sharp} of {len(terms)} edges beat a curve", evidence)
    return Answer("partly", GRADUAL, "a curve fits as well", evidence)


def _does_it_predict(found: Assessment) -> Answer:
    fitted = found.fitted
    assert found.heldout is not None
    loss = loss_name(fitted.model)
    linear, calr = found.heldout.errors()
    mean = found.heldout.errors_of_the_mean()
    has_areas = bool(fitted.model.areas)
    own = calr if has_areas else linear
    named = [("the areas", calr), ("one plane", linear)] if has_areas else [("one plane", linear)]
    listed = ", ".join(f"{number_text(errors.deviance, 3)} for {name}" for name, errors in named)
    evidence = f"The held-out {loss} is {listed}, and {number_text(mean.deviance, 3)} for the plain mean."
    evidence += f" Each refit, in {fitted.folds.text}, begins its search afresh."

    if cut_of(mean, own) < 0:
        return Answer("no", "Predicts worse than the plain mean", _change(loss, cut_of(mean, own)), evidence)
    cut = cut_of(linear if has_areas else mean, own)
    than = "" if has_areas else " than no predictors"
    if cut >= LEAST_GAIN:
        return Answer("yes", f"Predicts better{than}", _change(loss, cut), evidence)
    figures = _change(loss, cut)
    if found.account.has_a_change_that_holds:
        figures += f", as {found.why_no_gain}"
    return Answer("no", f"Predicts no better{than}", figures, evidence)


def _change(loss: str, cut: float) -> str:
    if cut > 0.99:
        return f"{loss} down over 99%"
    if cut < -9:
        return f"{loss} × {number_text(1 - cut, 2, grouped=True)}"
    return f"{loss} the same" if abs(cut) < 0.005 else f"{loss} {'−' if cut > 0 else '+'}{abs(cut):.0%}"
