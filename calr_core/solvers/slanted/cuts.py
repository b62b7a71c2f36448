"""Placing one cut while the functions stay fixed.

Each row has a ``pull``: its cost below the cut less that above, in units of MSE, or NaN if the cut is nothing to it.
"""

import numpy as np

from calr_core.arrays import Array
from calr_core.geometry.separate import svm_cut
from calr_core.solvers.kernels.lines import good_places
from calr_core.solvers.slanted.space import Space

PROBES = 8
# Places whose loss is within about this many MSEs of the least are as good as it, for all that the rows can tell.
# Boxes take a wider view, which keeps their edges steady from sample to sample.
TOLERANCE, BOX_TOLERANCE = 10.0, 20.0
# A gap e times as wide is worth this many MSEs.
TIED = 3.0


def scan(space: Space, directions: Array, pull: Array) -> tuple[Array, Array]:
    """For each direction, a cut midway between two rows, and the sum of the pulls below it.

    The cut is at the median of the good places, which does better on new rows than the very best place.
    """
    directions = directions / np.maximum(np.linalg.norm(directions, axis=1, keepdims=True), 1e-300)
    rows = np.flatnonzero(pull == pull)
    heights = directions @ space.Z.take(rows, axis=0).T
    places, loss, _ = good_places(heights.argsort(axis=1), heights, pull[rows], TOLERANCE)
    return np.column_stack([-places, directions]), loss


def shifted(space: Space, cut: Array, pull: Array, widest: bool = False) -> Array:
    """A cut on one predictor, at the median of its good places or in their widest gap. A given one stays."""
    if len(space.given) and (space.given == cut).all(axis=1).any():
        return cut
    column = int(np.abs(cut[1:]).argmax())
    sign, at = np.sign(cut[1 + column]), space.axes.searchsorted(column)
    _, orders, heights = space.along_axes
    place = good_places(orders[at, None], heights[at, None], sign * pull, TIED if widest else _tolerance(space))[
        2 * widest, 0
    ]
    moved = np.zeros(space.p)
    moved[0], moved[1 + column] = -sign * place, sign
    return moved if place < np.inf else cut


def _tolerance(space: Space) -> float:
    return TOLERANCE if space.oblique else BOX_TOLERANCE


def cheapest(space: Space, directions: Array, pull: Array) -> tuple[Array, float]:
    """The best cut along any of the directions, and its loss with its price added."""
    cuts, loss = scan(space, directions, pull)
    loss += space.prices.cuts(cuts)
    return cuts[loss.argmin()], float(loss.min())


def trial_cuts(space: Space, pull: Array, guide: Array | None = None) -> tuple[Array, Array]:
    """A cut each way along each axis, slanted ones toward ``guide`` (default: the pull), and their losses."""
    axes, orders, heights = space.along_axes
    up, down = (good_places(orders, heights, side * pull, _tolerance(space)) for side in (1, -1))
    cuts = np.column_stack([np.concatenate([-up[0], down[0]]), np.concatenate([axes, -axes])])
    loss = np.concatenate([up[1], down[1] + pull[pull == pull].sum()])
    if not space.oblique:
        return cuts, loss
    rows = np.flatnonzero(pull == pull)
    outward = _outward_directions(space.Z[rows][:, space.mixable], (pull if guide is None else guide)[rows])
    slanted, more = scan(space, outward @ np.eye(space.d)[space.mixable], pull)
    return np.vstack([cuts, slanted]), np.append(loss, more)


def cheapest_cut(space: Space, pull: Array) -> tuple[Array, float]:
    """The best cut in any direction, and its loss with its price added."""
    cuts, loss = trial_cuts(space, pull)
    loss += space.prices.cuts(cuts)
    return cuts[loss.argmin()], float(loss.min())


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
