"""The grade and its verdict. docs/verdict.md gives the rules and the reasons."""

from typing import NamedTuple

import numpy as np

from calr_core.analysis.comparison import Comparison, Errors, losses
from calr_core.analysis.fitted import Fitted
from calr_core.analysis.folds import FOLDS
from calr_core.analysis.verdict.smooth import smooth_is_better
from calr_core.arrays import Array
from calr_core.numerals import number_text, p_text
from calr_core.solvers.settings import Settings
from calr_core.text.describe import area_name, listing

GRADES = ("real", "approximate", "one plane", "too few rows")
LEAST_ROWS = 20
COMES_BACK = 0.8
# So many rows at most are said to dominate an error, if they hold this share of it, and each this many times its part.
MOST_DOMINATING, DOMINATING_SHARE, TIMES_ITS_PART = 5, 1 / 3, 20
# A fall in the held-out MSE below this share is not worth a figure.
LEAST_GAIN = 0.01
# Two such falls tell the same story if the smaller is this share of the larger.
ALIKE = 2 / 3


class Judgement(NamedTuple):
    grade: str
    verdict: str


class CrossValidation(NamedTuple):
    """What the refits showed.

    ``heldout`` compares the folds' models, and ``resampled`` those that were asked for as many areas as the fit has.
    ``found`` has, by area number, how many of the ``resamples`` found it again.
    """

    heldout: Comparison
    resampled: Comparison
    found: Array
    resamples: int


def without_folds() -> Judgement:
    return Judgement("too few rows", "Too few rows to tell. The folds could not be fitted, and a note says why.")


def level_of(settings: Settings) -> float:
    """τ, or the usual level for areas that were forced by switching the test off."""
    return settings.tau if settings.tau < 1 else Settings.tau


def judged(fitted: Fitted, validation: CrossValidation) -> Judgement:
    folds, count = fitted.folds, len(fitted.model.areas)
    if (rows := len(np.unique(fitted.data.originals))) < LEAST_ROWS or folds.count < FOLDS:
        there = f"{rows} different rows" if rows < LEAST_ROWS else f"{folds.count} independent parts"
        return Judgement("too few rows", f"Too few rows to tell. With {there}, {folds.text} cannot judge an area.")
    aside = _without_dominating_rows(fitted, validation.heldout)
    if not count:
        rmse = number_text(validation.heldout.errors()[1].rmse, 3)
        error = f"Its held-out RMSE is {rmse}{_scale(fitted)}, in {folds.text}."
        return Judgement("one plane", f"{_why_no_area(fitted)} {error}{aside}")

    they, are = ("They", "The areas are") if count > 1 else ("It", "The area is")
    p, gain = p_text(fitted.p_value), _gain(fitted, validation.heldout)
    if fitted.p_value > level_of(fitted.recipe.settings):
        which = "the areas" if count > 1 else "the area"
        drift = "" if fitted.drifts_along is None else f", with noise that drifts along {_drifting(fitted)},"
        return Judgement("one plane", f"One plane: chance{drift} could give {which} ({p}). {they} {gain}.{aside}")
    if why := _why_approximate(fitted, validation):
        return Judgement("approximate", f"{are} approximate: more than chance ({p}), but {why}. {they} {gain}.{aside}")
    least = validation.found[1:].min()
    back = "came back in"
    if count > 1:
        back = "each came back in at least" if least < validation.resamples else "each came back in"
    return Judgement(
        "real", f"{are} real ({p}). {they} {gain}, and {back} {least} of {validation.resamples} resamples.{aside}"
    )


def _why_no_area(fitted: Fitted) -> str:
    p, settings = p_text(fitted.p_value), fitted.recipe.settings
    if settings.allows_no_area:
        return f"One plane, as asked: with M = 0 no area is sought. The best one would have {p}."
    if fitted.p_value <= level_of(settings):
        return f"One plane: no area was kept, though the rows hint at one ({p})."
    return f"One plane: no area was found ({p}), which does not rule out a faint one."


def _why_approximate(fitted: Fitted, validation: CrossValidation) -> str:
    """Or "" if the areas are real."""
    numbers, found = range(1, len(fitted.model.functions)), validation.found
    if weak := [number for number in numbers if found[number] < COMES_BACK * validation.resamples]:
        steady = [number for number in numbers if number not in weak]
        times = " to ".join(map(str, sorted({found[weak].min(), found[weak].max()})))
        times = f"only {times}" if found[weak].any() else "none"
        if steady:
            return (
                f"{_named(weak)} came back in {times} of {validation.resamples} resamples, though {_named(steady)} held"
            )
        return f"{'they' if len(weak) > 1 else 'it'} came back in {times} of {validation.resamples} resamples"
    level = level_of(fitted.recipe.settings)
    if idle := [number for number, p in zip(numbers, fitted.area_p_values, strict=True) if p > level]:
        return f"{_named(idle)} could be left out"
    weights = fitted.weights.copy()
    weights[_dominating_rows(fitted, validation.resampled)] = 0
    if smooth_is_better(fitted, losses(fitted.y, validation.resampled.calr), weights):
        return "a smooth surface fits better, so the edges mark no real border"
    return ""


