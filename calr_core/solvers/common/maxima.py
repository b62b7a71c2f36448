"""Fitting the largest, or the least, of a few planes, by least-squares partitioning (Magnani and Boyd 2009)."""

import numpy as np

from calr_core.arrays import Array
from calr_core.solvers.common.layout import Layout
from calr_core.solvers.common.space import Space
from calr_core.solvers.kernels.sums import group_sums

MOST_PLANES = 3
RANDOM_STARTS = 6
ROUNDS = 24
# After these rounds only so many of the best starts go on.
SURVIVORS = {3: 8, 8: 3}
# A piece with a smaller share of the rows would only chase the extreme ones.
LEAST_SHARE = 0.08


def best_maximum(space: Space, count: int, rng: np.random.Generator) -> Array | None:
    """``count`` planes whose largest fits the target, or fits its negative. None if no start keeps enough rows.

    Each round gives each row to its largest plane, and refits each plane to its rows. All starts run side by side.
    """
    starts = _starts(space, count, rng)
    planes = np.vstack([starts, starts])
    # The least of some planes is the negative of the largest of their negatives.
    orientation = np.repeat([1.0, -1.0], len(starts))
    fewest_rows = max(space.min_rows, 3 * space.p, LEAST_SHARE * space.n)
    best = None
    least_error = np.inf
    for step in range(ROUNDS):
        heights = planes @ space.columns
        top = heights.max(axis=1)
        # This is the argmax over planes, which NumPy is slow to take along so short an axis.
        labels = np.max([(heights[:, k] == top) * np.int16(k) for k in range(1, count)], axis=0)
        sums = group_sums(space.products, labels, count)
        has_enough_rows = sums[..., -1].min(axis=1) >= fewest_rows
        errors = (orientation[:, None] * top - space.t) ** 2 @ space.weights
        errors[~has_enough_rows] = np.inf
        if step > 0 and errors.min() < least_error:
            best = planes[errors.argmin()]
            least_error = errors.min()

        refitted = space.planes(sums.reshape(-1, sums.shape[2])).reshape(planes.shape)
        refitted = orientation[:, None, None] * refitted
        # Full steps tend to swing between two partitions.
        planes = (planes + refitted) / 2 if step > 0 else refitted

        going_on = min(has_enough_rows.sum(), SURVIVORS.get(step, len(planes)))
        if not going_on:
            break
        kept = np.argsort(errors, kind="stable")[:going_on]
        planes = planes[kept]
        orientation = orientation[kept]
    return best


def crossing_layout(planes: Array) -> Layout:
    """An area where each plane is the largest, with a cut for each pair. The first plane is the default's."""
    first, second = np.triu_indices(len(planes), 1)
    areas = np.arange(1, len(planes))[:, None]
    sides = (areas == first) - 1.0 * (areas == second)
    return Layout(planes[second] - planes[first], sides, bent=True)


def _starts(space: Space, count: int, rng: np.random.Generator) -> Array:
    """Shape (starts, count, p): planes whose largest gives a first partition.

    Most part the rows into slabs along one predictor, or along the slope of one plane. The others are random.
    """
    overall_slope = space.planes(space.products.sum(axis=0)[None])[:, 1:] * space.mixable
    slabs = []
    for direction in np.vstack([np.eye(space.d)[space.mixable], overall_slope]):
        edges = np.quantile(space.Z @ direction, np.arange(1, count) / count)
        intercepts = -np.append(0, edges.cumsum())
        slabs.append(np.column_stack([intercepts, np.outer(np.arange(count), direction)]))
    random = rng.normal(size=(RANDOM_STARTS, count, space.p)) * np.append(0, space.mixable)
    return np.vstack([slabs, random])
