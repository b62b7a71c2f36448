"""The treatment's effect as a part of a sentence."""

import math

from calr_core.analysis.changes.terms import Term
from calr_core.analysis.changes.told import Told
from calr_core.analysis.fitted import Fitted
from calr_core.analysis.intervals.effects import effect_in, means_in, without_areas
from calr_core.analysis.wording.phrases import increment_of, subject_of
from calr_core.analysis.wording.tally import Tally, Wording
from calr_core.numerals import number_text, p_text
from calr_core.regression.estimates import Estimate
from calr_core.solvers.settings import Settings
from calr_core.text.names import capitalised, ratio_name
from calr_core.text.slopes import Increment, mean_text, ratio_text

CAUSE = "An effect is a cause only if the column was assigned at random."


def increment_of_treatment(fitted: Fitted) -> Increment:
    assert fitted.treatment is not None
    return increment_of(fitted, fitted.treatment)


def figure_text(fitted: Fitted, slope: float) -> str:
    """The effect of one increment, with its sign: "+15", "-3.2%" or "1.8", which is a ratio."""
    change = slope * increment_of_treatment(fitted).size
    if ratio_name(fitted.model):
        return ratio_text(change)
    amount = 100 * math.expm1(min(change, 700)) if fitted.model.log_target else change
    return f"{'+' * (amount > 0)}{number_text(amount, 2, grouped=True)}{'%' * fitted.model.log_target}"


def interval_text(fitted: Fitted, effect: Estimate) -> str:
    if math.isnan(effect.low):
        return "too few rows for an interval"
    return f"{figure_text(fitted, effect.low)} to {figure_text(fitted, effect.high)}"


def effect_clause(fitted: Fitted, number: int) -> str:
    """As in "score is 15 higher when class is small (95% interval +11 to +19)"."""
    effect = effect_in(fitted, number)
    increment = increment_of_treatment(fitted)
    size = figure_text(fitted, effect.value)
    interval = f"95% interval {interval_text(fitted, effect)}"
    if fitted.family.is_additive:
        way = ("higher", "rises") if effect.value > 0 else ("lower", "falls")
        amount = size.lstrip("+-")
        moves = f"is {amount} {way[0]}" if increment.is_a_level else f"{way[1]} by {amount}"
        return f"{subject_of(fitted)} {moves} {increment.words} ({interval})"
    treated, untreated = (mean_text(fitted.model, mean) for mean in means_in(fitted, number, increment.size))
    ratio = f"{ratio_name(fitted.model)} ratio {size}, {interval}"
    if increment.is_a_level:
        return f"{subject_of(fitted)} is {treated} {increment.words}, against {untreated} otherwise ({ratio})"
    more = increment.words.replace("for each unit of", "with one more unit of").replace("for each", "with another")
    return f"{subject_of(fitted)} goes from {untreated} to {treated} {more} ({ratio})"


def of_a_subgroup(told: Told, where: str) -> Wording:
    """An area's effect, beside the default's."""
    fitted = told.fitted
    assert fitted.treatment is not None
    effect = told.change.told[0]
    number = fitted.candidates.rules.index(effect.where) + 1
    increment = increment_of_treatment(fitted)
    outside = {Term.of_the_plane(fitted.treatment): increment.size}
    tally = Tally(told)
    tally.note(f"Effect in the subgroup, {increment.words}", outside | {effect: increment.size})
    tally.note(f"Effect outside all subgroups, {increment.words}", outside)

    default = effect_in(fitted, 0)
    elsewhere = "Elsewhere" if len(fitted.model.areas) == 1 else "Outside all subgroups"
    what = f"{ratio_name(fitted.model)} ratio" if ratio_name(fitted.model) else "effect"
    beside = f"{elsewhere} the {what} is {figure_text(fitted, default.value)} ({interval_text(fitted, default)})"
    return Wording(f"{where}, {effect_clause(fitted, number)}. {beside}.", tally.figures)


def of_all_rows(fitted: Fitted) -> str:
    clause = effect_clause(fitted, 0)
    sentence = f"{clause if fitted.family.is_additive else capitalised(clause)}."
    if fitted.recipe.settings.allows_no_area:
        return sentence
    if fitted.p_value <= min(fitted.recipe.settings.tau, Settings.tau):
        return f"{sentence} No subgroup was kept, though the rows hint at one ({p_text(fitted.p_value)})."
    return f"{sentence} No subgroup was found to differ ({p_text(fitted.p_value)})."


def without_steady_subgroups(fitted: Fitted) -> str:
    return f"In all rows, {effect_clause(without_areas(fitted), 0)}. No steady subgroup was found."
