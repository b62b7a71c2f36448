"""Stepwise regression from each region's cross-products. The terms are as in ``regression.terms.Terms``.

``grams`` has shape (regions, columns, columns), for a table whose first column holds ones and whose last is the target.
``between`` has a row for each group. Its cross-products are the part of the table's that the groups' levels explain.
"""

import numpy as np

from calr_core.arrays import Array
from calr_core.solvers.kernels import kernel

# A term is collinear when those before it explain all but this share of its sum of squares.
COLLINEAR_SHARE = 1e-9
# Of two terms that gain the same but for rounding, the earlier is taken.
TIE = 1 + 1e-7


@kernel
def forward_selection(
    grams: Array,
    supports: Array,
    columns: Array,
    origins: Array,
    between: Array,
    forced: int,
    early: Array,
    markups: Array,
    shares: Array,
    floor: float,
) -> tuple[Array, Array, Array, float]:
    """Take the first ``forced`` terms, and then one by one the term that lowers the squared error most.

    The ``early`` terms are tried before all others.
    A term's gain is divided by its markup. The k-th further term must then gain ``shares[k]``. A gain is the fall in
    the log of the squared error, which counts as ``floor`` at least.
    Returns the terms taken, the Cholesky factor of their cross-products, the target's coordinates in that factor's
    basis, and the squared error.
    """
    count = len(columns)
    groups = len(between)
    target = grams.shape[1] - 1
    # Each row of the factor has an entry for every term, and a last one for the target.
    factor = np.zeros((groups + forced + len(shares), count + 1))
    factor[:groups] = between
    own = np.zeros(count + 1)
    crossed = np.zeros(count + 1)
    for region in range(len(grams)):
        gram = grams[region]
        own[count] += gram[target, target]
        for term in range(count):
            if supports[region, term]:
                column = columns[term]
                origin = origins[term]
                own[term] += gram[column, column] - origin * (2 * gram[column, 0] - origin * gram[0, 0])
                crossed[term] += gram[column, target] - origin * gram[0, target]
    least = COLLINEAR_SHARE * own + 1e-12 * grams[:, 0, 0].sum()
    for group in range(groups):
        for term in range(count + 1):
            own[term] -= factor[group, term] ** 2
            crossed[term] -= factor[group, term] * factor[group, count]

    taken = np.empty(forced + len(shares), dtype=np.intp)
    size = 0
    passes = 2
    for turn in range(forced + len(shares)):
        best = turn
        if turn >= forced:
            best = -1
            gain = shares[turn - forced]
            error = max(own[count], floor)
            while best < 0 and passes:
                for term in range(forced, count):
                    if own[term] > least[term] and (early[term] or passes == 1):
                        fall = crossed[term] ** 2 / own[term]
                        ratio = fall / max(error - fall, floor)
                        if ratio > gain * markups[term] and np.log1p(ratio) > TIE * gain * markups[term]:
                            best = term
                            gain = np.log1p(ratio) / markups[term]
                passes -= best < 0
            if best < 0:
                break
        elif own[best] <= least[best]:
            continue
        row = factor[groups + size]
        for region in range(len(grams)):
            if supports[region, best]:
                with_best = grams[region, columns[best]]
                with_ones = grams[region, 0]
                origin = origins[best]
                level = with_best[0] - origin * with_ones[0]
                for term in range(count):
                    product = with_best[columns[term]] - origin * with_ones[columns[term]] - origins[term] * level
                    row[term] += supports[region, term] * product
                row[count] += with_best[target] - origin * with_ones[target]
        for earlier in range(groups + size):
            before = factor[earlier]
            overlap = before[best]
            for term in range(count + 1):
                row[term] -= overlap * before[term]
        scale = 1 / np.sqrt(own[best])
        explained = row[count] * scale
        for term in range(count + 1):
            row[term] *= scale
            own[term] -= row[term] ** 2
            crossed[term] -= row[term] * explained
        own[best] = 0.0
        taken[size] = best
        size += 1

    triangle = np.zeros((size, size))
    coordinates = np.empty(size)
    for i in range(size):
        coordinates[i] = factor[groups + i, count]
        for j in range(i, size):
            triangle[i, j] = factor[groups + i, taken[j]]
    return taken[:size], triangle, coordinates, max(own[count], 0.0)


