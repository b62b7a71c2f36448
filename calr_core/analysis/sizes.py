"""Error against the number of areas, on training and on held-out rows."""

import copy
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from calr_core.analysis.comparison import Errors, Folds
from calr_core.analysis.refit import matrix_params
from calr_core.errors import CALRError
from calr_core.estimator import CALRegressor
from calr_core.solvers.monitor import Progress, part_of

UNTESTED: dict[str, Any] = {"tau": 1.0, "delta": 0.0}


@dataclass(frozen=True)
class Size:
    """``passes`` is False where this many areas appear only with τ and δ switched off."""

    n_areas: int
    training: float
    heldout: float
    passes: bool


def errors_by_size(estimator: CALRegressor, folds: Folds, most: int, progress: Progress | None = None) -> list[Size]:
    """Each M up to ``most`` that the solver can give. A fitted ``estimator`` with ``warm_start`` saves its search."""
    params, trial, sizes = matrix_params(estimator), copy.copy(estimator), []
    for m in range(most + 1):
        report: Callable[[float, str], None] | None = part_of(progress, m, most + 1, f"Trying M = {m}")
        attempts: list[dict[str, Any]] = [{}, UNTESTED] if estimator.solver == "search" else [{}]
        for change in attempts:
            try:
                trial.set_params(**params | change | {"n_areas": m}).fit(
                    folds.X, folds.y, folds.weights, progress=report
                )
                if len(trial.model_.areas) == m:
                    training = Errors.of(folds.y, trial.model_.predict(folds.X), folds.weights).mse
                    sizes.append(Size(m, training, folds.compare(trial, report).errors()[1].mse, not change))
                    break
            except CALRError:
                break
    return sizes
