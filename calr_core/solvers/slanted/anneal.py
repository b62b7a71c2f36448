"""Moving all cuts together: soften each to a sigmoid, follow the gradient, and cool."""

from collections.abc import Sequence

import numpy as np

from calr_core.arrays import Array
from calr_core.solvers.common.layout import Layout
from calr_core.solvers.common.space import Space
from calr_core.solvers.kernels.sides import soft_pushes, soft_shares
from calr_core.solvers.slanted.cuts import moments

MOMENTUM = 0.6
# A logit beyond this is as good as infinite, and would overflow in single precision.
STEEPEST = 15.0
# A row weighs a function by exp(-SHARPNESS × squared error / MSE). Among close functions that gives the expected
# squared error; across a jump it gives a mixture's likelihood, so that blurred rows do not tilt the other plane.
SHARPNESS = 0.04
# A plane's log likelihood for a row is at most this much below that of the row's best plane.
MOST_EXCESS = 8.0


def anneal(
    space: Space,
    layout: Layout,
    decided_rows: Sequence[Array],
    temperatures: Array,
    mse: float,
    dense: bool,
    stride: float,
    cost: Array | None = None,
) -> Layout:
    """The layout after one step at each temperature. ``decided_rows`` lists the rows that each cut decides.

    An area's weight on a row is the product of its facets' sigmoids, and the default takes the rest. The planes are
    refitted as the weights change, unless ``cost`` fixes each function's squared errors. With ``dense`` a cut may
    take up any predictor; without, it keeps to its own. A step is about ``stride`` times the edge's width.
    """
    # Each cut moves in coordinates of its own, in which a step of one size turns it equally far in any direction.
    frames = [_frame(space, cut, rows, dense) for cut, rows in zip(layout.cuts, decided_rows, strict=True)]
    to_cut, position, depth = (np.array(part) for part in zip(*frames, strict=True))
    columns = space.columns.astype(np.float32)
    velocity = np.zeros_like(position)
    recent_size = np.zeros(len(position))
    sharpness = SHARPNESS / mse

    likelihood = None
    row_weights: Array | float = 1.0
    if cost is not None:
        likelihood = _likelihood(cost, sharpness)
        # The likelihood is bounded, so a row whose costs differ by more counts that many times over.
        row_weights = np.maximum(np.ptp(cost, axis=0) * sharpness / MOST_EXCESS, 1).astype(np.float32)

    for step, temperature in enumerate(temperatures):
        width = temperature * depth
        cuts = (to_cut @ (position / width[:, None])[..., None])[..., 0]
        above = _sigmoid_of_minus(-cuts.astype(np.float32) @ columns)
        shares = soft_shares(above, layout.sides)

        if cost is None and step % 2 == 0:
            # One step of EM for the planes. They change slowly, so every other step is enough.
            memberships = shares if likelihood is None else shares * likelihood
            memberships = memberships / memberships.sum(axis=0)
            planes = space.planes(memberships.astype(float) @ space.products)
            likelihood = _likelihood(space.costs(planes), sharpness)
        assert likelihood is not None

        slopes_in_logit = soft_pushes(above, layout.sides, shares, likelihood)
        if cost is not None:
            slopes_in_logit *= row_weights
        gradient = ((slopes_in_logit @ columns.T)[:, None] @ to_cut)[:, 0]
        # Scaling a cut only sharpens it, which is the temperature's job.
        gradient[:, 1:] -= (gradient * position).sum(axis=1, keepdims=True) * position[:, 1:]

        # The gradient is scaled by its recent size, so that the edge's width alone sets the length of a step.
        recent_size = np.maximum(np.linalg.norm(gradient, axis=1), 0.8 * recent_size)
        velocity = MOMENTUM * velocity + gradient / (recent_size[:, None] + 1e-3)
        position = position + stride * width[:, None] * velocity
        position /= np.linalg.norm(position[:, 1:], axis=1, keepdims=True)

    cuts = (to_cut @ position[..., None])[..., 0]
    return Layout(cuts / np.linalg.norm(cuts[:, 1:], axis=1, keepdims=True), layout.sides)


def _sigmoid_of_minus(logits: Array) -> Array:
    """1 / (1 + exp(logits)), worked out in place, since new arrays of this size take longer than the sums do."""
    np.exp(logits.clip(-STEEPEST, STEEPEST, out=logits), out=logits)
    logits += 1
    return np.divide(1, logits, out=logits)


def _likelihood(cost: Array, sharpness: float) -> Array:
    """Relative to each row's best function, and bounded so that one row cannot rule a cut."""
    shortfall = cost.min(axis=0) - cost
    shortfall *= sharpness
    return np.exp(shortfall.astype(np.float32).clip(min=-MOST_EXCESS))


def _frame(space: Space, cut: Array, rows: Array, dense: bool) -> tuple[Array, Array, float]:
    """Coordinates in which the rows near a cut are uncorrelated, with a mean of 0 and a deviation of 1.

    Returns the matrix that turns a position there back into a cut, the cut's own position, and the depth: the mean
    distance from the cut of the rows on its thinner side.
    """
    if len(rows) < space.p + 2:
        rows = np.arange(space.n)
    Z = space.Z.take(rows, axis=0)
    heights = cut[0] + Z @ cut[1:]
    depths = [
        np.abs(side).mean() for side in (heights.compress(heights <= 0), heights.compress(heights > 0)) if len(side)
    ]
    depth = max(min(depths), 0.1 * max(depths), 1e-9)
    nearness = 1 / (1 + (heights / depth) ** 2)
    centre, covariance = moments(Z, nearness)

    may_use = cut[1:] != 0
    if dense and space.mixable[may_use].all():
        may_use = may_use | (space.mixable & (covariance.diagonal() > 1e-7))
    used = np.flatnonzero(may_use)
    root = np.linalg.cholesky(covariance[np.ix_(used, used)]).T

    to_cut = np.zeros((space.p, space.p))
    to_cut[np.ix_(used + 1, used + 1)] = np.linalg.inv(root)
    to_cut[0] = -centre @ to_cut[1:]
    to_cut[0, 0] = 1
    position = np.zeros(space.p)
    position[0] = cut[0] + centre @ cut[1:]
    position[used + 1] = root @ cut[1:][used]
    length = np.linalg.norm(position[1:])
    return to_cut, position / length, depth / length
