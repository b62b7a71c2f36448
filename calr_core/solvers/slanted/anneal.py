"""Moving all cuts together: soften each to a sigmoid, follow the gradient, and cool."""

from collections.abc import Sequence

import numpy as np

from calr_core.arrays import Array
from calr_core.solvers.kernels.sides import soft_pushes, soft_shares
from calr_core.solvers.layout import Layout
from calr_core.solvers.slanted.cuts import moments
from calr_core.solvers.slanted.space import Space

MOMENTUM = 0.6
STEEPEST = 15.0
# A row weighs a function by exp(-SHARPNESS × squared error / MSE). Among close functions that gives the expected
# squared error; across a jump it gives a mixture's likelihood, so that blurred rows do not tilt the other plane.
SHARPNESS = 0.04
MOST_EXCESS = 8.0


def anneal(
    space: Space,
    layout: Layout,
    hinges: Sequence[Array],
    temperatures: Array,
    mse: float,
    dense: bool,
    stride: float,
    cost: Array | None = None,
) -> Layout:
    """The layout after one step at each temperature. ``hinges`` lists the rows that each cut decides.

    An area's weight on a row is the product of its facets' sigmoids, and the default takes the rest. The planes are
    refitted as the weights change, unless ``cost`` fixes each function's squared errors. With ``dense`` a cut may
    take up any predictor; without, it keeps to its own. A step is about ``stride`` times the edge's width.
    """
    frames = [_frame(space, cut, rows, dense) for cut, rows in zip(layout.cuts, hinges, strict=True)]
    to_cut, position, reach = (np.array(part) for part in zip(*frames, strict=True))
    columns = space.columns.astype(np.float32)
    velocity, scale = np.zeros_like(position), np.zeros(len(position))
    sharpness = SHARPNESS / mse
    likelihood = None if cost is None else _likelihood(cost, sharpness)
    # A row whose stake is past the likelihood's bound counts that many times over.
    stakes = 1.0 if cost is None else np.maximum(np.ptp(cost, axis=0) * sharpness / MOST_EXCESS, 1).astype(np.float32)
    for step, temperature in enumerate(temperatures):
        width = temperature * reach
        cuts = (to_cut @ (position / width[:, None])[..., None])[..., 0]
        above = 1 / (1 + np.exp((-cuts.astype(np.float32) @ columns).clip(-STEEPEST, STEEPEST)))
        shares = soft_shares(above, layout.signs)
        if cost is None and step % 2 == 0:
            weights = shares if likelihood is None else shares * likelihood
            planes = space.planes((weights / weights.sum(axis=0)).astype(float) @ space.products)
            likelihood = _likelihood(space.residuals(planes) ** 2 * space.weights, sharpness)
        assert likelihood is not None
        push = soft_pushes(above, layout.signs, shares, likelihood) * stakes
        gradient = ((push @ columns.T)[:, None] @ to_cut)[:, 0]
        # Scaling a cut only sharpens it, which is the schedule's job.
        gradient[:, 1:] -= (gradient * position).sum(axis=1, keepdims=True) * position[:, 1:]
        size = np.linalg.norm(gradient, axis=1)
        scale = np.maximum(size, 0.8 * scale)
        velocity = MOMENTUM * velocity + gradient / (scale[:, None] + 1e-3)
        position = position + stride * width[:, None] * velocity
        position /= np.linalg.norm(position[:, 1:], axis=1, keepdims=True)
    cuts = (to_cut @ position[..., None])[..., 0]
    return Layout(cuts / np.linalg.norm(cuts[:, 1:], axis=1, keepdims=True), layout.signs)


def _likelihood(cost: Array, sharpness: float) -> Array:
    """Relative to each row's best function, and bounded so that one row cannot rule a cut."""
    excess = ((cost - cost.min(axis=0)) * sharpness).clip(max=MOST_EXCESS).astype(np.float32)
    return np.exp(-excess)


def _frame(space: Space, cut: Array, rows: Array, dense: bool) -> tuple[Array, Array, float]:
    """Coordinates in which the cut's rows are white: the map back, the cut in them, and its thinner side's depth."""
    if len(rows) < space.p + 2:
        rows = np.arange(space.n)
    Z = space.Z[rows]
    heights = cut[0] + Z @ cut[1:]
    depths = [np.abs(side).mean() for side in (heights[heights <= 0], heights[heights > 0]) if len(side)]
    depth = max(min(depths), 0.1 * max(depths), 1e-9)
    centre, spread = moments(Z, 1 / (1 + (heights / depth) ** 2))
    own = cut[1:] != 0
    used = np.flatnonzero(own | (dense & space.mixable[own].all() & space.mixable & (spread.diagonal() > 1e-7)))
    root = np.linalg.cholesky(spread[np.ix_(used, used)]).T
    to_cut = np.zeros((space.p, space.p))
    to_cut[np.ix_(used + 1, used + 1)] = np.linalg.inv(root)
    to_cut[0] = -centre @ to_cut[1:]
    to_cut[0, 0] = 1
    position = np.zeros(space.p)
    position[0], position[used + 1] = cut[0] + centre @ cut[1:], root @ cut[1:][used]
    length = np.linalg.norm(position[1:])
    return to_cut, position / length, depth / length
