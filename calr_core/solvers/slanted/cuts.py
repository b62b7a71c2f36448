"""Placing one cut while the planes stay fixed.

Each row has an ``extra_cost``: its cost below the cut less its cost above, in units of MSE. It is NaN for a row that
the cut does not decide. A cut's loss is the sum of the extra costs of the rows below it.
"""

import numpy as np

from calr_core.arrays import Array
from calr_core.geometry.separate import svm_cut
from calr_core.solvers.common.space import Space
from calr_core.solvers.kernels.lines import good_places

# The quadratic discriminant gives a direction at each of so many rows.
PROBES = 8
# Places whose loss is within about this many MSEs of the least are as good as it, for all that the rows can tell.
TOLERANCE = 10.0


def scan(space: Space, directions: Array, extra_cost: Array) -> tuple[Array, Array]:
    """For each direction, a cut midway between two rows, and its loss.

    The cut is at the median of the good places, which does better on new rows than the very best place.
    """
    directions = directions / np.maximum(np.linalg.norm(directions, axis=1, keepdims=True), 1e-300)
    rows = np.flatnonzero(~np.isnan(extra_cost))
    heights = directions @ space.Z.take(rows, axis=0).T
    places, loss, _ = good_places(rough_orders(heights), heights, extra_cost[rows], TOLERANCE)
    return np.column_stack([-places, directions]), loss


def rough_orders(heights: Array) -> Array:
    """The order that sorts each row of ``heights``. Those that agree to about ten digits come in any order.

    Sorting is over twice as quick as argsort, so each number carries its own position in its last bits.
    """
    last_bits = (1 << heights.shape[1].bit_length()) - 1
    tagged = heights.view(np.int64) & ~last_bits | np.arange(heights.shape[1])
    tagged.view(float).sort(axis=1)
    return tagged & last_bits


def shifted(space: Space, cut: Array, extra_cost: Array) -> Array:
    """A cut on one predictor, at the median of its good places. A given one stays."""
    if len(space.given) and (space.given == cut).all(axis=1).any():
        return cut
    column = int(np.abs(cut[1:]).argmax())
    direction = np.sign(cut[1 + column])
    axis = space.axes.searchsorted(column)
    _, orders, heights = space.along_axes
    place = good_places(orders[axis, None], heights[axis, None], direction * extra_cost, TOLERANCE)[0, 0]
    if place == np.inf:
        return cut
    moved = np.zeros(space.p)
    moved[0] = -direction * place
    moved[1 + column] = direction
    return moved


def cheapest(space: Space, directions: Array, extra_cost: Array) -> tuple[Array, float]:
    """The best cut along any of the directions, and its loss with its price added."""
    cuts, loss = scan(space, directions, extra_cost)
    loss += space.prices.cuts(cuts)
    return cuts[loss.argmin()], float(loss.min())


def trial_cuts(space: Space, extra_cost: Array, guide: Array | None = None) -> tuple[Array, Array]:
    """A cut each way along each axis, slanted ones toward ``guide`` (default: the extra cost), and their losses."""
    axes, orders, heights = space.along_axes
    up, down = (good_places(orders, heights, side * extra_cost, TOLERANCE) for side in (1, -1))
    cuts = np.column_stack([np.concatenate([-up[0], down[0]]), np.concatenate([axes, -axes])])
    loss = np.concatenate([up[1], down[1] + extra_cost[~np.isnan(extra_cost)].sum()])
    if not space.oblique:
        return cuts, loss
    rows = np.flatnonzero(~np.isnan(extra_cost))
    outward = _outward_directions(space.Z[rows][:, space.mixable], (extra_cost if guide is None else guide)[rows])
    slanted, more = scan(space, outward @ np.eye(space.d)[space.mixable], extra_cost)
    return np.vstack([cuts, slanted]), np.append(loss, more)


def cheapest_cut(space: Space, extra_cost: Array) -> tuple[Array, float]:
    """The best cut in any direction, and its loss with its price added."""
    cuts, loss = trial_cuts(space, extra_cost)
    loss += space.prices.cuts(cuts)
    return cuts[loss.argmin()], float(loss.min())


def _outward_directions(Z: Array, extra_cost: Array) -> Array:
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


def widest_gap(Z: Array, below: Array, above: Array, used: Array) -> Array | None:
    """The cut on the predictors ``used`` that is furthest from both sets of rows, if one separates them."""
    if not (below.any() and above.any()):
        return None
    found = svm_cut(Z[below][:, used], Z[above][:, used])
    if found is None:
        return None
    cut = np.zeros(Z.shape[1] + 1)
    cut[0] = -found.limit
    cut[1 + used] = found.normal
    return cut
