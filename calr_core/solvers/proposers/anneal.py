"""Turning all cuts together: soften each to a sigmoid, follow the gradient, and cool."""

import numpy as np

from calr_core.arrays import Array
from calr_core.solvers.common.layout import Layout
from calr_core.solvers.proposers.directions import moments
from calr_core.solvers.scoring.fit import SharedFit

# The objective changes with every temperature, which rules out the usual optimisers. So the steps have momentum.
MOMENTUM = 0.6
# A logit beyond this is as good as infinite, and would overflow in single precision.
STEEPEST = 15.0
# A row weighs a plane by exp(-SHARPNESS × squared error / MSE). Among close planes that gives the expected
# squared error, and across a jump it gives a mixture's likelihood.
SHARPNESS = 0.04
# A plane's log likelihood for a row is at most this much below that of the row's best plane.
MOST_EXCESS = 8.0
# The regression is fitted again after so many steps.
STEPS_TO_A_REFIT = 8


def turnable_cuts(fit: SharedFit) -> list[int]:
    """The cuts that use only predictors which may be mixed."""
    others = np.delete(fit.layout.cuts, np.append(0, fit.rows.mixable), axis=1)
    return np.flatnonzero(~others.any(axis=1)).tolist()


def annealed(fit: SharedFit, temperatures: Array, dense: bool, most_rows: int, stride: float = 0.9) -> SharedFit:
    """The fit after one step at each temperature, which is an edge's width as a share of the depth of its rows.

    An area's weight on a row is the product of its facets' sigmoids, and the default takes the rest.
    With ``dense`` a cut may take up any predictor; without, it keeps to its own.
    A step is about ``stride`` times the edge's width. Only the first ``most_rows`` steer it, and they are a sample.
    """
    moving = turnable_cuts(fit)
    if not moving:
        return fit
    sides = fit.layout.sides
    columns = fit.rows.mixable_columns[:, :most_rows]
    own = np.ix_(np.array(moving), np.append(0, fit.rows.mixable))
    cuts = fit.layout.cuts.copy()

    # Each cut moves in coordinates of its own, in which a step of one size turns it equally far in any direction.
    decided = [np.not_equal(*fit.either_side(index)[:, :most_rows]) for index in moving]
    frames = [_frame(columns, cut, rows, dense) for cut, rows in zip(cuts[own], decided, strict=True)]
    to_cut, position, depth = (np.array(part) for part in zip(*frames, strict=True))
    velocity = np.zeros_like(position)
    recent_size = np.zeros(len(position))

    columns = columns.astype(np.float32)
    above = fit.above[:, :most_rows].astype(np.float32)
    likelihood = _likelihood(fit, most_rows)
    for step, temperature in enumerate(temperatures, 1):
        width = temperature * depth
        soft_cuts = (to_cut @ (position / width[:, None])[..., None])[..., 0]
        above[moving] = _sigmoid_of_minus(-soft_cuts.astype(np.float32) @ columns)
        gradient = ((slopes_in_logits(above, sides, likelihood)[moving] @ columns.T)[:, None] @ to_cut)[:, 0]
        # Scaling a cut only sharpens it, which is the temperature's job.
        gradient[:, 1:] -= (gradient * position).sum(axis=1, keepdims=True) * position[:, 1:]

        # The gradient is scaled by its recent size, so that the edge's width alone sets the length of a step.
        recent_size = np.maximum(np.linalg.norm(gradient, axis=1), 0.8 * recent_size)
        velocity = MOMENTUM * velocity + gradient / (recent_size[:, None] + 1e-3)
        position = position + stride * width[:, None] * velocity
        position /= np.linalg.norm(position[:, 1:], axis=1, keepdims=True)

        if step % STEPS_TO_A_REFIT == 0 or step == len(temperatures):
            turned = (to_cut @ position[..., None])[..., 0]
            cuts[own] = turned / np.linalg.norm(turned[:, 1:], axis=1, keepdims=True)
            fit = fit.neighbour(Layout(cuts.copy(), sides))
            likelihood = _likelihood(fit, most_rows)
    return fit


def slopes_in_logits(above: Array, sides: Array, likelihood: Array) -> Array:
    """Shape (cuts, rows): the slope of log(Σ weight × likelihood) over the regions, in the logit of ``above``.

    ``above`` has shape (cuts, rows), and lies between 0 and 1. ``likelihood`` has shape (regions, rows).
    """
    below = 1 - above
    weights = np.array([above[side < 0].prod(axis=0) * below[side > 0].prod(axis=0) for side in sides])
    # The floor keeps out denormal numbers, which are slow.
    weights = np.maximum(weights, 1e-18)
    gains = weights * (likelihood[1:] - likelihood[0])
    gains /= likelihood[0] + gains.sum(axis=0)
    lies_above = (sides < 0).T.astype(np.float32)
    is_a_facet = (sides != 0).T.astype(np.float32)
    return lies_above @ gains - above * (is_a_facet @ gains)


def _sigmoid_of_minus(logits: Array) -> Array:
    """1 / (1 + exp(logits)), worked out in place, since new arrays of this size take longer than the sums do."""
    np.exp(logits.clip(-STEEPEST, STEEPEST, out=logits), out=logits)
    logits += 1
    return np.divide(1, logits, out=logits)


def _likelihood(fit: SharedFit, most_rows: int) -> Array:
    """Relative to each row's best plane, and bounded so that one row cannot rule a cut."""
    cost = fit.cost[:, :most_rows]
    shortfall = (cost.min(axis=0) - cost) * (SHARPNESS / fit.dispersion)
    return np.exp(shortfall.clip(min=-MOST_EXCESS).astype(np.float32))


def _frame(columns: Array, cut: Array, is_decided: Array, dense: bool) -> tuple[Array, Array, float]:
    """Coordinates in which the rows near a cut are uncorrelated, with a mean of 0 and a deviation of 1.

    Returns the matrix that turns a position there back into a cut, the cut's own position, and the depth: the mean
    distance from the cut of the rows on its thinner side.
    """
    size = len(cut)
    Z = (columns[1:].compress(is_decided, axis=1) if np.count_nonzero(is_decided) > size + 1 else columns[1:]).T
    heights = cut[0] + Z @ cut[1:]
    depths = [
        np.abs(side).mean() for side in (heights.compress(heights <= 0), heights.compress(heights > 0)) if len(side)
    ]
    depth = max(min(depths), 0.1 * max(depths), 1e-9)
    nearness = 1 / (1 + (heights / depth) ** 2)
    centre, covariance = moments(Z, nearness)

    used = np.flatnonzero((cut[1:] != 0) | (dense & (covariance.diagonal() > 1e-7)))
    root = np.linalg.cholesky(covariance[np.ix_(used, used)]).T

    to_cut = np.zeros((size, size))
    to_cut[np.ix_(used + 1, used + 1)] = np.linalg.inv(root)
    to_cut[0] = -centre @ to_cut[1:]
    to_cut[0, 0] = 1
    position = np.zeros(size)
    position[0] = cut[0] + centre @ cut[1:]
    position[used + 1] = root @ cut[1:][used]
    length = np.linalg.norm(position[1:])
    return to_cut, position / length, depth / length
