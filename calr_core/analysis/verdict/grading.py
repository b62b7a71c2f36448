"""The grade and its verdict. docs/verdict.md gives the rules and the reasons."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from calr_core.analysis.changes.evidence import COMES_BACK
from calr_core.analysis.comparison import Comparison, Errors, losses
from calr_core.analysis.fitted import Fitted
from calr_core.analysis.folds import FOLDS
from calr_core.analysis.verdict.smooth import unbeaten_rival
from calr_core.arrays import Array
from calr_core.model import CALF
from calr_core.numerals import number_text, p_text
from calr_core.solvers.settings import Settings
from calr_core.solvers.twins import twins_of_known_edges
from calr_core.text.names import area_name, listing, loss_name

GRADES = ("real", "approximate", "one plane", "too few rows")
LEAST_ROWS = 20
# So many rows at most are said to dominate an error, if they hold this share of it, and each this many times its part.
MOST_DOMINATING = 5
DOMINATING_SHARE = 1 / 3
TIMES_ITS_PART = 20
# A fall in the held-out MSE below this share is not worth a figure.
LEAST_GAIN = 0.01
# With a fall of this share, areas that mark no real border are still a useful summary.
USEFUL_GAIN = 0.05
# Two such falls tell the same story if the smaller is this share of the larger.
ALIKE = 2 / 3
MOST_NAMED = 4


class Judgement(NamedTuple):
    grade: str
    verdict: str


class CrossValidation(NamedTuple):
    """What the refits showed.

    ``heldout`` compares the folds' models with one plane.
    ``found`` has, by area number, how many of the ``resamples`` found it again.
    ``has_a_change`` says whether any of the model's changes holds.
    ``why_no_gain`` explains it if that does not help to predict.
    """

    heldout: Comparison
    found: Array
    resamples: int
    has_a_change: bool
    why_no_gain: str = ""


def without_folds(fitted: Fitted) -> Judgement:
    """With enough rows, it was the solver that refused a fold. Its areas are then unproven, however many rows."""
    if not is_judged(fitted):
        return Judgement("too few rows", "Too few rows to tell. The folds could not be fitted, and a note says why.")
    grade = "approximate" if fitted.model.areas else "one plane"
    return Judgement(grade, "The solver refused a fold. So nothing was checked on held-out rows, and a note says why.")


def is_judged(fitted: Fitted) -> bool:
    """Whether there are enough rows, and enough independent parts, for the folds."""
    return len(np.unique(fitted.data.originals)) >= LEAST_ROWS and fitted.folds.count >= FOLDS


def why_no_gain(fitted: Fitted, fold_models: Sequence[CALF]) -> str:
    """Why a change that holds may yet not help to predict, as the end of a sentence."""
    if twins := twins_of_known_edges(fitted.X, fitted.recipe.settings):
        return f"one plane has that jump too, in {fitted.inputs[twins[0]].column.name}"
    if fitted.at_known_edges and not fitted.changes:
        return "it is small beside the noise"
    missed = sum(not model.areas for model in fold_models)
    if missed > (1 - COMES_BACK) * len(fold_models):
        return f"{'most' if 2 * missed > len(fold_models) else 'some'} folds are too small to pass the test"
    return "placing the edges costs as much as they gain"


def judged(fitted: Fitted, validation: CrossValidation) -> Judgement:
    """The grade, and the sentences that say why."""
    folds = fitted.folds
    rows = len(np.unique(fitted.data.originals))
    if not is_judged(fitted):
        few = "groups" if rows >= LEAST_ROWS and fitted.groups is not None else "rows"
        parts = "groups" if few == "groups" else "independent parts"
        there = f"{rows} different rows" if rows < LEAST_ROWS else f"{folds.count} {parts}"
        return Judgement("too few rows", f"Too few {few} to tell. With {there}, {folds.text} cannot judge an area.")

    if fitted.model.areas:
        judgement = _of_areas(fitted, validation)
    else:
        judgement = Judgement("one plane", f"{_why_no_area(fitted)} {_error_of_one_plane(fitted, validation.heldout)}")
    if cut_of(validation.heldout.errors_of_the_mean(), validation.heldout.errors()[bool(fitted.model.areas)]) < 0:
        judgement = judgement._replace(verdict=f"{judgement.verdict} The plain mean predicts held-out rows better.")
    return judgement._replace(verdict=judgement.verdict + _without_dominating_rows(fitted, validation.heldout))


def _of_areas(fitted: Fitted, validation: CrossValidation) -> Judgement:
    are_several = len(fitted.model.areas) > 1
    the_areas_are = "The areas are" if are_several else "The area is"
    p = p_text(fitted.p_value)
    gain = f"{'They' if are_several else 'It'} {_gain(fitted, validation.heldout)}"

    if fitted.p_value > fitted.recipe.settings.level:
        chance = "chance"
        if fitted.drifts_along is not None:
            chance += f", with noise that drifts along {fitted.inputs[fitted.drifts_along].name},"
        the_areas = "the areas" if are_several else "the area"
        return Judgement("one plane", f"One plane: {chance} could give {the_areas} ({p}). {gain}.")

    doubt = _why_approximate(fitted, validation)
    if doubt:
        is_useful = cut_of(*validation.heldout.errors()) >= USEFUL_GAIN
        kind = ", a useful summary" if is_useful else "" if validation.has_a_change else ", only a guess"
        verdict = f"{the_areas_are} approximate{kind}: more than chance ({p}), but {doubt}. {gain}."
        return Judgement("approximate", verdict)

    least = validation.found[0 if _default_is_a_piece(fitted) else 1 :].min()
    came_back = "each came back in" if are_several else "came back in"
    if are_several and least < validation.resamples:
        came_back += " at least"
    steadiness = f"{came_back} {least} of {validation.resamples} resamples"
    if cut_of(*validation.heldout.errors()) < LEAST_GAIN and validation.why_no_gain:
        gain = f"Yet {gain[0].lower()}{gain[1:]}, as {validation.why_no_gain}"
        return Judgement("real", f"{the_areas_are} real ({p}), and {steadiness}. {gain}.")
    return Judgement("real", f"{the_areas_are} real ({p}). {gain}, and {steadiness}.")


def _error_of_one_plane(fitted: Fitted, heldout: Comparison) -> str:
    """The figure of the "One plane" bar. Each fold has a search of its own, which may make CALR's bar differ."""
    linear, calr = heldout.errors()
    sentence = f"Its held-out {_error_text(fitted, linear)}{_scale(fitted)}, in {fitted.folds.text}."
    if abs(cut_of(linear, calr)) < LEAST_GAIN:
        return sentence
    return f"{sentence} With the areas or slopes that each fold chose, the {_error_text(fitted, calr)}."


