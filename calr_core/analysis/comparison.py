"""The TBI-style comparison: one linear model against the area-wise model, on training or on held-out rows."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from calr_core.arrays import Array
from calr_core.model.families import GAUSSIAN, Family


@dataclass(frozen=True)
class Errors:
    """The mean ``deviance`` decides between models, and ``explained`` is its share that a model takes away.

    For least squares those two are the MSE and R².
    """

    mse: float
    rmse: float
    r2: float
    deviance: float
    explained: float

    @classmethod
    def of(cls, y: Array, predicted: Array, weights: Array | None = None, family: Family = GAUSSIAN) -> "Errors":
        if not len(y):
            return cls(*[np.nan] * 5)
        mse, r2 = _loss_and_share(y, predicted, weights, GAUSSIAN)
        return cls(mse, mse**0.5, r2, *_loss_and_share(y, predicted, weights, family))


@dataclass(frozen=True)
class Comparison:
    """Each row's target, its weight, and its prediction by each model. Held-out rows have one for each repeat."""

    y: Array
    linear: Array
    calr: Array
    weights: Array
    family: Family = GAUSSIAN
    mean: Array | None = None

    def errors_of_the_mean(self) -> Errors:
        """Those of a model with no predictors. Unless its predictions are given as ``mean``, it saw these rows."""
        mean = np.full(len(self.y), np.average(self.y, weights=self.weights)) if self.mean is None else self.mean
        return Errors.of(self.y, mean, self.weights, self.family)

    def errors(self, rows: Any = slice(None)) -> tuple[Errors, Errors]:
        """The linear model's errors and the area-wise model's, on these rows."""
        y = self.y[rows]
        weights = self.weights[rows]
        linear, calr = (Errors.of(y, each[..., rows], weights, self.family) for each in (self.linear, self.calr))
        return linear, calr


def shown_measures(family: Family) -> dict[str, str]:
    """The fields of ``Errors`` that a table shows, with their titles. An R² beside a deviance would only confuse."""
    if family.is_judged_by_mse:
        return {"mse": "MSE", "rmse": "RMSE", "r2": "R²"}
    return {"deviance": "Deviance", "explained": "Explained"}


def losses(y: Array, predicted: Array, family: Family) -> Array:
    """Each row's deviance, as a mean over any repeats."""
    return np.atleast_2d(family.deviances(y, predicted)).mean(axis=0)


def _loss_and_share(y: Array, predicted: Array, weights: Array | None, family: Family) -> tuple[float, float]:
    """The mean deviance, and the share of a flat model's that is gone."""
    loss = float(np.average(losses(y, predicted, family), weights=weights))
    flat = float(np.average(family.deviances(y, np.average(y, weights=weights)), weights=weights))
    return loss, 1 - loss / flat if np.ptp(y) > 0 and flat > 0 else np.nan
