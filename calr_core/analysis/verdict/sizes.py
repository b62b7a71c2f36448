"""Error against the number of areas, on training and on held-out rows."""

from collections.abc import Hashable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from calr_core.analysis.comparison import Errors
from calr_core.analysis.fitted import Fitted
from calr_core.analysis.verdict.refits import FoldRefits, compared
from calr_core.errors import CALRError
from calr_core.solvers import Recipe
from calr_core.solvers.monitor import Progress, part_of
from calr_core.workers.sending import solved

UNTESTED: dict[str, Any] = {"tau": 1.0, "delta": 0.0}


@dataclass(frozen=True)
class Size:
    """``passes`` is False where this many areas appear only with τ and δ switched off."""

    n_areas: int
    training: float
    heldout: float
    passes: bool


def errors_by_size(fitted: Fitted, recipe: Recipe, most: int, progress: Progress | None = None) -> list[Size]:
    """Each M up to ``most`` that the solver can give. One search of each fold serves them all."""
    memos: dict[Hashable, dict[str, Any]] = {}
    sizes = []
    for n_areas in range(most + 1):
        report = part_of(progress, n_areas, most + 1, f"Trying M = {n_areas}")
        trial = recipe.changed(n_areas=n_areas)
        # One of the paper's solvers may refuse this M, and yet take the next.
        with suppress(CALRError):
            size = _size_from(fitted, trial, memos, report, passes=True)
            if size is None and recipe.abilities.tests_areas:
                size = _size_from(fitted, trial.changed(**UNTESTED), memos, report, passes=False)
            if size is not None:
                sizes.append(size)
    return sizes


def _size_from(
    fitted: Fitted, recipe: Recipe, memos: dict[Hashable, dict[str, Any]], progress: Progress | None, passes: bool
) -> Size | None:
    """The errors of the recipe's fit, or None if that has fewer areas than it asks for."""
    model = solved(recipe, fitted.data, progress, memos.setdefault("all rows", {})).model
    if len(model.areas) != recipe.settings.n_areas:
        return None
    training = Errors.of(fitted.y, fitted.with_levels(model.predict(fitted.X)), fitted.weights, fitted.family)
    fold_models = [fold.model for fold in FoldRefits(fitted, recipe, memos, model).run(progress)]
    _, heldout = compared(fitted, fold_models).errors()
    return Size(len(model.areas), training.deviance, heldout.deviance, passes)
