"""Other models on the same folds: every CALR solver, a regression tree, and gradient boosting."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.tree import DecisionTreeRegressor

from calr_core.analysis.comparison import Errors, Folds
from calr_core.analysis.refit import matrix_params
from calr_core.errors import CALRError
from calr_core.estimator import CALRegressor
from calr_core.model import CALF
from calr_core.solvers import SEARCH_OPTIONS, SOLVERS
from calr_core.solvers.monitor import Progress, part_of

BOOSTED_TREES = 200
EXACT_SECONDS = 4.0
WITHOUT_SEARCH_OPTIONS = dict.fromkeys(SEARCH_OPTIONS) | {"axis_aligned": False, "edges": "auto"}


@dataclass(frozen=True)
class Entry:
    """``pieces``, ``numbers`` and ``seconds`` are means over the folds. A model that refused has only ``refusal``."""

    errors: Errors | None = None
    pieces: float = np.nan
    numbers: float = np.nan
    seconds: float = np.nan
    refusal: str = ""


def rivals_of(estimator: CALRegressor) -> dict[str, Any]:
    """Unfitted models, by name. The tree has as many leaves as the fitted ``estimator`` has functions."""
    params: dict[str, Any] = matrix_params(estimator) | {"warm_start": False}
    leaves = len(estimator.model_.functions)
    seed, models = params["random_state"] % 2**32, {"One plane": CALRegressor(0, max_areas=0)}
    for name, solver in SOLVERS.items():
        own: dict[str, Any] = {"solver": name} | ({} if name == "search" else WITHOUT_SEARCH_OPTIONS)
        if solver.most_rows and name != estimator.solver:
            own["time_limit"] = params["time_limit"] or EXACT_SECONDS
        models[f"CALR: {solver.title}"] = CALRegressor(**params | own)
    return models | {
        "Regression tree": DecisionTreeRegressor(max_leaf_nodes=max(leaves, 2), random_state=seed),
        "Gradient boosting (a black box)": HistGradientBoostingRegressor(max_iter=BOOSTED_TREES, random_state=seed),
    }


def entry_for(model: Any, folds: Folds, name: str, progress: Progress | None = None) -> Entry:
    # Trees work in single precision, which cannot tell large values apart unless they are centred first.
    X = (
        folds.X
        if isinstance(model, CALRegressor)
        else (folds.X - folds.X.mean(axis=0)) / np.ptp(folds.X, axis=0).clip(min=1e-300)
    )
    predicted, sizes, seconds = np.empty(len(folds.y)), [], 0.0
    for fold, held in enumerate(folds.held):
        report: Callable[[float, str], None] = part_of(progress, fold, len(folds.held), name) or (lambda *_: None)
        report(0, "")
        started, fresh = time.perf_counter(), clone(model)
        try:
            watched = {"progress": report} if isinstance(model, CALRegressor) else {}
            fresh.fit(X[~held], folds.y[~held], sample_weight=folds.weights[~held], **watched)
        except CALRError as error:
            return Entry(refusal=str(error))
        seconds += time.perf_counter() - started
        predicted[held] = fresh.predict(X[held])
        sizes.append(_size(fresh))
    pieces, numbers = np.mean(sizes, axis=0).tolist()
    return Entry(Errors.of(folds.y, predicted, folds.weights), pieces, numbers, seconds / len(folds.held))


def numbers_in(model: CALF) -> int:
    """The numbers that it takes to write the model down. A facet's limit stands in for its leading 1."""
    planes = sum(1 + np.count_nonzero(function.coef) for function in model.functions)
    return int(planes + sum(np.count_nonzero(area.region.A) for area in model.areas))


def _size(model: Any) -> tuple[int, int]:
    if isinstance(model, CALRegressor):
        return len(model.model_.functions), numbers_in(model.model_)
    if isinstance(model, DecisionTreeRegressor):
        return model.get_n_leaves(), 2 * model.get_n_leaves() - 1
    # scikit-learn has no public way to count a boosted model's leaves.
    trees = [stage[0].get_n_leaf_nodes() for stage in getattr(model, "_predictors", ())]
    return sum(trees), 2 * sum(trees) - len(trees)
