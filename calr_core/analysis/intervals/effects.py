"""The treatment's effect in each region and in all rows, with the areas taken as given."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from calr_core.analysis.fitted import Fitted
from calr_core.errors import CALRError
from calr_core.regression.estimates import Estimate
from calr_core.text.describe import default_last

COLUMNS = ["area", "rule", "rows", "effect", "low", "high"]


class Means(NamedTuple):
    """The mean prediction for some rows, had they all been treated, and had none been."""

    treated: float
    untreated: float


def effect_table(fitted: Fitted) -> pd.DataFrame:
    """A row for each region, with the default last. The effect is the treatment's slope, on the planes' scale."""
    if fitted.treatment is None:
        raise CALRError("This fit is about no column's effect. Give effect_of, or see `differences`.")
    rows = [(area.number, area.rule, area.rows, *effect_in(fitted, area.number)) for area in default_last(fitted.areas)]
    return pd.DataFrame(rows, columns=COLUMNS)


def effect_in(fitted: Fitted, number: int) -> Estimate:
    assert fitted.treatment is not None
    slope = fitted.model.functions[number].coef[[fitted.treatment]]
    estimates = fitted.joint.estimates
    row = estimates.table(fitted.joint.contrasts(number)[[fitted.treatment + 1]], slope).iloc[0]
    if estimates.freedom < 1 or not row["error"]:
        # The region's rows all have one treatment, or are too few.
        return Estimate(float(slope[0]), np.nan, np.nan)
    return Estimate(float(slope[0]), float(row["low"]), float(row["high"]))


def overall_effect(fitted: Fitted) -> Estimate:
    """That of one plane on all rows."""
    return effect_in(without_areas(fitted), 0)


def without_areas(fitted: Fitted) -> Fitted:
    if not fitted.model.areas:
        return fitted
    plane = replace(fitted.model, areas=(), spread=None)
    plane = fitted.recipe.planes_for(plane, fitted.data.take(fitted.in_planes)).model
    return replace(fitted, model=plane, solution=None)


def means_in(fitted: Fitted, number: int, increment: float) -> Means:
    """For a yes/no treatment, at its two values. For a dose, as the rows are and with one ``increment`` more."""
    j = fitted.treatment
    assert j is not None
    rows = fitted.labels == number
    slope = fitted.model.functions[number].coef[j]
    untreated = fitted.heights[rows]
    if fitted.inputs[j].level is not None or fitted.is_flag(j):
        untreated = untreated - slope * fitted.X[rows, j]
    means = (fitted.family.mean(untreated + move) for move in (slope * increment, 0))
    return Means(*(float(np.average(each, weights=fitted.weights[rows])) for each in means))
