"""The treatment's effect as a part of a sentence."""

import math

from calr_core.analysis.changes import quoted
from calr_core.analysis.changes.quoted import Figure
from calr_core.analysis.changes.told import Told
from calr_core.analysis.fitted import Fitted
from calr_core.analysis.intervals.effects import Effect, effect_in, overall_effect
from calr_core.analysis.wording.phrases import increment_of, interval_text, signed_text, subject_of
from calr_core.analysis.wording.tally import Wording
from calr_core.numerals import number_text, p_text
from calr_core.regression.estimates import Estimate
from calr_core.solvers.settings import Settings
from calr_core.text.names import capitalised, listing, ratio_name
from calr_core.text.slopes import Increment, mean_text

CAUSE = "An effect is a cause only if the column was assigned at random."


def increment_of_treatment(fitted: Fitted) -> Increment:
    assert fitted.treatment is not None
    return increment_of(fitted, fitted.treatment)


def arm_names(fitted: Fitted) -> tuple[str, str]:
    """The reference, and then the other arm."""
    assert fitted.treatment is not None
    reference, level = fitted.inputs[fitted.treatment].column.levels or ("0", "1")
    return reference, level


def for_one_increment(effect: Effect) -> Estimate:
    return Estimate(*(each * increment_of_treatment(effect.fitted).size for each in effect.estimate))


def effect_text(effect: Effect) -> str:
    """As in "+15 (+11 to +19)"."""
    size = for_one_increment(effect)
    if math.isnan(size.value):
        return "unknown"
    return f"{signed_text(effect.fitted, size.value)} ({interval_text(effect.fitted, size)})"


def is_adjusted(fitted: Fitted) -> bool:
    return len(fitted.adjusting_terms) > 1


def effect_clause(effect: Effect) -> str:
    """As in "score is 15 higher when class is small than when it is regular (adjusted; 95% interval +11 to +19)"."""
    fitted = effect.fitted
    assert fitted.treatment is not None
    increment = increment_of_treatment(fitted)
    estimate = for_one_increment(effect)
    if math.isnan(estimate.value):
        name = fitted.label_of(fitted.treatment).name
        same = name if len(set(fitted.X[effect.rows, fitted.treatment])) < 2 else fitted.target_label.name
        return f"all rows have the same {same}, so the effect of {name} is unknown"
    subject = subject_of(fitted)
    size = signed_text(fitted, estimate.value)
    interval = f"95% interval {interval_text(fitted, estimate)}"
    adjusted = "adjusted " * is_adjusted(fitted)
    reference = f"when it is {arm_names(fitted)[0]}"
    if fitted.family.is_additive:
        way = ("higher", "rises") if estimate.value > 0 else ("lower", "falls")
        amount = size.lstrip("+-") if fitted.model.log_target else fitted.target_label.difference(size.lstrip("+-"))
        moves = f"is {amount} {way[0]}" if increment.is_a_level else f"{way[1]} by {amount}"
        than = f" than {reference}" * increment.is_a_level
        return f"{subject} {moves} {increment.words}{than} ({'adjusted; ' * bool(adjusted)}{interval})"

    ratio = f"{ratio_name(fitted.model)} ratio {size}"
    if not increment.is_a_level:
        before, after = (mean_text(fitted.model, mean) for mean in effect.means_after(increment.size))
        more = increment.words.replace("for each unit of", "with one more unit of").replace("for each", "with another")
        return f"{subject} goes from {before} to {after} {more} ({adjusted}{ratio}, {interval})"
    untreated, treated = (observed_text(fitted, arm.mean) for arm in effect.arms)
    observed = f"{subject} is {treated} {increment.words}, against {untreated} {reference}"
    if not fitted.family.gives_shares:
        return f"{observed} ({adjusted}{ratio}, {interval})"
    value, low, high = map(points_text, effect.difference())
    return f"{observed} ({adjusted}difference {value} points, 95% interval {low} to {high}; {ratio})"


def observed_text(fitted: Fitted, mean: float) -> str:
    """An observed chance has one decimal, as trials print it. It may well be 0."""
    if fitted.family.gives_shares and (mean == 0 or mean >= 0.01):
        return f"{mean:.1%}" if mean else "0%"
    return mean_text(fitted.model, mean)


def points_text(difference: float) -> str:
    return f"{'+' * (difference > 0)}{number_text(100 * difference, 2)}"


def figure_of(effect: Effect, where: str) -> list[Figure]:
    """There is none if the effect is unknown."""
    increment = increment_of_treatment(effect.fitted)
    contrast = quoted.scaled(effect.contrast, increment.size)
    figure = Figure(f"Effect {where}, {increment.words}", contrast, for_one_increment(effect))
    if increment.is_a_level and not effect.fitted.family.is_additive:
        figure = figure._replace(effect=effect)
    return [] if math.isnan(figure.estimate.value) else [figure]


def of_a_subgroup(told: Told, where: str) -> Wording:
    """An area's effect, beside the default's."""
    fitted = told.fitted
    inside = effect_in(fitted, fitted.candidates.rules.index(told.change.told[0].where) + 1)
    outside = effect_in(fitted, 0)
    elsewhere = "Elsewhere" if len(fitted.model.areas) == 1 else "Outside all subgroups"
    what = f"{ratio_name(fitted.model)} ratio" if ratio_name(fitted.model) else "effect"
    sentence = f"{where}, {effect_clause(inside)}. {elsewhere} the {what} is {effect_text(outside)}."
    return Wording(sentence, figure_of(inside, "in the subgroup") + figure_of(outside, "outside all subgroups"))


def of_all_rows(fitted: Fitted) -> Wording:
    effect = overall_effect(fitted)
    clause = effect_clause(effect)
    sentence = f"{clause if fitted.family.is_additive else capitalised(clause)}."
    if fitted.model.areas:
        sentence = f"In all rows, {clause}."
    return Wording(f"{sentence} {_on_subgroups(fitted)}".strip(), figure_of(effect, "in all rows"))


def are_planned(fitted: Fitted) -> bool:
    """Whether there are subgroups, and known edges alone bound them."""
    return bool(fitted.model.areas) and all(side.cut.is_known for rule in fitted.candidates.rules for side in rule)


def _on_subgroups(fitted: Fitted) -> str:
    """For a fit in which none holds."""
    if are_planned(fitted):
        return "The planned subgroups do not clearly differ."
    if fitted.model.areas:
        return "No steady subgroup was found."
    if fitted.recipe.settings.allows_no_area:
        return ""
    if fitted.p_value <= min(fitted.recipe.settings.tau, Settings.tau):
        return f"No subgroup was kept, though the rows hint at one ({p_text(fitted.p_value)})."
    return f"No subgroup was found to differ ({p_text(fitted.p_value)})."


def curved_names(fitted: Fitted) -> list[str]:
    """Of the predictors whose curves the effect is adjusted for."""
    return [fitted.inputs[j].name for j in fitted.curves if j != fitted.treatment]


def adjustment_notes(fitted: Fitted) -> list[str]:
    """What the effect allows for, beyond the planes."""
    if fitted.treatment is None:
        return []
    name = fitted.inputs[fitted.treatment].name
    curved = curved_names(fitted)
    notes = []
    if curved:
        notes.append(
            f"The effect is adjusted for a curve in {listing(curved)}. The planes have none, so their slope differs."
        )
    if fitted.treatment in fitted.curves:
        notes.append(f"The effect of {name} bends, so its figure is an average. Look for any change to see the bend.")
    return notes
