"""What one more term would gain, for the ways to part a category's levels into two sets. ``scans.py`` has the notation.

``vectors`` has shape (rows, samples + measures). Its first ``samples`` columns are residuals of unit variance.
"""

import numpy as np

from calr_core.arrays import Array
from calr_core.solvers.kernels import kernel_with_free_sums

# These three are as in scans.py. They are not imported, since numba's cache would miss a change there.
LEAST_NEW = 1e-7
CONSTANT_SHARE = 1e-10
EQUAL_SHARE = 1e-7
# Of two levels whose estimates are this close, the earlier comes first. It also keeps a divisor from being 0.
TINY = 1e-9


@kernel_with_free_sums
def scan_category(
    inside: Array,
    levels: Array,
    n_levels: int,
    terms: Array,
    vectors: Array,
    samples: int,
    exact: bool,
    least: int,
    handicap: float,
    largest: Array,
) -> tuple[float, Array]:
    """Part the rows ``inside`` into two sets of ``levels``, each with ``least`` rows at least.

    For the step, and for each slope about the cell's mean, the levels are sorted by their own estimates and cut like a
    number (Fisher 1958). ``largest`` is raised to each sample's largest gain. Returns the data's best gain, and which
    levels its term holds in.
    """
    n_terms = terms.shape[1]
    n_vectors = vectors.shape[1]
    rows = np.empty(len(inside) + 1, np.intp)
    sizes = np.zeros(n_levels, np.intp)
    n_rows = 0
    for row in range(len(inside)):
        rows[n_rows] = row
        n_rows += inside[row]
        sizes[levels[row]] += inside[row]

    # For each level: each term's products with the vectors, ones and itself.
    products = np.zeros((n_levels, n_terms, n_vectors))
    moments = np.zeros((n_levels, 2, n_terms))
    own_terms = np.empty((n_rows, n_terms))
    own_vectors = np.empty((n_rows, n_vectors))
    for level in range(n_levels):
        size = 0
        for k in range(n_rows):
            row = rows[k]
            if levels[row] == level:
                for term in range(n_terms):
                    own_terms[size, term] = terms[row, term]
                    moments[level, 0, term] += terms[row, term] * terms[row, 0]
                    moments[level, 1, term] += terms[row, term] * terms[row, term]
                for column in range(n_vectors):
                    own_vectors[size, column] = vectors[row, column]
                size += 1
        if size:
            np.dot(own_terms[:size].T, own_vectors[:size], products[level])

    best = -np.inf
    best_set = np.zeros(n_levels, np.bool_)
    new = np.empty((n_levels, n_vectors))
    squared_lengths = np.empty(n_levels)
    overlaps = np.empty((n_levels, n_levels))
    order = np.empty(n_levels, np.intp)
    estimates = np.empty(n_levels)
    for term in range(n_terms):
        # Term 0 is the step. A slope is taken about the cell's weighted mean.
        weight = total = raw_squares = centred_squares = 0.0
        for level in range(n_levels):
            weight += moments[level, 0, 0]
            total += moments[level, 0, term]
            raw_squares += moments[level, 1, term]
        origin = total / weight if term > 0 else 0.0

        # Split the term into a column for each level. ``overlaps`` is those columns' Gram matrix, once the model is
        # projected out of them.
        for level in range(n_levels):
            total = moments[level, 0, term]
            squares = moments[level, 1, term]
            # This is Σ w (x - origin)², expanded.
            squared_lengths[level] = max(squares - origin * (2 * total - origin * moments[level, 0, 0]), 0.0)
            centred_squares += squared_lengths[level]
            for column in range(n_vectors):
                new[level, column] = products[level, term, column] - origin * products[level, 0, column]
            for other in range(level + 1):
                measured = 0.0
                for column in range(samples, n_vectors):
                    measured += new[level, column] * new[other, column]
                if not exact:
                    overlaps[level, other] = measured
                elif other == level:
                    overlaps[level, other] = squared_lengths[level] - measured
                else:
                    overlaps[level, other] = -measured
                overlaps[other, level] = overlaps[level, other]
        if centred_squares <= CONSTANT_SHARE * raw_squares:
            continue
        for sample in range(samples):
            # Sort the levels that occur by their estimates. They are few, so an insertion sort is quickest.
            present = 0
            for level in range(n_levels):
                if sizes[level]:
                    estimate = new[level, sample] / (squared_lengths[level] + TINY)
                    at = present
                    while at and estimates[at - 1] > estimate + TINY:
                        order[at] = order[at - 1]
                        estimates[at] = estimates[at - 1]
                        at -= 1
                    order[at] = level
                    estimates[at] = estimate
                    present += 1

            # Take ever more levels from the low end, and then from the high end, and score each such set.
            for rising in range(1, -1, -1):
                product = 0.0
                squared_length = 0.0
                unexplained = 0.0
                size = 0
                for taken in range(present - 1):
                    level = order[taken if rising else present - 1 - taken]
                    product = product + new[level, sample]
                    squared_length = squared_length + squared_lengths[level]
                    size = size + sizes[level]
                    unexplained += overlaps[level, level]
                    for before in range(taken):
                        unexplained += 2 * overlaps[level, order[before if rising else present - 1 - before]]
                    if unexplained <= LEAST_NEW * squared_length + TINY or not least <= size <= n_rows - least:
                        continue
                    gain = product * product / unexplained - handicap
                    largest[sample] = max(largest[sample], gain)
                    if sample == 0 and gain > best + EQUAL_SHARE * abs(gain):
                        best = gain
                        for member in range(present):
                            best_set[order[member if rising else present - 1 - member]] = member <= taken
    return best, best_set