@kernel
def backward_elimination(triangle: Array, coordinates: Array, first: int, markups: Array) -> tuple[Array, Array]:
    """The order in which the terms from ``first`` on would leave, weakest first, and each one's rise in error."""
    size = len(coordinates) - first
    root = np.zeros((size, size))
    for i in range(size - 1, -1, -1):
        root[i, i] = 1.0
        for j in range(i + 1, size):
            for k in range(j, size):
                root[i, k] -= triangle[first + i, first + j] * root[j, k]
        for k in range(i, size):
            root[i, k] /= triangle[first + i, first + i]
    coefficients = np.zeros(size)
    inverse = np.zeros((size, size))
    for i in range(size):
        for k in range(i, size):
            coefficients[i] += root[i, k] * coordinates[first + k]
        for j in range(i + 1):
            total = 0.0
            for k in range(i, size):
                total += root[i, k] * root[j, k]
            inverse[i, j] = inverse[j, i] = total

    order = np.zeros(size, dtype=np.intp)
    rises = np.full(size, np.inf)
    is_in = np.ones(size, dtype=np.bool_)
    for turn in range(size):
        least = np.inf
        for term in range(size):
            rise = coefficients[term] ** 2 / abs(inverse[term, term])
            if is_in[term] and rise / markups[first + term] <= TIE * least:
                order[turn] = term
                rises[turn] = rise
                least = rise / markups[first + term]
        weakest = order[turn]
        is_in[weakest] = False
        for term in range(size):
            if is_in[term]:
                share = inverse[term, weakest] / inverse[weakest, weakest]
                coefficients[term] -= share * coefficients[weakest]
                for other in range(size):
                    inverse[term, other] -= share * inverse[weakest, other]
    return order + first, rises


@kernel
def coefficients_without(triangle: Array, coordinates: Array, dropped: Array) -> Array:
    """The least-squares coefficients, with those of the ``dropped`` terms held at 0."""
    size = len(coordinates)
    system = np.empty((size, size + 1))
    for i in range(size):
        for j in range(size):
            system[i, j] = triangle[i, j]
        system[i, size] = coordinates[i]
    is_in = np.ones(size, dtype=np.bool_)
    for term in dropped:
        is_in[term] = False
    # Givens rotations fold the row of each dropped term into the rows of the terms that stay.
    for term in dropped:
        for pivot in range(term + 1, size):
            if is_in[pivot] and system[term, pivot] != 0:
                length = np.hypot(system[pivot, pivot], system[term, pivot])
                cosine = system[pivot, pivot] / length
                sine = system[term, pivot] / length
                for j in range(pivot, size + 1):
                    upper = system[pivot, j]
                    lower = system[term, j]
                    system[pivot, j] = cosine * upper + sine * lower
                    system[term, j] = cosine * lower - sine * upper
    coefficients = np.zeros(size)
    for i in range(size - 1, -1, -1):
        if is_in[i]:
            left = system[i, size]
            for j in range(i + 1, size):
                left -= system[i, j] * coefficients[j]
            coefficients[i] = left / system[i, i]
    return coefficients


@kernel
def stepwise(
    grams: Array,
    supports: Array,
    columns: Array,
    origins: Array,
    between: Array,
    forced: int,
    early: Array,
    markups: Array,
    prices: Array,
    rows: int,
    floor: float,
) -> tuple[Array, Array, float, int, float]:
    """Forward selection at half price, since two terms may pay only together, and then backward elimination.

    It keeps the set with the least ``rows`` × log(squared error) + price. The k-th term beyond the forced ones costs
    ``prices[k]`` × its markup. Returns the terms, their coefficients, the squared error, and the number and the price
    of those that were not forced.
    """
    taken, triangle, coordinates, error = forward_selection(
        grams, supports, columns, origins, between, forced, early, markups, prices / (2 * rows), floor
    )
    first = 0
    own_markups = np.empty(len(taken))
    for k in range(len(taken)):
        first += taken[k] < forced
        own_markups[k] = markups[taken[k]]
    order, rises = backward_elimination(triangle, coordinates, first, own_markups)
    price = 0.0
    for turn in range(len(order)):
        # The last term to leave pays the first price.
        price += prices[len(order) - 1 - turn] * own_markups[order[turn]]
    drops = 0
    best_error = max(error, floor)
    best_price = price
    for turn in range(len(order)):
        error += rises[turn]
        price -= prices[len(order) - 1 - turn] * own_markups[order[turn]]
        if rows * np.log(max(error, floor) / best_error) < best_price - price:
            drops = turn + 1
            best_error = max(error, floor)
            best_price = price
    coefficients = coefficients_without(triangle, coordinates, order[:drops])
    for turn in range(drops):
        taken[order[turn]] = -1
    size = 0
    for k in range(len(taken)):
        if taken[k] >= 0:
            taken[size] = taken[k]
            coefficients[size] = coefficients[k]
            size += 1
    return taken[:size], coefficients[:size], best_error, len(order) - drops, best_price
