"""A model's own surface at some of its rows. The changes restate it, so they add no noise of their own."""

from collections.abc import Sequence

import numpy as np

from calr_core.analysis.changes.terms import Term, values_of
from calr_core.analysis.model_on_rows import LEAST_SAMPLED_PER_AREA, SAMPLE_ROWS, ModelOnRows
from calr_core.arrays import Array, varies, with_ones
from calr_core.cached import cached_property
from calr_core.model import CALF
from calr_core.model.calf import heights_in
from calr_core.regression.fit import Regression, inverse_root
from calr_core.regression.noise import Noise
from calr_core.regression.outcome import Outcome

# The plane of a small regression leaves at least so many rows for each of its predictors.
ROWS_PER_PREDICTOR = 2
# A predictor whose variance the others explain beyond this share cannot move while they stay fixed.
# That is a variance inflation factor of 10.
COLLINEAR = 0.9
# A predictor moves with another only if their correlation is at least this.
LEAST_CORRELATION = 0.5
# Beyond this share, no slope of its own can be told at all.
FIXED = 0.999
# An exact fit is taken to leave this share of one plane's error, so that rounding is no change.
LEAST_NOISE = 1e-9


class Surface:
    """Each region has rows in the sample, and their weights make up for how many it has in the table.

    Attributes
    ----------
    X, labels, heights : the sampled rows, their regions, and the model's linear predictor there.
    noise : weights them, so that a squared error here is about the deviance of all rows.
    left_by_the_model : the model's own deviance, in the same unit.
    """

    def __init__(self, fitted: ModelOnRows) -> None:
        self.fitted = fitted
        rows, stands_for = _stratified(fitted)
        self.n = float(stands_for.sum())
        self.X = fitted.X[rows]
        self.labels = fitted.labels[rows]
        self.heights = self.heights_of(fitted.model)

        outcome = Outcome.on_the_links_scale(fitted.data.take(rows))
        # Log odds of 10 and of 20 mean the same, so a row weighs as much as its move from one plane changes the fit.
        own = fitted.heights[rows]
        weights = outcome.working_toward(own, own - self.heights + fitted.one_plane(self.X), 0.0)[1]
        self.noise = Noise(weights * stands_for)
        deviances = outcome.weights * stands_for * fitted.family.deviances(outcome.y, fitted.family.mean(own))
        self.left_by_the_model = max(
            float(deviances.sum()) / outcome.usual_information, LEAST_NOISE * self.left_by(self.plane)
        )

    def heights_of(self, model: CALF) -> Array:
        return heights_in(model, self.X, model.apply(self.X))

    @cached_property
    def plane(self) -> tuple[Term, ...]:
        """The predictors that the model's planes may use, less each category's last level, which is its baseline."""
        fitted = self.fitted
        allowed = varies(fitted.X)
        if fitted.plane_features is not None:
            allowed &= np.isin(np.arange(len(allowed)), fitted.plane_features)
        # A table with few rows for its width keeps the columns that move the model most.
        slopes = np.abs([function.coef for function in fitted.model.functions]).max(axis=0) * fitted.spread
        kept: list[int] = []
        for own in sorted(fitted.columns.values(), key=lambda own: -slopes[own].max()):
            present = [j for j in own if allowed[j]]
            present = present[:-1] if len(own) > 1 else present
            if len(kept) + len(present) <= max(self.n / ROWS_PER_PREDICTOR, 1):
                kept += present
        return tuple(map(Term.of_the_plane, sorted(kept)))

    def regression(self, terms: Sequence[Term], heights: Array) -> Regression:
        values = values_of(terms, self.X)
        return Regression(with_ones(values - values.mean(axis=0)), heights - heights.mean(), self.noise)

    def left_by(self, terms: Sequence[Term]) -> float:
        """How much more deviance these terms leave than the model does."""
        return self.regression(terms, self.heights).squared_error

    def companions(self, predictor: int) -> dict[int, float] | None:
        """The numbers that move with a predictor, each with its usual move for one unit of that.

        There are none if the predictor can move by itself, and None if the other predictors fix it even so.
        """
        positions = [term.predictors[0] for term in self.plane]
        if predictor not in positions:
            return None
        own = positions.index(predictor)
        correlations = self._correlations
        fixed = [k for k in range(len(positions)) if k != own]
        may_move = [
            k
            for k in np.argsort(-np.abs(correlations[own]), kind="stable").tolist()
            if k != own
            and abs(correlations[own, k]) >= LEAST_CORRELATION
            and self.fitted.inputs[positions[k]].level is None
        ]
        moving = []
        while True:
            root = inverse_root(correlations[np.ix_(fixed, fixed)])
            # What the fixed predictors leave of this one's covariance with each.
            left = correlations[own] - correlations[own, fixed] @ root @ root.T @ correlations[fixed]
            if left[own] > 1 - COLLINEAR or not may_move:
                break
            moving.append(may_move.pop(0))
            fixed.remove(moving[-1])
        if left[own] < 1 - FIXED:
            return None
        spread = self.X[:, positions].std(axis=0)
        return {positions[k]: float(left[k] / left[own] * spread[k] / spread[own]) for k in moving}

    @cached_property
    def _correlations(self) -> Array:
        values = values_of(self.plane, self.X)
        values = (values - values.mean(axis=0)) / values.std(axis=0).clip(min=1e-300)
        return values.T @ values / len(values)


def _stratified(fitted: ModelOnRows) -> tuple[Array, Array]:
    """The positions of the sampled rows, none of them wild, and how many rows each stands for."""
    shuffled = fitted.data.sample(len(fitted.y), np.random.default_rng(0))
    shuffled = shuffled[~np.isin(shuffled, fitted.wild)]
    labels = fitted.labels[shuffled]
    parts = []
    stands_for = []
    for number in np.unique(labels):
        own = shuffled[labels == number]
        parts.append(own[: max(round(len(own) * SAMPLE_ROWS / len(shuffled)), LEAST_SAMPLED_PER_AREA)])
        stands_for.append(np.full(len(parts[-1]), len(own) / len(parts[-1])))
    return np.concatenate(parts), np.concatenate(stands_for)
