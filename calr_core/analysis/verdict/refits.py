"""The fits that leave a fold out. They serve twice: for the held-out error, and as resamples."""

from collections.abc import Callable, Hashable, Sequence
from contextvars import copy_context
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from joblib import Parallel, delayed

from calr_core.analysis.comparison import Comparison
from calr_core.analysis.fitted import Fitted
from calr_core.arrays import Array
from calr_core.errors import CALRError
from calr_core.model import CALF
from calr_core.model.calf import has_slanted_edge, on_own_scale
from calr_core.observations import Observations
from calr_core.solvers import Recipe
from calr_core.solvers.monitor import Progress
from calr_core.workers.sending import solved


class FoldModels(NamedTuple):
    """``model`` chose its areas as the fit did. Where it chose fewer, ``resample`` was asked for as many."""

    model: CALF
    resample: CALF


@dataclass
class FoldRefits:
    """Each finds its areas, and any estimate of M, ε or δ, anew. A run that was interrupted resumes.

    ``memos`` has each fold's search, which another M, τ or δ may share. ``model`` is the recipe's fit of all rows,
    if that is not ``fitted``'s.
    """

    fitted: Fitted
    recipe: Recipe
    memos: dict[Hashable, dict[str, Any]] | None = None
    model: CALF | None = None
    done: dict[int, FoldModels] = field(default_factory=dict)

    def run(self, progress: Progress | None = None, n_jobs: int | None = None, threads: int = 1) -> list[FoldModels]:
        """So many ``threads`` each hand a fold to a worker. With no threads, progress or memos, joblib runs them."""
        model = self.model or self.fitted.model
        recipe = self.recipe
        if recipe.settings.edges == "auto" and not has_slanted_edge(model):
            recipe = recipe.changed(seeks_slants=False)
        splits = self.fitted.folds.splits
        refit = partial(_refit, recipe, len(model.areas), self.fitted.data)
        if self.fitted.folds.count < 2:
            raise CALRError("There is no held-out error, because all rows must stay in one fold.")
        if progress is None and self.memos is None and threads == 1:
            return Parallel(n_jobs)(delayed(refit)(held, None, {}) for _, held in splits)

        shares = [float(k in self.done) for k in range(len(splits))]

        def fit_without(k: int) -> None:
            def report(share: float, _: str) -> None:
                shares[k] = share
                if progress is not None:
                    progress(sum(shares) / len(shares), f"Refitting without fold {len(self.done) + 1} of {len(splits)}")

            self.done[k] = refit(splits[k][1], report, {} if self.memos is None else self.memos.setdefault(k, {}))

        # A copy of the context tells each thread of any workers that are in use.
        left = [delayed(copy_context().run)(fit_without, k) for k in range(len(splits)) if k not in self.done]
        Parallel(threads, backend="threading", batch_size=1)(left)
        return [self.done[k] for k in range(len(splits))]


def compared(fitted: Fitted, models: Sequence[CALF]) -> Comparison:
    """Each row's prediction by the models that did not see it."""
    linear = held_out(fitted, lambda _, seen: fitted.one_plane_of(fitted.data.take(seen)).predict)
    calr = held_out(fitted, lambda k, _: on_own_scale(models[k]).predict)
    mean = held_out(
        fitted, lambda _, seen: partial(_constant, np.average(fitted.y[seen], weights=fitted.weights[seen]))
    )
    return Comparison(fitted.y, linear, calr, fitted.weights, fitted.family, mean)


def _constant(value: float, X: Array) -> Array:
    return np.full(len(X), value)


def held_out(fitted: Fitted, fit: Callable[[int, Array], Callable[[Array], Array]]) -> Array:
    """Shape (repeats, rows). ``fit`` gets a split's number and the rows that it may see, and returns a predictor.

    Where the fit has groups, each row gets the level that the other rows of its group show.
    """
    predicted = np.empty(fitted.folds.fold_of.shape)
    for k, (repeat, held) in enumerate(fitted.folds.splits):
        predicted[repeat, held] = fit(k, ~held)(fitted.X[held])
    return np.array([fitted.with_levels(repeat, from_others=True) for repeat in predicted])


def _refit(
    recipe: Recipe, size: int, data: Observations, held: Array, progress: Progress | None, memo: dict
) -> FoldModels:
    rows = data.take(~held)
    try:
        model = solved(recipe, rows, progress, memo).model
        # Fewer rows pay for fewer areas, which says nothing against the areas' places.
        if recipe.abilities.tests_areas and len(model.areas) < size:
            forced = recipe.changed(n_areas=size, forces_areas=True)
            return FoldModels(model, solved(forced, rows, progress, memo).model)
    except CALRError as error:
        raise CALRError(f"There is no held-out error, because a fold could not be fitted. {error}") from error
    return FoldModels(model, model)
