"""The grade and its verdict. docs/verdict.md gives the rules and the reasons."""

from typing import NamedTuple

import numpy as np

from calr_core.analysis.comparison import Comparison, losses
from calr_core.analysis.fitted import Fitted
from calr_core.analysis.folds import FOLDS
from calr_core.analysis.smooth import smooth_losses
from calr_core.arrays import Array, sample_rows
from calr_core.text.describe import area_name, number_text

GRADES = ("real", "approximate", "one plane", "too few rows")
LEAST_ROWS = 20
# In standard errors: the gain over one plane that is clear, and the lead that a smooth surface needs.
CLEAR_GAIN, SMOOTH_LEAD = 1.0, 1.0
# A gain below this share of the target's variance is rounding.
DUST = 1e-12
COMES_BACK = 0.8
SMOOTH_ROWS = 5000


class Judgement(NamedTuple):
    grade: str
    verdict: str


def without_folds() -> Judgement:
    return Judgement("too few rows", "Too few rows to tell. The folds could not be fitted, and a note says why.")


def judged(
    fitted: Fitted, heldout: Comparison, resampled: Comparison, found: Array, resamples: int, refits_have_areas: bool
) -> Judgement:
    """The comparisons, of the folds' models and of the resamples', give wild rows no weight.

    ``found`` has, by area number, how many resamples found it again.
    """
    folds, count = fitted.folds, len(fitted.model.areas)
    linear, calr = heldout.errors()
    how = f"in {folds.text}" + f", without the wild row{'s' * (len(fitted.wild) > 1)}" * bool(len(fitted.wild))
    figures = f"RMSE {number_text(calr.rmse, 3)} against {number_text(linear.rmse, 3)}, {how}"
    if (rows := len(np.unique(fitted.data.originals))) < LEAST_ROWS or folds.count < FOLDS:
        there = f"{rows} different rows" if rows < LEAST_ROWS else f"{folds.count} independent parts"
        return Judgement("too few rows", f"Too few rows to tell. With {there}, {folds.text} cannot judge an area.")
    if not count:
        error = f"Its held-out RMSE is {number_text(linear.rmse, 3)}, {how}"
        if fitted.recipe.settings.allows_no_area:
            return Judgement("one plane", f"One plane, as asked: with M = 0 no area is sought. {error}.")
        # Without this, the chart's two held-out errors would differ for no visible reason.
        others = f"; CALR's is {number_text(calr.rmse, 3)}, since some refits did have areas" * refits_have_areas
        return Judgement("one plane", f"One plane will do: no area was found. {error}{others}.")
    they, are = ("They", "The areas are") if count > 1 else ("It", "The area is")
    own, spread = losses(heldout.y, heldout.calr), np.delete(heldout.y, fitted.wild).var()
    gains = heldout.weights * (losses(heldout.y, heldout.linear) - own)
    if _standard_errors(gains, folds.units) < CLEAR_GAIN or linear.mse - calr.mse < DUST * spread:
        gain = "gain nothing" if calr.mse >= linear.mse else "gain no more than the noise of the folds"
        return Judgement("one plane", f"One plane will do. On held-out rows, areas {gain} ({figures}).")
    if fitted.tested and not fitted.tested.model.areas and (j := fitted.drifts_along) is not None:
        why = f"the noise drifts along {fitted.inputs[j].name}, and allowing for that no area passes the test"
        return Judgement("one plane", f"One plane will do: {why}. The areas only follow the drift ({figures}).")
    cut = f"cut{'s' * (count == 1)} held-out MSE by {_percent(1 - calr.mse / linear.mse)} ({figures})"
    steady = [k for k in range(1, count + 1) if found[k] >= COMES_BACK * resamples]
    if weak := [k for k in range(1, count + 1) if k not in steady]:
        times = " to ".join(map(str, sorted({found[weak].min(), found[weak].max()})))
        times = f"only {times}" if found[weak].any() else "none"
        why = f"{_named(weak) if steady else they.lower()} came back in {times} of {resamples} resamples"
        why += f", though {_named(steady)} held" if steady else ""
    elif _smooth_is_better(fitted, losses(resampled.y, resampled.calr), heldout.weights):
        why = "a smooth surface fits better, so the edges mark no real border"
    else:
        least = found[1:].min()
        back = "came back in" if count == 1 else "each came back in" + " at least" * bool(least < resamples)
        return Judgement("real", f"{are} real. {they} {cut}, and {back} {least} of {resamples} resamples.")
    return Judgement("approximate", f"{are} approximate: {why}. {they} still {cut}.")


def _smooth_is_better(fitted: Fitted, own: Array, weights: Array) -> bool:
    rows = np.flatnonzero(weights)
    rows = rows[sample_rows(len(rows), min(len(rows), SMOOTH_ROWS), np.random.default_rng(0))]
    if (smooth := smooth_losses(fitted, rows)) is None:
        return False
    return _standard_errors(weights[rows] * (own[rows] - smooth), fitted.folds.units[rows]) > SMOOTH_LEAD


def _standard_errors(gains: Array, units: Array) -> float:
    """The total gain over its standard error, with each unit as one observation."""
    totals = np.bincount(np.unique(units, return_inverse=True)[1], gains / (np.abs(gains).max() or 1.0))
    return float(totals.mean() * np.sqrt(len(totals) - 1) / max(totals.std(), 1e-12))


def _percent(share: float) -> str:
    return "over 99%" if share > 0.99 else f"{share:.0%}" if share >= 0.01 else "under 1%"


def _named(numbers: list[int]) -> str:
    *others, last = numbers
    return f"Areas {', '.join(map(str, others))} and {last}" if others else area_name(last)
