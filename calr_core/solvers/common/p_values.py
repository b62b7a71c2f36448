"""The p-value of a larger fit against a smaller one, allowing for the search, for groups and for drift."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from calr_core.arrays import Array
from calr_core.regression.fit import Regression
from calr_core.regression.noise import DriftingNoise
from calr_core.regression.significance import RESOLUTION, bounded_p, f_test_p
from calr_core.solvers.common.axes import SEPARATE_PLACES
from calr_core.solvers.common.rows import Rows

# The bound sees what the bootstrap cannot, such as a shock of a few rows. It may use up this share of τ.
# It is so cautious that, in benchmarks.power, this adds only a tenth of a point to the false areas.
BOUND_SHARE = 0.5
# Rows have an order along a number if at least this share of its values differ.
DISTINCT_SHARE = 0.5
# In standard errors: the residuals' correlation that counts as drift in a regular series, and along any other number.
SUSPECTED = 1.5
CLEAR = 3.0
# The size of drifting noise is judged from so many rows in a row.
SPELL_ROWS = 21


class Drift(NamedTuple):
    """An order of the rows in which the noise is correlated. ``predictor`` is None if that is the given time."""

    predictor: int | None
    order: Array


def p_value(
    rows: Rows,
    smaller: Regression,
    larger: Regression,
    log_choices: float,
    draws: Callable[[float], float] | None,
    tau: float,
    may_jump: bool = True,
) -> float:
    """``log_choices`` is the log of the number of models that the larger was chosen from.

    ``draws`` gives the bootstrap's p-value, from τ. Without it only the cautious bound is used.
    A p-value that is well below ``tau`` is not worked out any further.
    """
    p = min(bounded_p(smaller, larger, log_choices, rows.groups) / BOUND_SHARE, 1.0)
    if draws is not None and p > max(RESOLUTION, tau / 3):
        p = min(p, draws(tau))
    drift = drift_in(rows, smaller) if p < 1 else None
    if drift is not None:
        before = allowing_for(drift, rows, smaller)
        after = allowing_for(drift, rows, larger)
        log_choices += _log_choices_from_drift(before, after, may_jump)
        p = max(p, f_test_p(before, after, log_choices, _turbulence(before, after, drift)))
    return p


def _turbulence(smaller: Regression, larger: Regression, drift: Drift) -> float:
    """How many times noisier than usual the series is where the two models differ. Prices have such spells."""
    change = larger.design @ larger.coefficients - smaller.design @ smaller.coefficients
    shares = larger.noise.whitened(change[:, None])[drift.order, 0] ** 2
    nearby = uniform_filter1d(larger.residuals[drift.order] ** 2, SPELL_ROWS)
    return max(float(shares @ nearby) / max(float(shares.sum() * nearby.mean()), 1e-300), 1.0)


def _log_choices_from_drift(smaller: Regression, larger: Regression, may_jump: bool) -> float:
    """The more the noise drifts, the more an edge can gain by chance, as if it had more separate places."""
    if may_jump:
        # In the end a step shows in one row alone, so that every row is a place for it.
        share = min(2 * larger.noise.correlation, 1) ** 2
        return math.log1p(share * 2 * larger.rows / SEPARATE_PLACES)
    # Kinks soak up the drift itself, so the smaller model's is taken. Each kink pays its variance inflation factor.
    correlation = smaller.noise.correlation
    return max(larger.rank - smaller.rank, 1) * math.log((1 + correlation) / (1 - correlation))


def p_value_if_given(rows: Rows, smaller: Regression, larger: Regression, log_choices: float) -> float:
    """For an edge that was not sought. ``log_choices`` counts only the ways to choose the terms that differ there."""
    p = bounded_p(smaller, larger, log_choices, rows.groups)
    drift = drift_in(rows, smaller) if p < 1 else None
    if drift is not None:
        p = max(p, f_test_p(allowing_for(drift, rows, smaller), allowing_for(drift, rows, larger), log_choices))
    return p


def allowing_for(drift: Drift, rows: Rows, model: Regression) -> Regression:
    """One test's larger model is the next test's smaller, so the model keeps its latest refit."""
    kept = model.with_drift
    if kept is None or kept[0] != drift.predictor:
        noise = DriftingNoise.estimated(model.design, model.target, rows.weights, drift.order)
        kept = model.with_drift = drift.predictor, Regression(model.design, model.target, noise)
    return kept[1]


def drift_in(rows: Rows, model: Regression) -> Drift | None:
    """The order in which the residuals are most clearly correlated, if there is one.

    In a series, where drift is to be expected, a hint of it is enough. Flipping whole groups allows for drift in them.
    """
    if rows.groups is not None:
        return None
    best = None
    strongest = 0.0
    orders = _orders(rows)
    for drift, is_series in orders:
        needed = SUSPECTED if is_series else CLEAR + math.log(len(orders)) / 4
        excess = _correlation_z(model.residuals[drift.order]) - needed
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


def _correlation_z(residuals: Array) -> float:
    """The correlation of each residual with the next, in standard errors."""
    return float(residuals[1:] @ residuals[:-1] / max(residuals @ residuals, 1e-300) * len(residuals) ** 0.5)


def drift_facts(rows: Rows, model: Regression) -> dict[str, Any]:
    """For a solution's details: the predictor along which the model's residuals are clearly correlated, if any."""
    drift = drift_in(rows, model)
    if drift is None or drift.predictor is None or model.squared_error < 1e-10 * rows.n:
        return {}
    correlation = DriftingNoise.estimated(model.design, model.target, rows.weights, drift.order).correlation
    if correlation * rows.n**0.5 < CLEAR:
        return {}
    return {"drift": {"feature": int(rows.problem.columns[drift.predictor]), "correlation": correlation}}
