"""Least squares from sums. A row of sums is the lower triangle of Σ w (1, z, t)(1, z, t)ᵀ, then the rows' count.

Here z holds a row's standardised predictors, t is its standardised target, and w its weight. ``p`` counts a plane's
coefficients. Entry (i, j) of the triangle is at i (i + 1) / 2 + j.
"""

import numpy as np

from calr_core.arrays import Array
from calr_core.solvers.kernels import kernel

# Gives the slope 0 to a predictor that is constant in an area, and is too small to bias the others.
RIDGE = 1e-6
# So many fits are worked on side by side: enough for the vector unit, and few enough for the processor's cache.
BLOCK = 40


@kernel
def outer_products(values: Array, weights: Array) -> Array:
    """A row of sums for each row of ``values``, which holds (1, z, t)."""
    n, size = values.shape
    # The last entry stays 1, so that a sum of these rows counts them.
    products = np.ones((n, size * (size + 1) // 2 + 1))
    for row in range(n):
        entry = 0
        for i in range(size):
            weighted = weights[row] * values[row, i]
            for j in range(i + 1):
                products[row, entry + j] = weighted * values[row, j]
            entry += i + 1
    return products


@kernel
def group_sums(products: Array, groups: Array, count: int) -> Array:
    """Shape (groupings, count, q). Each row of ``groups`` gives every row's group; -1 in the first leaves a row out."""
    sums = np.zeros((len(groups), count, products.shape[1]))
    for row in range(len(products)):
        if groups[0, row] >= 0:
            for grouping in range(len(groups)):
                group = groups[grouping, row]
                for entry in range(products.shape[1]):
                    sums[grouping, group, entry] += products[row, entry]
    return sums


@kernel
def accumulated(sums: Array) -> Array:
    """Add to each group's sums those of the groups before it, in place."""
    for groups in sums:
        for group in range(1, len(groups)):
            this = groups[group]
            last = groups[group - 1]
            for entry in range(len(this)):
                this[entry] += last[entry]
    return sums


@kernel
def squared_errors(sums: Array, p: int) -> tuple[Array, Array]:
    """The squared error of each row's plane, and its number of coefficients, by Gaussian elimination.

    A block of fits is eliminated side by side, so that the processor's vector unit does several at once.
    """
    errors = np.empty(len(sums))
    ranks = np.zeros(len(sums))
    block = np.ones((sums.shape[1], BLOCK))
    factor = np.empty(BLOCK)
    for first in range(0, len(sums), BLOCK):
        size = min(BLOCK, len(sums) - first)
        for fit in range(size):
            for entry in range(sums.shape[1]):
                block[entry, fit] = sums[first + fit, entry]
        for step in range(p):
            # This is the diagonal entry (step, step).
            pivot = block[step * (step + 3) // 2]
            for fit in range(size):
                ranks[first + fit] += pivot[fit] > 1e-3
            for i in range(step + 1, p + 1):
                for fit in range(BLOCK):
                    factor[fit] = block[i * (i + 1) // 2 + step, fit] / (abs(pivot[fit]) + 1e-3 * RIDGE)
                for j in range(step + 1, i + 1):
                    target = block[i * (i + 1) // 2 + j]
                    source = block[j * (j + 1) // 2 + step]
                    for fit in range(len(target)):
                        target[fit] -= factor[fit] * source[fit]
        for fit in range(size):
            # What is left of the target's diagonal entry is the squared error.
            errors[first + fit] = max(block[p * (p + 3) // 2, fit], 0.0)
    return errors, ranks


@kernel
def expected_errors(sums: Array, p: int) -> Array:
    """Each fit's squared error, raised to about what leaving rows out would give."""
    errors, ranks = squared_errors(sums, p)
    for fit in range(len(sums)):
        errors[fit] *= (sums[fit, -1] / max(sums[fit, -1] - ranks[fit], 0.5)) ** 2
    return errors


@kernel
def split_changes(taken: Array, whole: Array, p: int, least: int) -> Array:
    """How the expected error changes when each of ``taken`` leaves ``whole``; inf if it repeats or a part is small."""
    ways, places, q = taken.shape
    change = np.full((ways, places), np.inf)
    parts = np.empty((2 * places + 1, q))
    for way in range(ways):
        # Skip a place that takes the same rows as the one before it, or that leaves a part too small.
        used = [at for at in range(places) if at == 0 or taken[way, at, -1] != taken[way, at - 1, -1]]
        used = [at for at in used if least <= taken[way, at, -1] <= whole[-1] - least]
        for entry in range(q):
            parts[0, entry] = whole[entry]
        for k, at in enumerate(used):
            for entry in range(q):
                parts[2 * k + 1, entry] = taken[way, at, entry]
                parts[2 * k + 2, entry] = whole[entry] - taken[way, at, entry]
        errors = expected_errors(parts[: 2 * len(used) + 1], p)
        for k, at in enumerate(used):
            change[way, at] = errors[2 * k + 1] + errors[2 * k + 2] - errors[0]
    return change


@kernel
def solved(sums: Array, p: int) -> tuple[Array, Array]:
    """Each row's plane, and the inverse of its predictors' cross-products, by the sweep operator."""
    planes = np.empty((len(sums), p))
    inverses = np.empty((len(sums), p, p))
    matrix = np.empty((p + 1, p + 1))
    for fit in range(len(sums)):
        for i in range(p + 1):
            for j in range(i + 1):
                matrix[i, j] = matrix[j, i] = sums[fit, i * (i + 1) // 2 + j]
            matrix[i, i] += RIDGE if i else 1e-3 * RIDGE
        for step in range(p):
            pivot = matrix[step, step]
            matrix[step, step] = 1.0
            for j in range(p + 1):
                matrix[step, j] /= pivot
            for i in range(p):
                if i != step:
                    factor = matrix[i, step]
                    matrix[i, step] = 0.0
                    for j in range(p + 1):
                        matrix[i, j] -= factor * matrix[step, j]
        for i in range(p):
            planes[fit, i] = matrix[i, p]
            for j in range(p):
                inverses[fit, i, j] = matrix[i, j]
    return planes, inverses


@kernel
def own_errors(columns: Array, t: Array, weights: Array, labels: Array, planes: Array, inverses: Array) -> Array:
    """Shape (2, rows): each row's weighted squared error in its own fit, and what it would be if left out of it.

    A fit's rows are gathered into blocks, so that the vector unit works on many at once.
    """
    p, n = columns.shape
    errors = np.empty((2, len(t)))
    rows = np.empty(n + 1, dtype=np.intp)
    block = np.empty((p, 4 * BLOCK))
    residual = np.empty(4 * BLOCK)
    leverage = np.empty(4 * BLOCK)
    partial = np.empty(4 * BLOCK)
    for fit in range(len(planes)):
        count = 0
        for row in range(n):
            rows[count] = row
            count += labels[row] == fit
        for first in range(0, count, 4 * BLOCK):
            own = rows[first : min(first + 4 * BLOCK, count)]
            for k in range(len(own)):
                residual[k] = t[own[k]]
                leverage[k] = 0.0
            # Add up each row's prediction, and its leverage xᵀ (XᵀWX)⁻¹ x, one predictor at a time.
            for i in range(p):
                slope = planes[fit, i]
                diagonal = inverses[fit, i, i]
                for k in range(len(own)):
                    block[i, k] = columns[i, own[k]]
                for k in range(len(own)):
                    residual[k] -= slope * block[i, k]
                    partial[k] = diagonal * block[i, k]
                for j in range(i):
                    twice = 2 * inverses[fit, i, j]
                    for k in range(len(own)):
                        partial[k] += twice * block[j, k]
                for k in range(len(own)):
                    leverage[k] += partial[k] * block[i, k]
            # Leaving a row out divides its residual by 1 - leverage.
            for k, row in enumerate(own):
                errors[0, row] = weights[row] * residual[k] ** 2
                errors[1, row] = errors[0, row] / max(1 - weights[row] * leverage[k], 1e-9) ** 2
    return errors
