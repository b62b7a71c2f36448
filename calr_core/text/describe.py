"""Each area's rule, equation, rows and error, as text."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from calr_core.arrays import Array
from calr_core.model import CALF
from calr_core.model.calf import heights_in, predictors_of
from calr_core.observations import Observations
from calr_core.regression.levels import with_group_levels
from calr_core.regression.planes import plane_of
from calr_core.text.conditions import conditions_of
from calr_core.text.equations import plane_text
from calr_core.text.names import area_name, modelled_name, term_name
from calr_core.text.slopes import percentages_text

# An exact plane is printed as if its height had this error, in deviations of the target.
LEAST_ERROR = 1e-4
# Log odds and log rates are printed as if they had this error, which is 2% of the odds or of the rate.
LINK_ERROR = 0.02
# The digits of rules and equations are chosen on at most about so many rows.
CHECKED_ROWS = 20_000


@dataclass(frozen=True)
class AreaText:
    """One region in words and figures.

    ``mse_linear`` is one plane's error on the same rows, and ``weight`` their total weight. ``percentages`` reads the
    equation's slopes aloud where it has logarithms. For least squares the mean deviances are the MSEs.
    """

    number: int
    conditions: list[str]
    equation: str
    rows: int
    mse: float
    mse_linear: float
    weight: float
    deviance: float
    deviance_linear: float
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


def describe(model: CALF, data: Observations, sloping: Sequence[int] | None = None) -> list[AreaText]:
    """One entry for each area number. Rules get the digits that keep each row in its area; errors are weighted.

    With groups, the errors are those within groups. The one linear model has the predictors in ``sloping``.
    """
    X, y, family = data.X, data.y, data.family
    weights = np.ones(len(y)) if data.weights is None else data.weights
    linear = with_group_levels(family.mean(plane_of(data, sloping)(X)), data)
    labels = data.labels_in([area.region for area in model.areas])
    predicted = with_group_levels(family.mean(heights_in(model, X, labels)), data)
    inputs = predictors_of(model)
    checked = np.asfortranarray(_thinned(X))
    least_error = LEAST_ERROR * y.std() * family.is_additive

    texts = []
    precisions = []
    for number in range(len(model.functions)):
        rows = np.flatnonzero(labels == number)
        own_weights = weights[rows]
        own_y = y[rows]
        own_means = predicted[rows], linear[rows]
        mse, mse_linear = (_mean((own_y - means) ** 2, own_weights) for means in own_means)
        if number:
            conditions = conditions_of(model.areas[number - 1].region, inputs, checked)
        else:
            conditions = ["in no other area" if model.areas else "everywhere"]
        deviance, deviance_linear = (_mean(family.deviances(own_y, means), own_weights) for means in own_means)
        texts.append(
            AreaText(
                number, conditions, "", len(rows), mse, mse_linear, float(own_weights.sum()), deviance, deviance_linear
            )
        )
        if len(rows):
            error = (mse / len(rows)) ** 0.5 if family.is_additive else LINK_ERROR
            precisions.append(_precision(X[_thinned(rows)], max(error, least_error)))
        else:
            precisions.append(_precision(checked, least_error if family.is_additive else LINK_ERROR))

    names = [term_name(predictor) for predictor in inputs]
    slopes = np.array([function.coef for function in model.functions])
    slope_errors = np.array([precision.slope_errors for precision in precisions])
    for number, (function, precision) in enumerate(zip(model.functions, precisions, strict=True)):
        # A slope that regions share is printed alike in all of them, to the least of their errors.
        is_shared = np.abs(slopes - function.coef) <= 1e-9 * np.abs(function.coef)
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


def _mean(values: Array, weights: Array) -> float:
    return float(weights @ values) / float(weights.sum()) if len(values) else np.nan


def _thinned(X: Array) -> Array:
    return X[:: max(1, len(X) // CHECKED_ROWS)]
