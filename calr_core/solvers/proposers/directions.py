"""Directions in which a slanted cut is worth a trial. ``Z`` has shape (rows, predictors)."""

import numpy as np
from scipy.linalg import eigh

from calr_core.arrays import Array

# The quadratic discriminant gives a direction at each of so many rows.
PROBES = 8


def curved_directions(Z: Array, residuals: Array, slopes: Array) -> list[Array]:
    """The plane's own ``slopes``, and the two directions in which its residuals curve most.

    Those are the principal Hessian directions of Li (1992). Each is tried on two predictors, and on up to five.
    """
    centre, covariance = moments(Z, np.ones(len(Z)))
    hessian = ((Z - centre).T * (residuals - residuals.mean())) @ (Z - centre)
    curvatures, principal = eigh(hessian, covariance)
    most_curved = principal.T[np.argsort(-np.abs(curvatures))[:2]]

    found: list[Array] = []
    for direction in (slopes, *most_curved):
        ever_sparser = sparser_directions(direction, covariance)
        if len(ever_sparser) > 1:
            on_five = max(0, len(ever_sparser) - 5)
            on_two = len(ever_sparser) - 2
            found += list(ever_sparser[sorted({on_five, on_two})])
    return [direction / np.linalg.norm(direction) for direction in found]


def outward_directions(Z: Array, extra_cost: Array) -> Array:
    """Directions from the rows that belong below a cut toward those that belong above it.

    One is Fisher's linear discriminant. That fails where the rows above surround the others, so the gradients of the
    quadratic discriminant are tried too, at some of the rows above.
    """
    weights_below = (-extra_cost).clip(min=0)
    weights_above = extra_cost.clip(min=0)
    if not (weights_below.any() and weights_above.any()):
        return np.zeros((0, Z.shape[1]))
    centre_below, covariance_below = moments(Z, weights_below)
    centre_above, covariance_above = moments(Z, weights_above)
    centre, covariance = moments(Z, weights_below + weights_above)

    linear = np.linalg.solve(covariance_below + covariance_above, centre_above - centre_below)
    away_from_below = np.linalg.solve(covariance_below, centre_above - centre_below)
    quantiles = (np.arange(PROBES) + 0.5) / PROBES * weights_above.sum()
    probes = Z[np.searchsorted(weights_above.cumsum(), quantiles)]
    gradients = np.linalg.solve(covariance_below, (probes - centre_below).T)
    gradients -= np.linalg.solve(covariance, (probes - centre).T)
    return np.vstack([linear, away_from_below, gradients.T])


def moments(Z: Array, weights: Array) -> tuple[Array, Array]:
    """The weighted mean and an invertible covariance."""
    weights = weights / weights.sum()
    centre = weights @ Z
    centred = Z - centre
    spread = (centred.T * weights) @ centred
    return centre, spread + np.diag(1e-3 * spread.diagonal() + 1e-8)


def sparser_directions(direction: Array, covariance: Array) -> Array:
    """The direction, then its closest stand-ins on fewer and fewer predictors, on rows with this covariance.

    This is backward elimination: the weight that matters least goes, and the others make up for it.
    """
    used = np.flatnonzero(direction)
    weights = direction[used]
    inverse = np.linalg.inv(covariance[np.ix_(used, used)])
    directions = np.zeros((len(used), len(direction)))
    is_left = np.ones(len(used), dtype=bool)
    for step in range(len(used)):
        directions[step, used] = weights * is_left
        pivots = np.where(is_left, inverse.diagonal(), 1.0)
        weakest = np.where(is_left, weights**2 / pivots, np.inf).argmin()
        # Sweep the weakest predictor out of the weights and out of the inverse.
        column = inverse[weakest] / pivots[weakest]
        weights = weights - column * weights[weakest]
        inverse = inverse - column[:, None] * inverse[weakest]
        is_left[weakest] = False
    return directions
