"""For a paper: the estimates as CSV, and a section with the method and the results."""

from collections.abc import Callable

import pandas as pd

from calr_core.analysis.adjusting import AS_SAVED
from calr_core.analysis.changes.account import Account
from calr_core.analysis.changes.evidence import COMES_BACK
from calr_core.analysis.fitted import Fitted
from calr_core.analysis.intervals.coefficients import allowances_text, coefficient_table
from calr_core.analysis.intervals.effects import effect_table
from calr_core.analysis.table_fit import TableFit
from calr_core.analysis.verdict.assessment import edge_table
from calr_core.analysis.wording import results
from calr_core.analysis.wording.effects import arm_names, increment_of_treatment
from calr_core.numerals import counted
from calr_core.solvers import SOLVERS
from calr_core.text.names import listing, outcome_name
from calr_core.text.settings import changed_settings

MOST_NAMED = 12


def tables_of(fitted: Fitted, account: Callable[[], Account]) -> dict[str, Callable[[], pd.DataFrame]]:
    """By name. Each is made only when it is asked for."""
    tables = {"coefficients": lambda: coefficient_table(fitted)}
    if fitted.model.areas:
        tables["changes"] = lambda: account().table
    if fitted.model.areas and fitted.was_searched:
        tables["edges"] = lambda: edge_table(fitted)
    if fitted.treatment is not None:
        tables["effects"] = lambda: effect_table(fitted)
    return tables


def section_text(table_fit: TableFit, account: Account) -> str:
    """The method and the results, as plain text."""
    fitted = account.fitted
    paragraphs = ["Method", *method_paragraphs(table_fit, account), "Results"]
    for statement in [account.lead, *account.further]:
        evidence = [] if statement.told is None else [results.evidence_text(statement.told)]
        paragraphs.append(" ".join([statement.hedged, *evidence, results.regression_text(fitted, statement)]))
        if lines := results.lines_of(fitted, statement):
            paragraphs.append("\n".join(f"  {what}: {estimate}" for what, estimate in [results.HEADER, *lines]))
    return "\n\n".join(paragraphs) + "\n"


def method_paragraphs(table_fit: TableFit, account: Account) -> list[str]:
    return [_on_the_fit(table_fit, account.fitted), _on_the_changes(account)]


def _on_the_changes(account: Account) -> str:
    fitted = account.fitted
    sentences = []
    if account.planned:
        sentences.append(
            "At a known edge we fitted a line on each side, to all rows unless those near the edge contradicted that "
            "(Hausman 1978). Each interval then also covers that of a parabola on each side. Otherwise we kept to a "
            "window, and widened each interval by the worst bias that the rows' curvature allows "
            "(Armstrong and Kolesár 2020)."
        )
    if fitted.treatment is not None:
        sentences.append(
            "The effect was adjusted for the other predictors, with a linear spline in each number whose curve "
            "predicted the outcome or the treatment (Belloni, Chernozhukov and Hansen 2014)."
        )
        if any(figure.effect for figure in account.lead.figures) and fitted.family.gives_shares:
            sentences.append("A difference in chance is averaged over the rows, with its interval by the delta method.")
    if fitted.changes:
        holds = f"its p-value, which allows for the search, was at most {fitted.recipe.settings.level:g}"
        if account.resamples:
            holds += f", and at least {COMES_BACK:.0%} of {len(account.resamples)} refits on resamples found it again"
        sentences += [
            "We restated the fitted model as a few changes: a step, a bend, or a change of slope at one of its edges.",
            "Each was estimated in an ordinary regression with the predictors and the changes reported before it.",
            f"A change was taken to hold if {holds}.",
            "An edge's interval comes from the profile likelihood of its place (Hansen 2000).",
            "The slopes' intervals allow for the estimated place of a bend (Muggeo 2003), and take a step's as given.",
        ]
    if left_out := len(fitted.y) - len(fitted.in_planes):
        sentences.append(f"The estimates leave out {counted(left_out, 'wild row')}.")
    return " ".join([*sentences, "All intervals are 95% ones.", allowances_text(fitted)])


def _on_the_fit(table_fit: TableFit, fitted: Fitted) -> str:
    """``fitted`` is the table's fit, or that adjusted by hand."""
    names = [column.name for column in fitted.columns]
    predictors = listing(names) if len(names) <= MOST_NAMED else f"{len(names)} predictors"
    kind = fitted.family.words.regression
    sentences = [
        f"We modelled {outcome_name(fitted.model)} on {predictors}, in {len(fitted.y):,} rows, by convex-area-wise "
        f"regression (Lyu and Li) as implemented in CALR Explorer. This fits one default {kind} model, and others "
        "within disjoint convex areas of the predictors."
    ]
    if fitted.treatment is not None:
        treatment = fitted.inputs[fitted.treatment].column.name
        if increment_of_treatment(fitted).is_a_level:
            reference, level = arm_names(fitted)
            treatment += f" ({level} against {reference})"
        sentences.append(f"Areas were sought only for a change in the effect of {treatment}.")
    sentences.append(_how_areas_were_chosen(fitted))
    settings = [*changed_settings(table_fit.estimator.get_params()).values(), *table_fit.roles.in_words.values()]
    sentences.append(
        f"Other than the defaults, the settings were: {'; '.join(settings)}."
        if settings
        else "All settings were the defaults."
    )
    sentences.append(f"Held-out errors come from refitting in {fitted.folds.text}.")
    return " ".join(sentences)


def _how_areas_were_chosen(fitted: Fitted) -> str:
    settings = fitted.recipe.settings
    if AS_SAVED in fitted.notes:
        return "The areas were taken from a saved analysis, and were not tested again."
    if not fitted.was_searched:
        return "The areas were adjusted by hand after seeing the data, and were not tested."
    if not fitted.recipe.abilities.tests_areas:
        return f"The areas were found by {SOLVERS[fitted.recipe.solver].title}."
    if not settings.tests_areas or settings.allows_no_area:
        return "No test decided the number of areas."
    return (
        f"An area that was sought was kept only if it was significant at {settings.tau:g} in a test that allows for "
        "the search: a sign-flip (wild) bootstrap (Hansen 1996), or a Bonferroni bound."
    )
