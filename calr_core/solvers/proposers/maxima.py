"""Fitting the largest, or the least, of a few planes, by least-squares partitioning (Magnani and Boyd 2009)."""

import numpy as np

from calr_core.arrays import Array

RANDOM_STARTS = 6
ROUNDS = 24
# After these rounds only so many of the best starts go on.
SURVIVORS = {3: 8, 8: 3}
# A piece with a smaller share of the rows would only chase the extreme ones.
LEAST_SHARE = 0.08


def best_maximum(
    columns: Array, target: Array, weights: Array, slopes: Array, count: int, rng: np.random.Generator
) -> Array | None:
    """``count`` planes whose largest fits the target, or fits its negative. None if no start keeps enough rows.

    ``columns`` has shape (terms, rows), with the ones first. ``slopes`` is one more direction to start from.
    Each round gives each row to its largest plane, and refits each plane to its rows. All starts run side by side.
    """
    terms, rows = columns.shape
    with_target = np.vstack([columns, target])
    products = (columns[:, None] * with_target * weights).reshape(-1, rows).T
    starts = _starts(columns[1:], slopes, count, rng)
    planes = np.vstack([starts, starts])
    # The least of some planes is the negative of the largest of their negatives.
    orientation = np.repeat([1.0, -1.0], len(starts))
    best = None
    least_error = np.inf
    for step in range(ROUNDS):
        heights = planes @ columns
        top = heights.max(axis=1)
        members = heights == top[:, None]
        has_enough_rows = members.sum(axis=2).min(axis=1) >= max(3 * terms, LEAST_SHARE * rows)
        errors = (orientation[:, None] * top - target) ** 2 @ weights
        errors[~has_enough_rows] = np.inf
        if step > 0 and errors.min() < least_error:
            best = planes[errors.argmin()]
            least_error = errors.min()

        going_on = min(has_enough_rows.sum(), SURVIVORS.get(step, len(planes)))
        if not going_on:
            break
        kept = np.argsort(errors, kind="stable")[:going_on]
        orientation = orientation[kept]
        sums = (members[kept].reshape(-1, rows).astype(float) @ products).reshape(going_on, count, terms, terms + 1)
        # A trace of ridge gives the slope 0 to a predictor that is constant in a piece.
        refitted = np.linalg.solve(sums[..., :-1] + 1e-6 * np.eye(terms), sums[..., -1:])[..., 0]
        refitted *= orientation[:, None, None]
        # Full steps tend to swing between two partitions.
        planes = (planes[kept] + refitted) / 2 if step > 0 else refitted
    return best


def _starts(predictors: Array, slopes: Array, count: int, rng: np.random.Generator) -> Array:
    """Shape (starts, count, terms): planes whose largest gives a first partition.

    Most part the rows into slabs along one predictor, or along the ``slopes``. The others are random.
    """
    slabs = []
    for direction in np.vstack([np.eye(len(predictors)), slopes]):
        edges = np.quantile(direction @ predictors, np.arange(1, count) / count)
        intercepts = -np.append(0, edges.cumsum())
        slabs.append(np.column_stack([intercepts, np.outer(np.arange(count), direction)]))
    random = rng.normal(size=(RANDOM_STARTS, count, len(predictors) + 1))
    random[..., 0] = 0
    return np.vstack([slabs, random])
