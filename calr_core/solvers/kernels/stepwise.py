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

    # Each term's sum of squares, and its product with the target. Both shrink as other terms are projected out.
    # The last entry is the target's, so its sum of squares is the squared error.
    squares = np.zeros(n_terms + 1)
    with_target = np.zeros(n_terms + 1)
    total_weight = 0.0
    for region in range(len(grams)):
        gram = grams[region]
        total_weight += gram[0, 0]
        squares[n_terms] += gram[target, target]
        for term in range(n_terms):
            if supports[region, term]:
                column = columns[term]
                origin = origins[term]
                squares[term] += gram[column, column] - origin * (2 * gram[column, 0] - origin * gram[0, 0])
                with_target[term] += gram[column, target] - origin * gram[0, target]
    collinear_below = np.zeros(n_terms)
    for term in range(n_terms):
        collinear_below[term] = COLLINEAR_SHARE * squares[term] + 1e-12 * total_weight
    # The groups' levels are projected out first.
    for group in range(n_groups):
        for term in range(n_terms + 1):
            factor[group, term] = between[group, term]
            squares[term] -= between[group, term] * between[group, term]
            with_target[term] -= between[group, term] * between[group, n_terms]

    taken = np.zeros(forced + len(shares), np.intp)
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
                        fall = with_target[term] * with_target[term] / squares[term]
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
            squares[term] -= row[term] * row[term]
            with_target[term] -= row[term] * explained
        squares[best] = 0.0
        taken[n_taken] = best
        n_taken += 1

    triangle = np.zeros((n_taken, n_taken))
    coordinates = np.zeros(n_taken)
    for i in range(n_taken):
        coordinates[i] = factor[n_groups + i, n_terms]
        for j in range(i, n_taken):
            triangle[i, j] = factor[n_groups + i, taken[j]]
    return taken[:n_taken], triangle, coordinates, max(squares[n_terms], 0.0)


@kernel
def backward_elimination(
    coefficients: Array, inverse: Array, markups: Array, prices: Array, rows: int, error: float, floor: float
) -> tuple[Array, float, float]:
    """Drop the terms one by one, weakest first, and keep the set with the least ``rows`` × log(error) + price.

    The arguments are those of the terms that may go, and the first two are overwritten. ``inverse`` is their part of
    the inverse cross-products. The k-th term costs ``prices[k]`` × its markup.
    Returns the terms that went, and the squared error and the price of the others.
    """
    size = len(coefficients)
    order = np.zeros(size, np.intp)
    rises = np.zeros(size)
    is_out = np.zeros(size, np.intp)
    price = 0.0
    for turn in range(size):
        least = np.inf
        for term in range(size):
            # This is how much the squared error rises if the term leaves.
            rise = coefficients[term] * coefficients[term] / abs(inverse[term, term])
            if not is_out[term] and rise / markups[term] <= TIE * least:
                order[turn] = term
                rises[turn] = rise
                least = rise / markups[term]
        weakest = order[turn]
        is_out[weakest] = 1
        # The last term to leave pays the first price.
        price += prices[size - 1 - turn] * markups[weakest]
        # Sweep the weakest term out, so that the others need no refit.
        for term in range(size):
            if not is_out[term]:
                share = inverse[term, weakest] / inverse[weakest, weakest]
                coefficients[term] -= share * coefficients[weakest]
                for other in range(size):
                    inverse[term, other] -= share * inverse[weakest, other]

    drops = 0
    best_error = max(error, floor)
    best_price = price
    for turn in range(size):
        error += rises[turn]
        price -= prices[size - 1 - turn] * markups[order[turn]]
        if rows * np.log(max(error, floor) / best_error) < best_price - price:
            drops = turn + 1
            best_error = max(error, floor)
            best_price = price
    return order[:drops], best_error, best_price
