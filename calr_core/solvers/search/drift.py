"""Noise that drifts along a predictor, as in a time series. It is taken as AR(1) from one row to the next."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import fdtrc

from calr_core.arrays import Array
from calr_core.solvers.search.space import LEAST_MSE, Space

CORRELATIONS = 1 - np.geomspace(1, 0.004, 32)
# Rows have an order along a predictor if at least this share of its values differ.
DISTINCT_SHARE = 0.5
# In standard errors: a correlation that is worth allowing for, and one that is worth a note.
SUSPECTED, CLEAR = 2.0, 3.0
# What the correlation must gain, in units of n log(MSE).
PRICE = 4.0
# Drift may have made the leader's areas, if it explains this share of their gain over one plane.
RIVALLING = 0.3


class Allowed(NamedTuple):
    """A fit that allows for drift: its correlation, and n log(MSE) with and without that."""

    correlation: float
    drifting: float
    independent: float

    @property
    def gain(self) -> float:
        return max(self.independent - self.drifting - PRICE, 0.0)


class Drift:
    """The rows of ``space`` in their order along one of its predictors."""

    def __init__(self, space: Space, column: int) -> None:
        self.space, self.column, self.order = space, column, np.argsort(space.Z[:, column], kind="stable")

    def allowed(self, design: Array) -> Allowed:
        """Generalised least squares on ``design``, shape (rows, terms), at its likeliest correlation."""
        space, phi = self.space, CORRELATIONS[:, None, None]
        rows = (np.column_stack([design, space.t]) * np.sqrt(space.weights)[:, None])[self.order]
        whole, lagged, ends = rows.T @ rows, rows[1:].T @ rows[:-1], rows[[0, -1]].T @ rows[[0, -1]]
        grams = whole - phi * (lagged + lagged.T) + phi**2 * (whole - ends) + 1e-9 * np.eye(len(whole))
        errors = (
            grams[:, -1, -1] - (grams[:, -1:, :-1] @ np.linalg.solve(grams[:, :-1, :-1], grams[:, :-1, -1:])).ravel()
        )
        scores = space.n * np.log((errors / space.n).clip(min=LEAST_MSE)) - np.log(1 - CORRELATIONS**2)
        return Allowed(float(CORRELATIONS[scores.argmin()]), float(scores.min()), float(scores[0]))

    def p_value(self, larger: Array, smaller: Array, freedom: int) -> float:
        """The F-test of nested designs, each at its own correlation."""
        full, nested = self.allowed(larger), self.allowed(smaller)
        gain = nested.independent - nested.gain - full.independent + full.gain
        left = max(self.space.n - larger.shape[1] - 1, 1)
        return float(fdtrc(freedom, left, max(math.expm1(gain / self.space.n), 0) * left / freedom))

    def facts(self, design: Array, columns: Array) -> dict[str, dict[str, float]]:
        """For a solution's details. ``columns`` maps the space's predictors to the table's."""
        correlation = self.allowed(design).correlation
        clear = correlation * self.space.n**0.5 > CLEAR
        return {"drift": {"feature": int(columns[self.column]), "correlation": correlation}} if clear else {}


def drift_in(space: Space, residuals: Sequence[Array], gain: float) -> Drift | None:
    """The drift that could matter, from the residuals of one plane and of the leader, and the leader's gain."""
    orders = space.orders[space.distinct >= DISTINCT_SHARE * space.n]
    if not len(orders):
        return None
    ordered = (np.array(residuals) * np.sqrt(space.weights))[:, orders]
    plane, leader = (ordered[..., 1:] * ordered[..., :-1]).sum(axis=2) / ((ordered**2).sum(axis=2) + LEAST_MSE)
    rivalling = -space.n * math.log(1 - max(plane.max(), 0) ** 2) > max(RIVALLING * gain, PRICE)
    if not rivalling and leader.max() * space.n**0.5 < SUSPECTED + math.log(len(orders)) / 2:
        return None
    along = (plane if rivalling else leader).argmax()
    return Drift(space, int(np.flatnonzero(space.distinct >= DISTINCT_SHARE * space.n)[along]))


def design_of(space: Space, labels: Array) -> Array:
    """The terms of a plane for each label."""
    terms = space.design[np.append(True, space.sloping)].T
    return np.hstack([terms * (labels == label)[:, None] for label in np.unique(labels)])
