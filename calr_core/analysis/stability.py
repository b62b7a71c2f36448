"""Whether the areas come back when the model is refitted on resamples of the rows."""

from dataclasses import dataclass, field, replace

import numpy as np

from calr_core.analysis.fitted import Fitted
from calr_core.analysis.refit import matrix_params
from calr_core.arrays import Array, sample_rows
from calr_core.errors import CALRError
from calr_core.estimator import CALRegressor
from calr_core.model import CALF
from calr_core.solvers.monitor import Progress, part_of

RESAMPLES = 10
# Drawn without replacement: a repeated row would vouch for itself in the search's leave-one-out score.
RESAMPLED_SHARE = 2 / 3
FOUND_AGAIN = 0.6
COMPARED_ROWS = 20_000


@dataclass
class Stability:
    """``models`` has a refit for each resample so far, or None where the solver refused."""

    fitted: Fitted
    estimator: CALRegressor
    seed: int
    models: list[CALF | None] = field(default_factory=list)

    def run(self, progress: Progress | None = None) -> Array:
        """Shape (resamples, functions): how well each area's rows match one region of each refit, from 0 to 1."""
        X, y, weights, params = self.fitted.X, self.fitted.y, self.fitted.weights, matrix_params(self.estimator)
        for k in range(len(self.models), RESAMPLES):
            rows = sample_rows(len(y), round(RESAMPLED_SHARE * len(y)), np.random.default_rng([self.seed, k]))
            report = part_of(progress, k, RESAMPLES, f"Refitting on resample {k + 1} of {RESAMPLES}")
            try:
                model = CALRegressor(**params).fit(X[rows], y[rows], weights[rows], progress=report).model_
            except CALRError:
                model = None
            self.models[k : k + 1] = [model]
        nothing = np.zeros(len(self.fitted.model.functions))
        return np.array(
            [nothing if model is None else overlaps(self.fitted, model).max(axis=1) for model in self.models]
        )


def overlaps(fitted: Fitted, other: CALF) -> Array:
    """For each area of the fit and each of another model: the rows in both, as a share of the rows in either."""
    step = max(1, len(fitted.y) // COMPARED_ROWS)
    both = np.zeros((len(fitted.model.functions), len(other.functions)))
    np.add.at(both, (fitted.labels[::step], other.apply(fitted.X[::step])), 1)
    either = both.sum(axis=1, keepdims=True) + both.sum(axis=0) - both
    if not other.areas:
        # A refit with one plane has found no area, however large the area was.
        both[1:, 0] *= 0
    return both / either.clip(min=1)


def renumbered(model: CALF, fitted: Fitted) -> CALF:
    """The model with its areas in the order of the fit's that they match, so that both get the same colours."""
    order = np.argsort(overlaps(fitted, model)[:, 1:].argmax(axis=0), kind="stable")
    return replace(model, areas=tuple(model.areas[k] for k in order))


def times_found(matches: Array) -> Array:
    return (matches >= FOUND_AGAIN).sum(axis=0)
