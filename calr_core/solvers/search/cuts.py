"""Placing one cut while the functions stay fixed. Each row has a ``pull``: its cost below the cut less that above."""

import numpy as np

from calr_core.arrays import Array
from calr_core.geometry.separate import svm_cut
from calr_core.solvers.search.space import Space

# Rows closer than this along a unit direction are tied, and no cut passes between them.
TIE = 1e-6
PROBES = 8
# Places whose loss is within about this many MSEs of the least are as good as it, for all that the rows can tell.
TOLERANCE = 12.0


def scan(directions: Array, Z: Array, pull: Array) -> tuple[Array, Array]:
    """For each direction, a cut midway between two rows, and the sum of the pulls below it.

    The cut is at the median of the good places, which does better on new rows than the very best place.
    """
    directions = directions / np.maximum(np.linalg.norm(directions, axis=1, keepdims=True), 1e-300)
    if len(Z) < 2:
        return np.column_stack([np.zeros(len(directions)), directions]), np.full(len(directions), np.inf)
    heights = directions @ Z.T
    order = heights.argsort(axis=1)
    heights.sort(axis=1)
    loss = pull.take(order[:, :-1]).cumsum(axis=1)
    loss[heights[:, 1:] - heights[:, :-1] <= TIE] = np.inf
    least = np.minimum(loss.min(axis=1, keepdims=True), 1e300)
    excess = np.minimum(loss - least, 5 * TOLERANCE).astype(np.float32)
    mass = (np.exp(excess / -TOLERANCE) * (excess < 5 * TOLERANCE)).cumsum(axis=1)
    each, best = np.arange(len(directions)), (mass >= mass[:, -1:] / 2).argmax(axis=1)
    return np.column_stack([-(heights[each, best] + heights[each, best + 1]) / 2, directions]), loss[each, best]


def cheapest(space: Space, directions: Array, Z: Array, pull: Array) -> tuple[Array, float]:
    """The best cut along any of the directions, and its loss with its price added. ``pull`` is in units of MSE."""
    cuts, loss = scan(directions, Z, pull)
    loss += space.price(np.count_nonzero(directions, axis=1))
    return cuts[loss.argmin()], float(loss.min())


def trial_directions(space: Space, Z: Array, pull: Array) -> Array:
    """Both ways along each axis, and oblique directions where they are allowed."""
    outward = _outward_directions(Z[:, space.mixable], pull) if space.oblique else np.zeros((0, space.mixable.sum()))
    oblique = np.zeros((len(outward), space.d))
    oblique[:, space.mixable] = outward
    return np.vstack([np.eye(space.d), -np.eye(space.d), oblique])


def _outward_directions(Z: Array, pull: Array) -> Array:
    """Directions from the rows that want to be below a cut toward those that do not.

    One is the linear discriminant. The others are gradients of the quadratic one, for rows surrounded by foes.
    """
    friends, foes = (-pull).clip(min=0), pull.clip(min=0)
    if not (friends.any() and foes.any()):
        return np.zeros((0, Z.shape[1]))
    (centre, spread), (foe_centre, foe_spread) = moments(Z, friends), moments(Z, foes)
    linear = np.linalg.solve(spread + foe_spread, foe_centre - centre)
    at_quantiles = np.searchsorted(foes.cumsum(), (np.arange(PROBES) + 0.5) / PROBES * foes.sum())
    probes = Z[at_quantiles]
    around = moments(Z, friends + foes)
    inward = np.linalg.solve(spread, (probes - centre).T) - np.linalg.solve(around[1], (probes - around[0]).T)
    return np.vstack([linear, np.linalg.solve(spread, foe_centre - centre), inward.T])


def moments(Z: Array, weights: Array) -> tuple[Array, Array]:
    """The weighted mean and an invertible covariance."""
    weights = weights / weights.sum()
    centre = weights @ Z
    centred = Z - centre
    spread = (centred.T * weights) @ centred
    return centre, spread + np.diag(1e-3 * spread.diagonal() + 1e-8)


def sparser_directions(direction: Array, spread: Array) -> Array:
    """The direction, then its closest stand-ins on fewer and fewer predictors, on rows with this covariance."""
    used = np.flatnonzero(direction)
    weights, inverse = direction[used], np.linalg.inv(spread[np.ix_(used, used)])
    nested = np.zeros((len(used), len(direction)))
    alive = np.ones(len(used), dtype=bool)
    for step in range(len(used)):
        nested[step, used] = weights * alive
        pivots = np.where(alive, inverse.diagonal(), 1.0)
        weakest = np.where(alive, weights**2 / pivots, np.inf).argmin()
        column = inverse[weakest] / pivots[weakest]
        weights, inverse = weights - column * weights[weakest], inverse - column[:, None] * inverse[weakest]
        alive[weakest] = False
    return nested


def widest_gap(Z: Array, below: Array, above: Array, used: Array) -> Array | None:
    """The cut on the predictors ``used`` that is furthest from both sets of rows, if one separates them."""
    if not (below.any() and above.any()):
        return None
    found = svm_cut(Z[below][:, used], Z[above][:, used])
    if found is None:
        return None
    cut = np.zeros(Z.shape[1] + 1)
    cut[0], cut[1 + used] = -found.limit, found.normal
    return cut
