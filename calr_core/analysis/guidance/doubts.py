"""Reasons to doubt a fit, in plain words."""

from itertools import combinations

import numpy as np

from calr_core.analysis.fitted import Fitted
from calr_core.arrays import Array
from calr_core.model import CALF
from calr_core.model.calf import predictors_of
from calr_core.numerals import number_text
from calr_core.regression.outcome import Outcome
from calr_core.solvers.problem import distance_between
from calr_core.text.names import area_name, value_text

ROWS_PER_COEFFICIENT = 5
FEW_ROWS = 15
# A predictor is collinear when the others explain this share of its variance.
COLLINEAR = 0.95
CHECKED_ROWS = 50_000
CHANCE = 0.05
# A value is far outside the fitted range when it lies beyond it by this share of its length.
FAR = 0.25


def doubts_about(fitted: Fitted) -> list[str]:
    """Those that the verdict does not cover."""
    return [*_few_rows(fitted), *_close_functions(fitted), *_collinear(fitted)]


def _few_rows(fitted: Fitted) -> list[str]:
    doubts = []
    for area, function in zip(fitted.areas, fitted.model.functions, strict=True):
        terms = 1 + int(np.count_nonzero(function.coef))
        if area.rows < max(FEW_ROWS, ROWS_PER_COEFFICIENT * terms):
            doubts.append(f"{area.name} has only {area.rows} rows, too few to trust a plane of {terms} terms.")
    return doubts


def _close_functions(fitted: Fitted) -> list[str]:
    step = max(1, len(fitted.y) // CHECKED_ROWS)
    doubts = []
    outcome = Outcome.on_the_links_scale(fitted.data.take(slice(None, None, step)))
    residuals = np.array([outcome.residuals(function(fitted.X[::step])) for function in fitted.model.functions])
    for first, second in combinations(range(len(residuals)), 2):
        gap = distance_between(residuals[[first, second]], fitted.epsilon)
        if gap < fitted.delta:
            doubts.append(
                f"{area_name(first)} and {area_name(second)} have nearly the same plane: they differ by "
                f"{number_text(gap, 2)}, which is within δ = {number_text(fitted.delta, 2)}."
            )
        elif first == 0 and _p_of_one_plane(fitted, second) > CHANCE:
            doubts.append(
                f"{area_name(first)} and {area_name(second)} could share one plane: chance explains the difference."
            )
    return doubts


def _p_of_one_plane(fitted: Fitted, number: int) -> float:
    """Wald's test of the terms that set an area apart from the default. It is 0 where it cannot be made."""
    supports = fitted.regression.terms.supports
    apart = np.flatnonzero(supports[number] != supports[0])
    estimates = fitted.joint.estimates
    apart = apart[estimates.fit.inverse.diagonal()[apart] > 0]
    if not len(apart) or estimates.freedom < 1:
        return 0.0
    return estimates.f_test(np.eye(len(estimates.fit.coefficients))[apart], fitted.regression.coefficients[apart])[1]


def _collinear(fitted: Fitted) -> list[str]:
    X = fitted.X[:: max(1, len(fitted.y) // CHECKED_ROWS)]
    # A category's indicators add up to one by design, so its last is not counted.
    columns = [
        j
        for j, (_, column, level, _) in enumerate(fitted.inputs)
        if np.ptp(X[:, j]) > 0 and not (len(column.levels) > 2 and level == column.levels[-1])
    ]
    if len(columns) < 2:
        return []
    inflation = np.linalg.inv(np.corrcoef(X[:, columns].T) + 1e-10 * np.eye(len(columns))).diagonal()
    names = [fitted.inputs[j].name for j, factor in zip(columns, inflation, strict=True) if 1 - 1 / factor > COLLINEAR]
    if not names:
        return []
    return [
        f"Collinear predictors: {', '.join(names)}. The others explain over {COLLINEAR:.0%} of each, "
        "so their separate slopes are unsure."
    ]


def far_outside(model: CALF, X: Array) -> Array:
    """For each row, which of its values lie far outside the fitted range, or "". A model may not know its ranges."""
    texts = np.full(len(X), "", dtype=object)
    for predictor, values, (low, high) in zip(predictors_of(model), X.T, model.ranges or (), strict=False):
        values = predictor.transform.forward(np.where(predictor.transform.allows(values), values, np.nan))
        far = (values < low - FAR * (high - low)) | (values > high + FAR * (high - low))
        if predictor.level is None and far.any():
            span = f"{value_text(predictor, low)} to {value_text(predictor, high)}"
            texts[far & (texts != "")] += "; "
            texts[far] += f"{predictor.name} is far outside the fitted range, {span}"
    return texts


def range_doubts(fitted: Fitted, point: Array) -> list[str]:
    """Where a prediction at this point would extrapolate."""
    number = int(fitted.model.apply(point[None])[0])
    ends = fitted.ranges[number]
    used = fitted.model.functions[number].coef != 0
    outside = (point < fitted.low) | (point > fitted.high)
    beyond_area = used & ~outside & (True if ends is None else (point < ends[0]) | (point > ends[1]))
    return [
        f"Outside the range of {rows}: {', '.join(fitted.inputs[j].name for j in np.flatnonzero(which))}. "
        "The plane is extrapolated there."
        for which, rows in ((outside, "the data"), (beyond_area, f"the rows in {area_name(number)}"))
        if which.any()
    ]
