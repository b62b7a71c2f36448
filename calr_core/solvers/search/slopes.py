"""Which slopes a plane keeps: those that clearly pay."""

import numpy as np

from calr_core.arrays import Array
from calr_core.model.linear import independent_columns
from calr_core.solvers.search.space import LEAST_MSE, on_grid

# A slope must lower the plane's squared error by this many MSEs.
SLOPE_PRICE = 3.0


def paying_predictors(Z: Array, t: Array, weights: Array) -> Array:
    """The columns of ``Z`` that survive backward elimination."""
    values, weights = on_grid(np.vstack([Z.T, t])), weights / weights.sum()
    # Taking the first row away leaves a constant column exactly 0.
    values -= values[:, :1].copy()
    values -= (values @ weights)[:, None]
    scatter = (values * weights) @ values.T
    kept = independent_columns(scatter[:-1, :-1], 1e-9)[: max(len(t) - 2, 0)]
    inverse = np.linalg.inv(scatter[kept][:, kept])
    coef = inverse @ scatter[kept, -1]
    mse = max(scatter[-1, -1] - coef @ scatter[kept, -1], LEAST_MSE)
    alive, price = np.ones(len(kept), dtype=bool), SLOPE_PRICE * mse / max(len(t) - len(kept) - 1, 1)
    while alive.any():
        losses = np.divide(coef**2, inverse.diagonal(), out=np.full(len(kept), np.inf), where=alive)
        if losses[weakest := losses.argmin()] > price:
            break
        column, alive[weakest] = inverse[weakest] / inverse[weakest, weakest], False
        coef, inverse = coef - column * coef[weakest], inverse - column[:, None] * inverse[weakest]
    return kept[alive]
