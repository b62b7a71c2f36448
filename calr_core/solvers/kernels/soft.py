"""Soft edges, for annealing. ``above`` has shape (cuts, rows), and says how far each row is above a cut, from 0 to 1.

``columns`` has shape (predictors + 1, rows), and ``sides`` (areas, cuts), as in a Layout.
Arrays with an entry for each row are in single precision, which is twice as quick.
"""

import numpy as np

from calr_core.arrays import Array
from calr_core.solvers.kernels import kernel, kernel_with_free_sums

# A logit beyond this is as good as infinite, and would overflow in single precision.
STEEPEST = 15.0
# A row with less than this share in a function is left out of its fit.
LEAST_MEMBERSHIP = 1e-9
MOMENTUM = 0.6


@kernel_with_free_sums
def logits_of_below(to_cut: Array, position: Array, width: Array, columns: Array) -> Array:
    """Shape (cuts, rows): how many widths each row lies below each cut. A cut is its ``to_cut`` times its position."""
    logits = np.zeros((len(position), columns.shape[1]), dtype=np.float32)
    steepest = np.float32(STEEPEST)
    for cut in range(len(position)):
        own = logits[cut]
        for column in range(len(columns)):
            total = 0.0
            for k in range(len(columns)):
                total += to_cut[cut, column, k] * position[cut, k]
            weight = np.float32(total / width[cut])
            for row in range(len(own) if weight else 0):
                own[row] -= weight * columns[column, row]
        for row in range(len(own)):
            own[row] = min(max(own[row], -steepest), steepest)
    return logits


@kernel
def soft_shares(above: Array, sides: Array) -> Array:
    """Shape (functions, rows), for an ``above`` between 0 and 1: each area's product of facets, after the rest."""
    shares = np.ones((len(sides) + 1, above.shape[1]), dtype=np.float32)
    for area in range(len(sides)):
        share = shares[area + 1]
        for cut in range(len(above)):
            if sides[area, cut]:
                start = np.float32(sides[area, cut] > 0)
                slope = np.float32(-sides[area, cut])
                for row in range(len(share)):
                    # The floor keeps out denormal numbers, which are slow.
                    share[row] = max(share[row] * (start + slope * above[cut, row]), np.float32(1e-18))
        for row in range(len(share)):
            shares[0, row] = max(shares[0, row] - share[row], np.float32(1e-7))
    return shares


@kernel_with_free_sums
def soft_sums(shares: Array, likelihood: Array, products: Array) -> Array:
    """For each function, the sum of the rows' ``products``. A row is divided in proportion to share × likelihood."""
    sums = np.zeros((len(shares), products.shape[1]))
    for row in range(len(products)):
        total = 0.0
        for label in range(len(shares)):
            total += shares[label, row] * likelihood[label, row]
        for label in range(len(shares)):
            membership = shares[label, row] * likelihood[label, row] / total
            if membership > LEAST_MEMBERSHIP:
                for entry in range(products.shape[1]):
                    sums[label, entry] += membership * products[row, entry]
    return sums


@kernel_with_free_sums
def soft_gradient(
    above: Array, sides: Array, shares: Array, likelihood: Array, row_weights: Array, columns: Array
) -> Array:
    """Shape (cuts, predictors + 1): the slopes of the rows' weighted log(Σ share × likelihood) in each cut."""
    n = above.shape[1]
    total = np.zeros(n, dtype=np.float32)
    for label in range(len(shares)):
        for row in range(n):
            total[row] += shares[label, row] * likelihood[label, row]
    gains = np.empty((len(sides), n), dtype=np.float32)
    for area in range(len(sides)):
        for row in range(n):
            lead = likelihood[area + 1, row] - likelihood[0, row]
            gains[area, row] = row_weights[row] * shares[area + 1, row] * lead / total[row]

    gradient = np.empty((len(above), len(columns)))
    for cut in range(len(above)):
        # Each row's slope in the logit of being above this cut.
        pushes = np.zeros(n, dtype=np.float32)
        for area in range(len(sides)):
            if sides[area, cut]:
                wanted = np.float32(sides[area, cut] < 0)
                for row in range(n):
                    pushes[row] += gains[area, row] * (wanted - above[cut, row])
        for column in range(len(columns)):
            slope = np.float32(0)
            for row in range(n):
                slope += pushes[row] * columns[column, row]
            gradient[cut, column] = slope
    return gradient


@kernel
def take_a_step(
    gradient: Array, to_cut: Array, lengths: Array, position: Array, velocity: Array, recent_size: Array
) -> None:
    """Move each cut by about its one of the ``lengths``, with momentum. The last three arguments change in place."""
    p = position.shape[1]
    for cut in range(len(position)):
        slopes = np.zeros(p)
        outward = 0.0
        for k in range(p):
            for column in range(p):
                slopes[k] += gradient[cut, column] * to_cut[cut, column, k]
            outward += slopes[k] * position[cut, k]

        # Scaling a cut only sharpens it, which is the temperature's job.
        squared_size = slopes[0] ** 2
        for k in range(1, p):
            slopes[k] -= outward * position[cut, k]
            squared_size += slopes[k] ** 2

        # The gradient is scaled by its recent size, so that it does not set the length of a step.
        recent_size[cut] = max(np.sqrt(squared_size), 0.8 * recent_size[cut])
        squared_length = 0.0
        for k in range(p):
            velocity[cut, k] = MOMENTUM * velocity[cut, k] + slopes[k] / (recent_size[cut] + 1e-3)
            position[cut, k] += lengths[cut] * velocity[cut, k]
            squared_length += position[cut, k] ** 2 if k else 0.0
        for k in range(p):
            position[cut, k] /= np.sqrt(squared_length)