def _why_no_area(fitted: Fitted) -> str:
    p = p_text(fitted.p_value)
    settings = fitted.recipe.settings
    if settings.allows_no_area:
        return f"One plane, as asked: with M = 0 no area is sought. The best one would have {p}."
    if fitted.p_value <= settings.level:
        return f"One plane: no area was kept, though the rows hint at one ({p})."
    if fitted.treatment is not None:
        return f"One effect: no subgroup was found ({p}), which does not rule out a faint one."
    return f"One plane: no area was found ({p}), which does not rule out a faint one."


def unsteady_regions(fitted: Fitted, found: Array, resamples: int) -> set[int]:
    """The areas that seldom came back, and the default too if it is a piece."""
    unsteady = set(np.flatnonzero(found < COMES_BACK * resamples).tolist())
    return unsteady if _default_is_a_piece(fitted) else unsteady - {0}


def _default_is_a_piece(fitted: Fitted) -> bool:
    """Where one of several areas is larger, the default is no mere rest, and is judged as they are."""
    return len(fitted.areas) > 2 and fitted.areas[0].rows < max(area.rows for area in fitted.areas[1:])


def _why_approximate(fitted: Fitted, validation: CrossValidation) -> str:
    """The first reason why significant areas are not real, or "" if there is none."""
    numbers = range(1, len(fitted.model.functions))
    unsteady = sorted(unsteady_regions(fitted, validation.found, validation.resamples), key=lambda k: (k == 0, k))
    if unsteady:
        steady = [number for number in numbers if number not in unsteady]
        came_back = f"came back in {_only(validation.found[unsteady])} of {validation.resamples} resamples"
        if steady:
            return f"{_named(unsteady)} {came_back}, though {_named(steady)} held"
        return f"{'they' if len(numbers) > 1 else 'it'} {came_back}"

    # A wider τ lets more areas in, and does not make them real.
    level = min(fitted.recipe.settings.level, Settings.tau)
    needless = [number for number, p in zip(numbers, fitted.area_p_values, strict=True) if p > level]
    if needless and len(numbers) == 1:
        return f"not at the usual level of {level:g}"
    if needless:
        return f"{_named(needless)} could be left out"

    rival = unbeaten_rival(fitted.as_searched)
    if rival is None:
        return "" if validation.has_a_change else "no one step or bend holds by itself"
    if rival.is_curved:
        return "a smooth curve fits about as well, so there may be no sharp edge"
    return f"a gradual change along {listing(rival.columns)}, or noise that neighbours share, fits about as well"


def _only(counts: Array) -> str:
    """As in "none", "only 3" or "only 2 to 5"."""
    if not counts.any():
        return "none"
    if counts.min() == counts.max():
        return f"only {counts.min()}"
    return f"only {counts.min()} to {counts.max()}"


