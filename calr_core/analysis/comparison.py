"""The TBI-style comparison: one linear model against the area-wise model, on training and held-out rows."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from joblib import Parallel, delayed

from calr_core.analysis.refit import matrix_params
from calr_core.arrays import Array
from calr_core.errors import CALRError
from calr_core.estimator import CALRegressor
from calr_core.model import CALF
from calr_core.model.linear import least_squares
from calr_core.solvers.monitor import Progress, part_of

FOLDS = 5
REMEMBERED_SETTINGS = 32


@dataclass(frozen=True)
class Errors:
    mse: float
    rmse: float
    r2: float

    @classmethod
    def of(cls, y: Array, predicted: Array, weights: Array | None = None) -> "Errors":
        if not len(y):
            return cls(np.nan, np.nan, np.nan)
        mse = float(np.average((y - predicted) ** 2, weights=weights))
        variance = float(np.average((y - np.average(y, weights=weights)) ** 2, weights=weights))
        return cls(mse, mse**0.5, 1 - mse / variance if np.ptp(y) > 0 and variance > 0 else np.nan)


@dataclass(frozen=True)
class Comparison:
    """Each row's target, its prediction by one linear model and by the area-wise model, and its weight."""

    y: Array
    linear: Array
    calr: Array
    weights: Array

    def errors(self, rows: Any = slice(None)) -> tuple[Errors, Errors]:
        """The linear model's errors and the area-wise model's, on these rows."""
        y, weights = self.y[rows], self.weights[rows]
        return Errors.of(y, self.linear[rows], weights), Errors.of(y, self.calr[rows], weights)


class Folds:
    """Cross-validation that finds the areas, and any estimate of M, ε or δ, anew in each fold.

    It keeps each fold's models and search, so an interrupted run resumes and another M costs little.
    """

    def __init__(self, X: Array, y: Array, seed: int, weights: Array | None = None) -> None:
        self.X, self.y, self.weights = X, y, np.ones(len(y)) if weights is None else weights
        fold_of = np.random.default_rng(seed).permutation(len(y)) % FOLDS
        self.held = [fold_of == fold for fold in np.unique(fold_of)]
        self._estimators = [CALRegressor() for _ in self.held]
        self._models: dict[str, list[CALF]] = {}
        self._linear = np.empty(len(y))
        for held in self.held:
            self._linear[held] = least_squares(X[~held], y[~held], weights=self.weights[~held])(X[held])

    def compare(self, estimator: CALRegressor, progress: Progress | None = None, jobs: int = 1) -> Comparison:
        """Predict each row from the other folds. With more than one job there is no progress."""
        params = matrix_params(estimator) | {"warm_start": True, "record_steps": False}
        models = self._models.setdefault(repr(params), [])
        if len(self._models) > REMEMBERED_SETTINGS:
            del self._models[next(key for key, kept in self._models.items() if kept is not models)]
        fits = [
            partial(
                _fold_model,
                fold,
                self._estimators[fold].set_params(**params),
                self.X,
                self.y,
                self.weights,
                ~self.held[fold],
            )
            for fold in range(len(models), len(self.held))
        ]
        if jobs > 1:
            models += Parallel(jobs)(delayed(fit)(None) for fit in fits)
        for fit in fits if jobs == 1 else ():
            fold = len(models)
            model = fit(part_of(progress, fold, len(self.held), f"Refitting on fold {fold + 1} of {len(self.held)}"))
            models[fold:] = [model]
        calr = np.empty(len(self.y))
        for held, model in zip(self.held, models, strict=True):
            calr[held] = model.predict(self.X[held])
        return Comparison(self.y, self._linear, calr, self.weights)


def _fold_model(
    fold: int, estimator: CALRegressor, X: Array, y: Array, weights: Array, rows: Array, progress: Progress | None
) -> CALF:
    try:
        return estimator.fit(X[rows], y[rows], weights[rows], progress=progress).model_
    except CALRError as error:
        raise CALRError(f"There is no held-out error, because fold {fold + 1} could not be fitted. {error}") from error
