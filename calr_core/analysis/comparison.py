"""The TBI-style comparison: one linear model against the area-wise model, on training or on held-out rows."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from calr_core.arrays import Array


@dataclass(frozen=True)
class Errors:
    mse: float
    rmse: float
    r2: float

    @classmethod
    def of(cls, y: Array, predicted: Array, weights: Array | None = None) -> "Errors":
        if not len(y):
            return cls(np.nan, np.nan, np.nan)
        mse = float(np.average(losses(y, predicted), weights=weights))
        variance = float(np.average((y - np.average(y, weights=weights)) ** 2, weights=weights))
        return cls(mse, mse**0.5, 1 - mse / variance if np.ptp(y) > 0 and variance > 0 else np.nan)


@dataclass(frozen=True)
class Comparison:
    """Each row's target, its weight, and its prediction by each model. Held-out rows have one for each repeat."""

    y: Array
    linear: Array
    calr: Array
    weights: Array

    def errors(self, rows: Any = slice(None)) -> tuple[Errors, Errors]:
        """The linear model's errors and the area-wise model's, on these rows."""
        y = self.y[rows]
        weights = self.weights[rows]
        return Errors.of(y, self.linear[..., rows], weights), Errors.of(y, self.calr[..., rows], weights)


def losses(y: Array, predicted: Array) -> Array:
    """Each row's squared error, as a mean over any repeats."""
    return np.atleast_2d((y - predicted) ** 2).mean(axis=0)