def _gain(fitted: Fitted, heldout: Comparison) -> str:
    """What the areas do for prediction, as the end of a sentence. The figures are those of the MSE chart."""
    linear, calr = heldout.errors()
    figures = f"{_both_errors(fitted, linear, calr)}{_scale(fitted)}, in {fitted.folds.text}"
    cut, do = ("cut", "do") if len(fitted.model.areas) > 1 else ("cuts", "does")
    if cut_of(linear, calr) < LEAST_GAIN:
        return f"{do} not help to predict held-out rows ({figures})"
    return f"{cut} held-out {loss_name(fitted.model)} by {_percent(cut_of(linear, calr))} ({figures})"


def _without_dominating_rows(fitted: Fitted, heldout: Comparison) -> str:
    """A further sentence, if a few rows decide a held-out error."""
    rows = _dominating_rows(fitted, heldout)
    if not len(rows):
        return ""
    linear, calr = heldout.errors(np.delete(np.arange(len(fitted.y)), rows))
    if fitted.model.areas and not len(fitted.wild) and _are_alike(cut_of(linear, calr), cut_of(*heldout.errors())):
        # A row or two beside a sharp edge always miss by much, and change nothing.
        return ""
    named = _row_numbers_text(np.sort(fitted.row_numbers[rows]))
    if len(rows) > 1:
        sentence = f" Rows {named} weigh heavily on the error: without them"
    else:
        sentence = f" Row {named} weighs heavily on the error: without it"
    if not fitted.model.areas:
        return f"{sentence} the {_error_text(fitted, linear)}."
    figures = _both_errors(fitted, linear, calr)
    if cut_of(linear, calr) < LEAST_GAIN:
        return f"{sentence} there is no gain ({figures})."
    return f"{sentence} the cut is {_percent(cut_of(linear, calr))} ({figures})."


def _row_numbers_text(numbers: Array) -> str:
    texts = [f"{number:,}" for number in numbers]
    if len(texts) > 2 * MOST_DOMINATING:
        texts = [*texts[:MOST_DOMINATING], f"{len(texts) - MOST_DOMINATING:,} more"]
    if len(texts) > 1 and any("," in text for text in texts):
        # Commas within the numbers would be taken for those between them.
        return f"{'; '.join(texts[:-1])} and {texts[-1]}"
    return listing(texts)


def _dominating_rows(fitted: Fitted, heldout: Comparison) -> Array:
    """The wild rows, and any few others that hold much of either model's error."""
    found = [fitted.wild]
    for predicted in (heldout.linear, heldout.calr):
        errors = heldout.weights * losses(heldout.y, predicted, fitted.family)
        errors[fitted.wild] = 0
        worst = np.argsort(-errors, kind="stable")[:MOST_DOMINATING]
        least = max(TIMES_ITS_PART * np.delete(errors, worst).mean(), errors.sum() / TIMES_ITS_PART)
        worst = worst[errors[worst] > least]
        # The errors of an exact fit are rounding, and no row dominates those.
        if errors[worst].sum() > max(DOMINATING_SHARE * errors.sum(), 1e-12 * heldout.y.var()):
            found.append(worst)
    return np.unique(np.concatenate(found))


def _error_text(fitted: Fitted, errors: Errors) -> str:
    if fitted.family.is_judged_by_mse:
        return f"RMSE is {number_text(errors.rmse, 3)}"
    return f"deviance is {number_text(errors.deviance, 3)}"


def _both_errors(fitted: Fitted, linear: Errors, calr: Errors) -> str:
    if fitted.family.is_judged_by_mse:
        return f"RMSE {number_text(calr.rmse, 3)} against {number_text(linear.rmse, 3)}"
    return f"{number_text(calr.deviance, 3)} against one plane's {number_text(linear.deviance, 3)}"


def cut_of(linear: Errors, calr: Errors) -> float:
    """The share of one plane's MSE, or deviance, that the areas take away."""
    return 1 - calr.deviance / linear.deviance if linear.deviance > 0 else 0.0


def _are_alike(first: float, second: float) -> bool:
    return max(first, second) < LEAST_GAIN or min(first, second) >= ALIKE * max(first, second)


def _scale(fitted: Fitted) -> str:
    return " on the log scale" if fitted.model.log_target else ""


def _percent(share: float) -> str:
    return "over 99%" if share > 0.99 else f"{share:.0%}"


def _named(numbers: list[int]) -> str:
    if 0 in numbers:
        return f"{_named(numbers[:-1])} and the default" if len(numbers) > 1 else "the default"
    if len(numbers) > MOST_NAMED:
        return f"{len(numbers)} areas"
    return f"Areas {listing(list(map(str, numbers)))}" if len(numbers) > 1 else area_name(numbers[0])
