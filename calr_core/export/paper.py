"""For a paper: the estimates as CSV, and a paragraph on the method."""

from collections.abc import Callable

import pandas as pd

from calr_core.analysis.fitted import Fitted
from calr_core.analysis.intervals.coefficients import allowances_text, coefficient_table
from calr_core.analysis.intervals.effects import effect_table
from calr_core.analysis.table_fit import TableFit
from calr_core.analysis.verdict.assessment import edge_table
from calr_core.solvers import SOLVERS
from calr_core.text.names import listing, outcome_name
from calr_core.text.settings import changed_settings

MOST_NAMED = 12


def tables_of(fitted: Fitted) -> dict[str, Callable[[], pd.DataFrame]]:
    """By name. Each is made only when it is asked for."""
    tables = {"coefficients": lambda: coefficient_table(fitted)}
    if fitted.model.areas and fitted.was_searched:
        tables["edges"] = lambda: edge_table(fitted)
    if fitted.treatment is not None:
        tables["effects"] = lambda: effect_table(fitted)
    return tables


def method_text(table_fit: TableFit, fitted: Fitted) -> str:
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
        sentences.append(f"Areas were sought only for a change in the effect of {treatment}.")
    sentences.append(_how_areas_were_chosen(fitted))
    settings = [*changed_settings(table_fit.estimator.get_params()).values(), *table_fit.roles.in_words.values()]
    sentences.append(
        f"Other than the defaults, the settings were: {'; '.join(settings)}."
        if settings
        else "All settings were the defaults."
    )
    sentences.append(f"Held-out errors come from refitting in {fitted.folds.text}.")
    sentences.append(f"Intervals are 95% ones that take the areas as given. {allowances_text(fitted)}")
    return " ".join(sentences)


def _how_areas_were_chosen(fitted: Fitted) -> str:
    settings = fitted.recipe.settings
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
