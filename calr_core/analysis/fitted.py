"""A model over its rows, with what the figures and pages ask about it, each worked out once."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from calr_core.analysis.comparison import Comparison
from calr_core.arrays import Array
from calr_core.estimator import CALRegressor
from calr_core.model import CALF, LinearFunction
from calr_core.model.calf import predictors_of
from calr_core.model.columns import Predictor
from calr_core.model.linear import least_squares
from calr_core.solvers.problem import robust_deviation
from calr_core.tables.design import Design
from calr_core.text.describe import AreaText, describe

DRAWN_ROWS = 2500
LEAST_DRAWN_PER_AREA = 80


@dataclass(frozen=True, eq=False)
class Fitted:
    """``row_numbers`` counts from 1 in the table that the rows came from."""

    model: CALF
    X: Array
    y: Array
    weights: Array
    row_numbers: Array
    epsilon: float
    delta: float
    notes: tuple[str, ...] = ()

    @classmethod
    def of(cls, estimator: CALRegressor, design: Design) -> "Fitted":
        X, y, rows = design.X.to_numpy(), design.y.to_numpy(), design.X.index.to_numpy() + 1
        weights = np.ones(len(y)) if design.weights is None else design.weights.to_numpy()
        return cls(estimator.model_, X, y, weights, rows, estimator.epsilon_, estimator.delta_, tuple(estimator.notes_))

    @classmethod
    def over(cls, model: CALF, X: Array, y: Array, row_numbers: Array | None = None) -> "Fitted":
        """A model that came without its ε and δ, which are then estimated from these rows."""
        noise = max(robust_deviation(y - model.predict(X)), 1e-8 * float(y.std()))
        rows = np.arange(1, len(y) + 1) if row_numbers is None else row_numbers
        return cls(model, X, y, np.ones(len(y)), rows, 3 * noise, noise)

    @cached_property
    def inputs(self) -> list[Predictor]:
        return predictors_of(self.model)

    @cached_property
    def labels(self) -> Array:
        return self.model.apply(self.X)

    @cached_property
    def one_plane(self) -> LinearFunction:
        return least_squares(self.X, self.y, weights=self.weights)

    @cached_property
    def training(self) -> Comparison:
        return Comparison(self.y, self.one_plane(self.X), self.model.predict(self.X), self.weights)

    @cached_property
    def residuals(self) -> Array:
        return self.y - self.training.calr

    @cached_property
    def areas(self) -> list[AreaText]:
        return describe(self.model, self.X, self.y, self.weights)

    @cached_property
    def low(self) -> Array:
        return self.X.min(axis=0)

    @cached_property
    def high(self) -> Array:
        return self.X.max(axis=0)

    @cached_property
    def ranges(self) -> list[Array | None]:
        """By area number, the least and the greatest of each predictor, or None for an area with no row."""
        parts = (self.X[self.labels == number] for number in range(len(self.model.functions)))
        return [np.array([rows.min(axis=0), rows.max(axis=0)]) if len(rows) else None for rows in parts]

    @cached_property
    def spread(self) -> Array:
        """Each predictor's deviation, or 1 for a constant."""
        return np.where(self.high > self.low, self.X.std(axis=0), 1.0)

    @cached_property
    def drawn(self) -> Array:
        """The rows to draw: all of a small table, or a sample in which no area dwindles away."""
        share, rng = DRAWN_ROWS / len(self.y), np.random.default_rng(0)
        chosen = []
        for number in range(len(self.model.functions)):
            rows = np.flatnonzero(self.labels == number)
            count = min(len(rows), max(round(share * len(rows)), LEAST_DRAWN_PER_AREA))
            chosen.append(rng.choice(rows, count, replace=False))
        return np.sort(np.concatenate(chosen))
