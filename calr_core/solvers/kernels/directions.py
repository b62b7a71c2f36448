"""The spread of weighted rows, and directions among them that use fewer predictors."""

import numpy as np

from calr_core.arrays import Array
from calr_core.solvers.kernels import kernel, kernel_with_free_sums


@kernel_with_free_sums
def moments(Z: Array, weights: Array) -> tuple[Array, Array]:
    """The weighted mean and an invertible covariance."""
    n, d = Z.shape
    shares = weights / weights.sum()
    centre = np.empty(d)
    covariance = np.empty((d, d))
    centred = np.empty((d, n))
    for i in range(d):
        mean = 0.0
        for row in range(n):
            centred[i, row] = Z[row, i]
        for row in range(n):
            mean += shares[row] * centred[i, row]
        for row in range(n):
            centred[i, row] -= mean
        centre[i] = mean
        for j in range(i + 1):
            total = 0.0
            for row in range(n):
                total += shares[row] * centred[i, row] * centred[j, row]
            covariance[i, j] = covariance[j, i] = total
        covariance[i, i] += 1e-3 * covariance[i, i] + 1e-8
    return centre, covariance


@kernel
def ever_sparser(weights: Array, inverse: Array) -> Array:
    """The weights, and then after each step of backward elimination. ``inverse`` is that of the rows' covariance.

    At each step the weight that matters least goes, and the others make up for it. Both arguments are used up.
    """
    size = len(weights)
    steps = np.zeros((size, size))
    is_left = np.ones(size, dtype=np.bool_)
    for step in range(size):
        weakest = 0
        least = np.inf
        for i in range(size):
            if is_left[i]:
                steps[step, i] = weights[i]
                if weights[i] ** 2 / inverse[i, i] < least:
                    weakest = i
                    least = weights[i] ** 2 / inverse[i, i]
        # Sweep the weakest predictor out of the weights and out of the inverse.
        is_left[weakest] = False
        for i in range(size):
            if is_left[i]:
                share = inverse[weakest, i] / inverse[weakest, weakest]
                weights[i] -= share * weights[weakest]
                for j in range(size):
                    inverse[i, j] -= share * inverse[weakest, j]
    return steps
