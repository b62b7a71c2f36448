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
    n_terms = len(columns)
    n_groups = len(between)
    target = grams.shape[1] - 1
    # Each row of the factor has an entry for every term, and a last one for the target.
    factor = np.zeros((n_groups + forced + len(shares), n_terms + 1))
    factor[:n_groups] = between

    # Each term's sum of squares, and its product with the target. Both shrink as other terms are projected out.
    # The last entry is the target's, so its sum of squares is the squared error.
    squares = np.zeros(n_terms + 1)
    with_target = np.zeros(n_terms + 1)
    for region in range(len(grams)):
        gram = grams[region]
        squares[n_terms] += gram[target, target]
        for term in range(n_terms):
            if supports[region, term]:
                column = columns[term]
                origin = origins[term]
                squares[term] += gram[column, column] - origin * (2 * gram[column, 0] - origin * gram[0, 0])
                with_target[term] += gram[column, target] - origin * gram[0, target]
    collinear_below = COLLINEAR_SHARE * squares + 1e-12 * grams[:, 0, 0].sum()
    # The groups' levels are projected out first.
    for group in range(n_groups):
        for term in range(n_terms + 1):
            squares[term] -= factor[group, term] ** 2
            with_target[term] -= factor[group, term] * factor[group, n_terms]

    taken = np.empty(forced + len(shares), dtype=np.intp)
    n_taken = 0
    are_all_tried = False
    for turn in range(forced + len(shares)):
        best = turn
        if turn >= forced:
            best = -1
            gain = shares[turn - forced]
            error = max(squares[n_terms], floor)
            while best < 0:
                for term in range(forced, n_terms):
                    if squares[term] > collinear_below[term] and (early[term] or are_all_tried):
                        fall = with_target[term] ** 2 / squares[term]
                        ratio = fall / max(error - fall, floor)
                        # The first comparison follows from the second, and saves most of the logarithms.
                        if ratio > gain * markups[term] and np.log1p(ratio) > TIE * gain * markups[term]:
                            best = term
                            gain = np.log1p(ratio) / markups[term]
                if are_all_tried:
                    break
                # Once no early term pays, all terms compete.
                are_all_tried = best < 0
            if best < 0:
                break
        elif squares[best] <= collinear_below[best]:
            continue

        # The chosen term's row of the factor begins as its products with every term and with the target.
        row = factor[n_groups + n_taken]
        for region in range(len(grams)):
            if supports[region, best]:
                with_best = grams[region, columns[best]]
                with_ones = grams[region, 0]
                origin = origins[best]
                level = with_best[0] - origin * with_ones[0]
                for term in range(n_terms):
                    product = with_best[columns[term]] - origin * with_ones[columns[term]] - origins[term] * level
                    row[term] += supports[region, term] * product
                row[n_terms] += with_best[target] - origin * with_ones[target]

        # Take out what the earlier terms explain, scale the row, and project it out of every term.
        for earlier in range(n_groups + n_taken):
            before = factor[earlier]
            overlap = before[best]
            for term in range(n_terms + 1):
                row[term] -= overlap * before[term]
        scale = 1 / np.sqrt(squares[best])
        explained = row[n_terms] * scale
        for term in range(n_terms + 1):
            row[term] *= scale
            squares[term] -= row[term] ** 2
            with_target[term] -= row[term] * explained
        squares[best] = 0.0
        taken[n_taken] = best
        n_taken += 1

    triangle = np.zeros((n_taken, n_taken))
    coordinates = np.empty(n_taken)
    for i in range(n_taken):
        coordinates[i] = factor[n_groups + i, n_terms]
        for j in range(i, n_taken):
            triangle[i, j] = factor[n_groups + i, taken[j]]
    return taken[:n_taken], triangle, coordinates, max(squares[n_terms], 0.0)


@kernel
def backward_elimination(triangle: Array, coordinates: Array, first: int, markups: Array) -> tuple[Array, Array]:
    """The order in which the terms from ``first`` on would leave, weakest first, and each one's rise in error."""
    size = len(coordinates) - first

    # ``root`` is the inverse of the triangle's last block, by back substitution.
    root = np.zeros((size, size))
    for i in range(size - 1, -1, -1):
        root[i, i] = 1.0
        for j in range(i + 1, size):
            for k in range(j, size):
                root[i, k] -= triangle[first + i, first + j] * root[j, k]
        for k in range(i, size):
            root[i, k] /= triangle[first + i, first + i]

    # From it follow the coefficients, and the inverse of the terms' cross-products.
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
            # This is how much the squared error rises if the term leaves.
            rise = coefficients[term] ** 2 / abs(inverse[term, term])
            if is_in[term] and rise / markups[first + term] <= TIE * least:
                order[turn] = term
                rises[turn] = rise
                least = rise / markups[first + term]
        weakest = order[turn]
        is_in[weakest] = False
        # Sweep the weakest term out, so that the others need no refit.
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

    # Solve for the terms that stay, by back substitution.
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

    # ``first`` counts the forced terms that were taken. A collinear one was not.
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

    # Drop the terms in that order, and remember where the score was least.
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

    # Refit without the dropped terms, and close the gaps that they leave.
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
