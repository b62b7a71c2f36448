"""Noise that drifts from row to row: in which order it does, and a regression that allows for it."""

import math
from collections.abc import Container
from typing import Any, NamedTuple

import numpy as np

from calr_core.arrays import Array
from calr_core.regression.fit import Regression
from calr_core.regression.noise import CORRELATIONS, DriftingNoise
from calr_core.solvers.common.rows import Rows

# Rows have an order along a number if at least this share of its values differ.
DISTINCT_SHARE = 0.5
# In standard errors: the residuals' correlation that counts as drift in a regular series, and along any other number.
SUSPECTED = 1.5
CLEAR = 3.0
# A correlation is near that of a random walk within this much over the number of rows.
# Edges that leave a correlation of the second size have only soaked up some of the walk.
NEAR_A_WALK = 25
STILL_DRIFTING = 0.6
# The means of a panel's moments also hold the rows' own noise, which lowers their correlation.
STILL_DRIFTING_IN_MEANS = 0.2


class Drift(NamedTuple):
    """An order of the rows in which the noise is correlated. ``predictor`` is None if that is the given time."""

    predictor: int | None
    order: Array
    is_of_means: bool = False


def both_allowing_for(drift: Drift, smaller: Regression, larger: Regression) -> tuple[Regression, Regression]:
    """Each with its own correlation. Near a random walk, both take that of a random walk (Perron and Yabu 2009).

    An edge soaks up part of such noise, and would otherwise be credited with the fall in its correlation.
    """
    before, own = allowing_for(drift, smaller), allowing_for(drift, larger)
    is_near_a_walk = before.noise.correlation > 1 - min(NEAR_A_WALK / own.rows, 0.5)
    if drift.is_of_means:
        still_drifts = own.noise.correlation > STILL_DRIFTING_IN_MEANS
    else:
        # In a short series, what a true edge leaves can look like that by chance.
        still_drifts = own.noise.correlation > STILL_DRIFTING and own.rows >= 2 * NEAR_A_WALK
    if not (is_near_a_walk and still_drifts):
        return before, own
    noise = DriftingNoise(own.noise.weights, drift.order, float(CORRELATIONS[-1]))
    return Regression(smaller.design, smaller.target, noise), Regression(larger.design, larger.target, noise)


def allowing_for(drift: Drift, model: Regression) -> Regression:
    """One test's larger model is the next test's smaller, so the model keeps its latest refit."""
    kept = model.with_drift
    if kept is None or kept[0] != drift.predictor:
        noise = DriftingNoise.estimated(model.design, model.target, model.noise.weights, drift.order)
        kept = model.with_drift = drift.predictor, Regression(model.design, model.target, noise)
    return kept[1]


def drift_in(rows: Rows, model: Regression, among: Container[int] | None = None) -> Drift | None:
    """The order in which the residuals are most clearly correlated, if there is one.

    With ``among``, it is sought only along the given time and these predictors.
    In a series, where drift is to be expected, a hint of it is enough. Flipping whole groups allows for drift in them.
    """
    if rows.groups is not None:
        return None
    best = None
    strongest = 0.0
    orders = _orders(rows)
    # Where a yes/no is predicted with near certainty, the residuals are smooth and tiny. That is no drift.
    least_variance = rows.outcome.nominal_dispersion / 4 if rows.is_yes_or_no else 1e-300
    for drift, is_series in orders:
        if among is not None and drift.predictor is not None and drift.predictor not in among:
            continue
        needed = SUSPECTED if is_series else CLEAR + math.log(len(orders)) / 4
        excess = _correlation_z(model.residuals[drift.order], least_variance) - needed
        if excess > strongest:
            best = drift
            strongest = excess
    return best


def _orders(rows: Rows) -> list[tuple[Drift, bool]]:
    """Each order that the noise could drift in, and whether it is that of a series: the time, or even steps."""
    time = rows.problem.data.time
    if time is not None:
        return [(Drift(None, np.argsort(time[rows.positions], kind="stable")), True)]
    orders = []
    for axis in dict.fromkeys([*rows.axes, *(rows.all_axes[column - 1] for column in rows.differing)]):
        if not axis.is_category and axis.distinct >= DISTINCT_SHARE * rows.n:
            orders.append((Drift(int(axis.predictors[0]), axis.order), axis.is_series))
    return orders


def _correlation_z(residuals: Array, least_variance: float) -> float:
    """The correlation of each residual with the next, in standard errors."""
    variance = max(residuals @ residuals / len(residuals), least_variance)
    return float(residuals[1:] @ residuals[:-1] / variance / len(residuals) ** 0.5)


def drift_facts(rows: Rows, model: Regression) -> dict[str, Any]:
    """For a solution's details: the predictor along which the model's residuals are clearly correlated, if any."""
    drift = drift_in(rows, model)
    if drift is None or drift.predictor is None or model.squared_error < 1e-10 * rows.n:
        return {}
    correlation = DriftingNoise.estimated(model.design, model.target, model.noise.weights, drift.order).correlation
    if correlation * rows.n**0.5 < CLEAR:
        return {}
    return {"drift": {"feature": int(rows.problem.columns[drift.predictor]), "correlation": correlation}}
