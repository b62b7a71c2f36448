"""Other models on the same folds: every CALR solver, a regression tree, and gradient boosting."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.tree import DecisionTreeRegressor
from threadpoolctl import threadpool_limits

from calr_core.analysis.comparison import Errors
from calr_core.analysis.fitted import Fitted
from calr_core.analysis.verdict.refits import held_out
from calr_core.arrays import Array
from calr_core.model import CALF
from calr_core.solvers import DEFAULT_SOLVER, SOLVERS, Recipe, honours
from calr_core.solvers.monitor import Progress, part_of
from calr_core.solvers.settings import Settings
from calr_core.workers.pool import runner_for
from calr_core.workers.sending import solved

BOOSTED_TREES = 200
LEAST_LEAF = 10
# An exact solver could run for hours, so as a rival it gets this long for each fold.
EXACT_SECONDS = 2.0


@dataclass(frozen=True)
class Entry:
    """``pieces``, ``numbers`` and ``seconds`` are means over the folds. A model that refused has only ``refusal``."""

    errors: Errors | None = None
    pieces: float = np.nan
    numbers: float = np.nan
    seconds: float = np.nan
    refusal: str = ""


def rivals_of(fitted: Fitted) -> dict[str, Any]:
    """Recipes and unfitted models, by name. The tree has as many leaves as the fit has functions."""
    settings = fitted.recipe.settings
    one_plane = Settings(n_areas=0, max_areas=0, tau=1, plane_features=settings.plane_features, family=settings.family)
    models: dict[str, Any] = {"One plane": Recipe(DEFAULT_SOLVER, one_plane)}
    for name, solver in SOLVERS.items():
        if not fitted.family.is_least_squares and not honours(name, "family"):
            continue
        recipe = fitted.recipe.for_solver(name)
        is_exact = solver.most_rows is not None
        if is_exact and name != fitted.recipe.solver:
            recipe = recipe.changed(time_limit=settings.time_limit or EXACT_SECONDS)
        models[f"CALR: {solver.title}"] = recipe
    leaves = len(fitted.model.functions)
    seed = settings.seed % 2**32
    tree = DecisionTreeRegressor(max_leaf_nodes=max(leaves, 2), random_state=seed)
    boosting = HistGradientBoostingRegressor(max_iter=BOOSTED_TREES, random_state=seed)
    if not fitted.family.is_least_squares:
        # Each row tells little, so the trees must be smaller. The Poisson loss keeps a chance or a rate above 0.
        tree.set_params(min_samples_leaf=LEAST_LEAF)
        boosting.set_params(loss="poisson", learning_rate=0.04, max_leaf_nodes=6)
    return models | {"Regression tree": tree, "Gradient boosting (a black box)": boosting}


def entry_for(model: Any, fitted: Fitted, name: str, progress: Progress | None = None) -> Entry:
    """Any worker takes all folds at once, so that the seconds do not count the waits for it."""
    runner = runner_for(fitted.X.size)
    if runner is None or progress is None:
        return _entry_for(model, fitted, name, progress)
    # The copy has none of what the analyses have worked out, and so is quick to send.
    return runner(partial(_entry_for, model, replace(fitted), name), progress)


def _entry_for(model: Any, fitted: Fitted, name: str, progress: Progress | None) -> Entry:
    costs = []
    count = len(fitted.folds.splits)

    def centred(X: Array) -> Array:
        # Trees work in single precision, which cannot tell large values apart.
        return (X - fitted.low) / fitted.spread

    def fit(k: int, seen: Array) -> Callable[[Array], Array]:
        report = part_of(progress, k, count, name) or (lambda *_: None)
        started = time.perf_counter()
        report(0, "")
        if isinstance(model, Recipe):
            rows = fitted.data.take(seen)
            if not model.abilities.takes_groups:
                rows = rows.with_groups_and_time(None, None)
            found = solved(model, rows, report).model
        else:
            found = clone(model).fit(centred(fitted.X[seen]), fitted.y[seen], sample_weight=fitted.weights[seen])
        costs.append((*_size(found), time.perf_counter() - started))
        return (
            found.predict
            if isinstance(model, Recipe)
            else lambda X: _short_of_certain(found.predict(centred(X)), fitted)
        )

    if fitted.folds.count < 2:
        return Entry(refusal="All rows must stay in one fold.")
    try:
        # Boosting's threads spin while they wait for each other, which on a busy machine takes many times as long.
        with threadpool_limits(1, "openmp"):
            errors = Errors.of(fitted.y, held_out(fitted, fit), fitted.weights, fitted.family)
    except ValueError as error:
        return Entry(refusal=str(error))
    return Entry(errors, *np.mean(costs, axis=0).tolist())


def _short_of_certain(predicted: Array, fitted: Fitted) -> Array:
    """A leaf in which all answers agree would make the deviance infinite. It gets what one more row would leave."""
    family = fitted.family
    margin = 0.0 if family.is_least_squares else min(fitted.y.mean(), 0.5) / LEAST_LEAF**2
    return predicted.clip(family.least + margin, family.most - margin)


def numbers_in(model: CALF) -> int:
    """The numbers that it takes to write the model down. A facet's limit stands in for its leading 1."""
    planes = sum(1 + np.count_nonzero(function.coef) for function in model.functions)
    return int(planes + sum(np.count_nonzero(area.region.A) for area in model.areas))


def _size(model: Any) -> tuple[int, int]:
    if isinstance(model, CALF):
        return len(model.functions), numbers_in(model)
    if isinstance(model, DecisionTreeRegressor):
        return model.get_n_leaves(), 2 * model.get_n_leaves() - 1
    # scikit-learn has no public way to count a boosted model's leaves.
    trees = [stage[0].get_n_leaf_nodes() for stage in getattr(model, "_predictors", ())]
    return sum(trees), 2 * sum(trees) - len(trees)
