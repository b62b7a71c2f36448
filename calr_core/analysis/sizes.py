"""Error against the number of areas, on training and on held-out rows."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

from calr_core.analysis.comparison import Errors
from calr_core.analysis.fitted import Fitted
from calr_core.analysis.refits import Refits, compared
from calr_core.errors import CALRError
from calr_core.solvers import Recipe
from calr_core.solvers.monitor import Progress, part_of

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
    attempts, sizes = [{}, UNTESTED] if recipe.solver == "search" else [{}], []
    for m in range(most + 1):
        report = part_of(progress, m, most + 1, f"Trying M = {m}")
        for change in attempts:
            try:
                trial = recipe.changed(n_areas=m, **change)
                model = trial.solved(fitted.data, report, memos.setdefault(-1, {})).model
                if len(model.areas) == m:
                    training = Errors.of(fitted.y, fitted.with_levels(model.predict(fitted.X)), fitted.weights).mse
                    models = [refit.model for refit in Refits(fitted, trial, memos, model).run(report)]
                    heldout = compared(fitted, models).errors()[1].mse
                    sizes.append(Size(m, training, heldout, not change))
                    break
            except CALRError:
                break
    return sizes
