"""Layouts with no jumps: the largest, or the least, of a few planes. Their edges lie where the planes cross, so they
add no numbers to estimate, and on small noisy tables that predicts better than edges placed freely."""

import numpy as np

from calr_core.arrays import Array
from calr_core.solvers.kernels.sums import group_sums
from calr_core.solvers.layout import Layout
from calr_core.solvers.slanted.cuts import moments, sparser_directions
from calr_core.solvers.slanted.fit import Fit
from calr_core.solvers.slanted.space import Space

MOST_PLANES = 3
RANDOM_STARTS, ROUNDS = 6, 24
# After these rounds only so many of the best starts go on.
SURVIVORS = {3: 8, 8: 3}
# A piece with fewer of the rows chases the extreme ones.
LEAST_SHARE = 0.08
# An edge sheds predictors while what is left of it explains this share of its variance, unless the error grows
# by more than this factor.
KEPT_VARIANCE, TOLERATED_MSE = 0.99, 1.05


def bent_fit(space: Space, count: int, rng: np.random.Generator) -> Fit | None:
    """The best layout of ``count`` planes that meet at their edges, if any keeps enough rows for each."""
    planes = best_maximum(space, count, rng)
    if planes is None:
        return None
    planes = planes[np.argsort(-np.bincount((planes @ space.columns).argmax(axis=0), minlength=count), kind="stable")]
    crossings, signs = (layout := crossing_layout(planes)).cuts, layout.signs
    if not (crossings[:, 1:] * space.mixable).any(axis=1).all():
        return None
    spread = moments(space.Z, np.ones(space.n))[1]
    simple, exact = (
        Fit(space, Layout(np.array([_simplified(space, spread, cut, share) for cut in crossings]), signs, bent=True))
        for share in (KEPT_VARIANCE, 1 - 1e-5)
    )
    return simple if simple.mse < TOLERATED_MSE * exact.mse else exact


def crossing_layout(planes: Array) -> Layout:
    """Where each plane is the largest. The first is the default's."""
    first, second = np.triu_indices(len(planes), 1)
    areas = np.arange(1, len(planes))[:, None]
    return Layout(planes[second] - planes[first], (areas == first) - 1.0 * (areas == second), bent=True)


def _starts(space: Space, count: int, rng: np.random.Generator) -> Array:
    """Shape (starts, count, p): planes whose largest gives a first partition. Most make slabs along one direction."""
    slope = space.planes(space.products.sum(axis=0)[None])[:, 1:] * space.mixable
    starts = []
    for direction in np.vstack([np.eye(space.d)[space.mixable], slope]):
        edges = np.quantile(space.Z @ direction, np.arange(1, count) / count)
        starts.append(np.column_stack([-np.append(0, edges.cumsum()), np.outer(np.arange(count), direction)]))
    return np.vstack([starts, rng.normal(size=(RANDOM_STARTS, count, space.p)) * np.append(0, space.mixable)])


def best_maximum(space: Space, count: int, rng: np.random.Generator) -> Array | None:
    """Alternate between each row's largest plane and each plane's fit, for the target and for its negative."""
    starts = _starts(space, count, rng)
    planes, sign = np.vstack([starts, starts]), np.repeat([1.0, -1.0], len(starts))
    fewest = max(space.min_rows, 3 * space.p, LEAST_SHARE * space.n)
    best, least = None, np.inf
    for step in range(ROUNDS):
        heights = planes @ space.columns
        top = heights.max(axis=1)
        highest = np.max([(heights[:, k] == top) * np.int16(k) for k in range(1, count)], axis=0)
        sums = group_sums(space.products, highest, count)
        valid = sums[..., -1].min(axis=1) >= fewest
        errors = np.where(valid, (sign[:, None] * top - space.t) ** 2 @ space.weights, np.inf)
        if step and errors.min() < least:
            best, least = planes[errors.argmin()], errors.min()
        fitted = sign[:, None, None] * space.planes(sums.reshape(-1, sums.shape[2])).reshape(planes.shape)
        # Full steps tend to swing between two partitions.
        planes = (planes + fitted) / 2 if step else fitted
        kept = np.argsort(errors, kind="stable")[: min(valid.sum(), SURVIVORS.get(step, len(valid)))]
        if not len(kept):
            break
        planes, sign = planes[kept], sign[kept]
    return best


def _simplified(space: Space, spread: Array, cut: Array, share: float) -> Array:
    """The cut on as few predictors as leave it nearly where it was, and on none that is two-valued."""
    options = sparser_directions(cut[1:] * space.mixable, spread)
    variances = ((options @ spread) * options).sum(axis=1)
    weights = options[np.flatnonzero(variances >= share * variances[0])[-1]]
    heights = cut @ space.columns
    ordered = np.sort(space.Z @ weights)
    place = int(np.clip((heights <= 0).sum(), 1, space.n - 1))
    return np.append(-ordered[place - 1 : place + 1].mean(), weights) / np.linalg.norm(weights)