def _gain(fitted: Fitted, heldout: Comparison) -> str:
    """What the areas do for prediction, as the end of a sentence. The figures are those of the MSE chart."""
    linear, calr = heldout.errors()
    figures = f"{_rmses(linear, calr)}{_scale(fitted)}, in {fitted.folds.text}"
    cut, do = ("cut", "do") if len(fitted.model.areas) > 1 else ("cuts", "does")
    if _cut(linear, calr) < LEAST_GAIN:
        return f"{do} not help to predict held-out rows ({figures})"
    return f"{cut} held-out MSE by {_percent(_cut(linear, calr))} ({figures})"


def _without_dominating_rows(fitted: Fitted, heldout: Comparison) -> str:
    """A further sentence, if a few rows decide a held-out error."""
    if not len(rows := _dominating_rows(fitted, heldout)):
        return ""
    linear, calr = heldout.errors(np.delete(np.arange(len(fitted.y)), rows))
    if fitted.model.areas and not len(fitted.wild) and _are_alike(_cut(linear, calr), _cut(*heldout.errors())):
        # A row or two beside a sharp edge always miss by much, and change nothing.
        return ""
    numbers = [f"{number:,}" for number in np.sort(fitted.row_numbers[rows])]
    if len(numbers) > 2 * MOST_DOMINATING:
        numbers = [*numbers[:MOST_DOMINATING], f"{len(numbers) - MOST_DOMINATING:,} more"]
    if len(rows) > 1:
        # Commas within the numbers would be taken for those between them.
        named = "; ".join(numbers[:-1]) + f" and {numbers[-1]}" if "," in "".join(numbers) else listing(numbers)
        sentence = f" Rows {named} weigh heavily on the error: without them"
    else:
        sentence = f" Row {numbers[0]} weighs heavily on the error: without it"
    if not fitted.model.areas:
        return f"{sentence} the RMSE is {number_text(calr.rmse, 3)}."
    figures = _rmses(linear, calr)
    if _cut(linear, calr) < LEAST_GAIN:
        return f"{sentence} there is no gain ({figures})."
    return f"{sentence} the cut is {_percent(_cut(linear, calr))} ({figures})."


def _dominating_rows(fitted: Fitted, heldout: Comparison) -> Array:
    """The wild rows, and any few others that hold much of either model's error."""
    found = [fitted.wild]
    for predicted in (heldout.linear, heldout.calr):
        errors = heldout.weights * losses(heldout.y, predicted)
        errors[fitted.wild] = 0
        worst = np.argsort(-errors, kind="stable")[:MOST_DOMINATING]
        least = max(TIMES_ITS_PART * np.delete(errors, worst).mean(), errors.sum() / TIMES_ITS_PART)
        worst = worst[errors[worst] > least]
        # The errors of an exact fit are rounding, and no row dominates those.
        if errors[worst].sum() > max(DOMINATING_SHARE * errors.sum(), 1e-12 * heldout.y.var()):
            found.append(worst)
    return np.unique(np.concatenate(found))


def _rmses(linear: Errors, calr: Errors) -> str:
    return f"RMSE {number_text(calr.rmse, 3)} against {number_text(linear.rmse, 3)}"


def _cut(linear: Errors, calr: Errors) -> float:
    """The share of one plane's MSE that the areas take away."""
    return 1 - calr.mse / linear.mse if linear.mse > 0 else 0.0


def _are_alike(first: float, second: float) -> bool:
    return max(first, second) < LEAST_GAIN or min(first, second) >= ALIKE * max(first, second)


def _scale(fitted: Fitted) -> str:
    return " on the log scale" if fitted.model.log_target else ""


def _drifting(fitted: Fitted) -> str:
    return fitted.inputs[fitted.drifts_along or 0].name


def _percent(share: float) -> str:
    return "over 99%" if share > 0.99 else f"{share:.0%}"


def _named(numbers: list[int]) -> str:
    return f"Areas {listing(list(map(str, numbers)))}" if len(numbers) > 1 else area_name(numbers[0])
