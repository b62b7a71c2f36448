"""Each area's rule, equation, rows and error, as text."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from calr_core.arrays import Array
from calr_core.model import CALF
from calr_core.model.calf import predictors_of
from calr_core.observations import Observations
from calr_core.regression.noise import group_levels
from calr_core.regression.planes import plane_of
from calr_core.text.conditions import conditions_of
from calr_core.text.equations import plane_text
from calr_core.text.names import area_name, modelled_name, term_name
from calr_core.text.slopes import percentages_text

# An exact plane is printed as if its height had this error, in deviations of the target.
LEAST_ERROR = 1e-4
# The digits of rules and equations are chosen on at most about so many rows.
CHECKED_ROWS = 20_000


@dataclass(frozen=True)
class AreaText:
    """One region in words and figures.

    ``mse_linear`` is one plane's error on the same rows, and ``weight`` their total weight. ``percentages`` reads the
    equation's slopes aloud where it has logarithms.
    """

    number: int
    conditions: list[str]
    equation: str
    rows: int
    mse: float
    mse_linear: float
    weight: float
    percentages: str = ""

    @property
    def name(self) -> str:
        return area_name(self.number)

    @property
    def rule(self) -> str:
        return " and ".join(self.conditions)


def default_last(areas: Sequence[AreaText]) -> list[AreaText]:
    """The order for reading, since the default's rule refers to the others."""
    return [*areas[1:], areas[0]]


def describe(
    model: CALF,
    X: Array,
    y: Array,
    weights: Array | None = None,
    groups: Array | None = None,
    sloping: Sequence[int] | None = None,
) -> list[AreaText]:
    """One entry for each area number. Rules get the digits that keep each row in its area; errors are weighted.

    With ``groups``, the errors are those within groups. The one linear model has the predictors in ``sloping``.
    """
    one_plane = plane_of(Observations.of(X, y, weights).with_groups_and_time(groups, None), sloping)
    linear_residuals = y - one_plane(X)
    linear_residuals -= group_levels(linear_residuals, weights, groups)
    if groups is not None:
        y = y - group_levels(y - model.predict(X), weights, groups)
    labels = model.apply(X)
    inputs = predictors_of(model)
    checked = np.asfortranarray(_thinned(X))
    least_error = LEAST_ERROR * y.std()

    texts = []
    precisions = []
    for number, function in enumerate(model.functions):
        rows = np.flatnonzero(labels == number)
        own = X[rows]
        own_weights = np.ones(len(rows)) if weights is None else weights[rows]
        mse = _mean_square(y[rows] - function(own), own_weights)
        mse_linear = _mean_square(linear_residuals[rows], own_weights)
        if number:
            conditions = conditions_of(model.areas[number - 1].region, inputs, checked)
        else:
            conditions = ["in no other area" if model.areas else "everywhere"]
        texts.append(AreaText(number, conditions, "", len(rows), mse, mse_linear, float(own_weights.sum())))
        if len(rows):
            precisions.append(_precision(_thinned(own), max((mse / len(rows)) ** 0.5, least_error)))
        else:
            precisions.append(_precision(checked, least_error))

    names = [term_name(predictor) for predictor in inputs]
    slopes = np.array([function.coef for function in model.functions])
    slope_errors = np.array([precision.slope_errors for precision in precisions])
    for number, (function, precision) in enumerate(zip(model.functions, precisions, strict=True)):
        # A slope that regions share is printed alike in all of them, to the least of their errors.
        is_shared = np.isclose(slopes, function.coef, rtol=1e-9, atol=0)
        least_errors = np.where(is_shared, slope_errors, np.inf).min(axis=0)
        plane = plane_text(function, names, precision.centre, precision.error, least_errors)
        equation = f"{modelled_name(model)} = {plane}"
        texts[number] = replace(texts[number], equation=equation, percentages=percentages_text(model, function))
    return texts


class _Precision(NamedTuple):
    """Rough standard errors of a plane's height at its rows' ``centre``, and of its slopes. They only set digits."""

    centre: Array
    error: float
    slope_errors: Array


def _precision(X: Array, error: float) -> _Precision:
    centre = X.mean(axis=0)
    spread = X.std(axis=0)
    # A predictor that is constant here is measured by its own size.
    size = np.where(centre != 0, np.abs(centre), 1.0)
    return _Precision(centre, error, error / np.where(spread > 0, spread, size))


def _mean_square(residuals: Array, weights: Array) -> float:
    return float(weights @ residuals**2) / float(weights.sum()) if len(residuals) else np.nan


def _thinned(X: Array) -> Array:
    return X[:: max(1, len(X) // CHECKED_ROWS)]
