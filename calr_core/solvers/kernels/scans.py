"""What one more term would gain, for every way to cut a cell of rows in two.

``terms`` has shape (rows, terms): ones and then the predictors whose slopes may change, each times the root of the
row's weight. ``vectors`` has shape (rows, samples + measures). Its first ``samples`` columns are residuals of unit
variance. The other columns measure how much of a new term the model does not hold already. If ``exact``, they are an
orthonormal basis of the model. Otherwise they are random probes, whose squared products with a term add up to about
the squared length of what is new in it.

The first sample holds the data's residuals. In each of the others their signs are flipped at random, for the wild
bootstrap.

A gain is a fall in squared error, in noise variances. For a term x and residuals r it is (rᵀx)² / ‖x̃‖², where x̃ is
the part of x that the model does not hold already. The ``handicap`` is what an axis pays for offering many cuts.
"""

import numpy as np

from calr_core.arrays import Array
from calr_core.solvers.kernels import kernel_with_free_sums

# A term of which less than this share is new is taken to be in the model already.
LEAST_NEW = 1e-7
# A centred term with less than this share of its raw sum of squares is constant but for rounding.
CONSTANT_SHARE = 1e-10
# Of two gains within this share of each other the earlier is taken, so that rounding does not choose.
EQUAL_SHARE = 1e-7
# The same for the estimates of two levels. It also keeps a divisor from being 0.
TINY = 1e-9
# Rows closer than this are tied, and no cut passes between them.
TIE = 1e-6
# About how many places are tried on an axis, and on one that is the only axis.
PLACES = 20
PLACES_ALONE = 150
# A cut near an end is more often a fluke. Its gain is lowered by this × log(half of the rows / the smaller side's).
IMBALANCE = 1.5
# For ranking cuts: what each term beyond the first must gain, and the share of several slopes' gains that adds up.
FURTHER_TERM = 4.0
OVERLAP = 0.3
# The median of the places within about this share of the best gain is steadier than the best place itself.
# benchmarks.real chose it.
GOOD_SHARE = 0.3


@kernel_with_free_sums
def scan_number(
    inside: Array,
    order: Array,
    heights: Array,
    own_term: int,
    is_alone: bool,
    terms: Array,
    vectors: Array,
    samples: int,
    exact: bool,
    least: int,
    handicap: float,
    largest: Array,
) -> tuple[float, tuple[float, int]]:
    """Cut the rows ``inside`` at evenly spaced ranks, and closer near the ends. ``order`` sorts their ``heights``.

    Each side has ``least`` rows at least. Its candidates are a step, each slope about the side's mean, and a kink in
    ``own_term`` unless that is 0. Each gain is lowered by ``handicap``, and ``largest`` is raised to each sample's
    largest. Returns the data's best gain, and the place and the side of a cut that is about as good.
    If the axis ``is_alone``, the edge's place is the finding itself, and so the very best is returned.
    """
    n_terms = terms.shape[1]
    n_vectors = vectors.shape[1]

    # The cell's rows, in rising order. A row outside is written and then overwritten, which is quicker than a branch.
    rows = np.empty(len(order) + 1, dtype=np.intp)
    size = 0
    for row in order:
        rows[size] = row
        size += inside[row]

    # Choose the cuts. ``ends`` has the number of rows below each.
    tried = PLACES_ALONE if is_alone else PLACES
    ends = np.empty(4 * tried + 40, dtype=np.intp)
    n_cuts = 0
    next_rank = least
    for rank in range(least, size - least + 1):
        if rank >= next_rank and heights[rows[rank]] - heights[rows[rank - 1]] > TIE:
            ends[n_cuts] = rank
            n_cuts += 1
            even_stride = (size + tried // 2) // tried
            next_rank = rank + max(1, min(even_stride, rank, (size - rank) // 2))
    if not n_cuts:
        return -np.inf, (0.0, 0)
    ends[n_cuts] = size

    # For the rows below each cut, and last for all rows: each term's products with the vectors, ones and itself.
    products = np.empty((n_cuts + 1, n_terms, n_vectors))
    moments = np.zeros((n_cuts + 1, 2, n_terms))
    longest = ends[0]
    for cut in range(n_cuts):
        longest = max(longest, ends[cut + 1] - ends[cut])
    own_terms = np.empty((longest, n_terms))
    own_vectors = np.empty((longest, n_vectors))
    start = 0
    for cut in range(n_cuts + 1):
        for k in range(ends[cut] - start):
            row = rows[start + k]
            for term in range(n_terms):
                own_terms[k, term] = terms[row, term]
                moments[cut, 0, term] += terms[row, term] * terms[row, 0]
                moments[cut, 1, term] += terms[row, term] ** 2
            for column in range(n_vectors):
                own_vectors[k, column] = vectors[row, column]
        np.dot(own_terms[: ends[cut] - start].T, own_vectors[: ends[cut] - start], products[cut])
        start = ends[cut]
        if cut == 0:
            continue
        for term in range(n_terms):
            moments[cut, 0, term] += moments[cut - 1, 0, term]
            moments[cut, 1, term] += moments[cut - 1, 1, term]
            this = products[cut, term]
            last = products[cut - 1, term]
            for column in range(n_vectors):
                this[column] += last[column]

    # Score each candidate term on each side of each cut.
    gains = np.full(n_cuts, -np.inf)
    places = np.empty(n_cuts)
    sides = np.zeros(n_cuts, dtype=np.intp)
    step = np.empty(n_vectors)
    new = np.empty(n_vectors)
    for cut in range(n_cuts):
        place = (heights[rows[ends[cut] - 1]] + heights[rows[ends[cut]]]) / 2
        lowering = handicap + IMBALANCE * np.log(size / 2 / min(ends[cut], size - ends[cut]))
        for side in (1, -1):
            # Side 1 has the sums below the cut. Side -1 has those of all rows, less the sums below.
            share_of_all = (1 - side) / 2
            weight = side * moments[cut, 0, 0] + share_of_all * moments[n_cuts, 0, 0]
            for column in range(n_vectors):
                step[column] = side * products[cut, 0, column] + share_of_all * products[n_cuts, 0, column]
            step_gain = 0.0
            slope_gain = 0.0
            kink_gain = 0.0
            slopes_surplus = 0.0
            # The candidates are the step, then the slopes, and last the kink.
            for candidate in range(n_terms + (own_term > 0)):
                term = own_term if candidate == n_terms else candidate
                total = side * moments[cut, 0, term] + share_of_all * moments[n_cuts, 0, term]
                squares = side * moments[cut, 1, term] + share_of_all * moments[n_cuts, 1, term]
                if candidate == n_terms:
                    origin = place
                elif term > 0:
                    origin = total / weight
                else:
                    origin = 0.0
                # This is Σ w (x - origin)², expanded.
                squared_length = squares - origin * (2 * total - origin * weight)
                if squared_length <= CONSTANT_SHARE * moments[n_cuts, 1, term]:
                    continue
                below = products[cut, term]
                everywhere = products[n_cuts, term]
                for column in range(n_vectors):
                    new[column] = side * below[column] + share_of_all * everywhere[column] - origin * step[column]
                measured = 0.0
                for column in range(samples, n_vectors):
                    measured += new[column] ** 2
                unexplained = squared_length - measured if exact else measured
                if unexplained <= LEAST_NEW * squared_length:
                    continue
                scale = 1 / unexplained
                for sample in range(samples):
                    largest[sample] = max(largest[sample], new[sample] ** 2 * scale - lowering)
                if candidate == 0:
                    step_gain = new[0] ** 2 * scale
                elif candidate == n_terms:
                    kink_gain = new[0] ** 2 * scale
                else:
                    slopes_surplus += max(new[0] ** 2 * scale - FURTHER_TERM, 0)
                    slope_gain = max(slope_gain, new[0] ** 2 * scale)
            # A step and slopes about the mean are nearly orthogonal, so their gains roughly add up.
            together = step_gain + max(slope_gain - FURTHER_TERM, OVERLAP * slopes_surplus)
            gain = max(kink_gain, slope_gain, together) - lowering
            if gain > gains[cut] + EQUAL_SHARE * abs(gain):
                gains[cut] = gain
                places[cut] = place
                sides[cut] = side

    # Take the median of the cuts, each weighted by how near its gain is to the best.
    best = gains.max()
    total = 0.0
    tolerance = 0.0 if is_alone else GOOD_SHARE * abs(best)
    masses = np.exp((gains - best) / (tolerance + 1e-6))
    for cut in range(n_cuts):
        total += masses[cut]
        if total >= masses.sum() / 2:
            break
    return best, (places[cut], sides[cut])


@kernel_with_free_sums
def scan_category(
    inside: Array,
    levels: Array,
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
    n_levels = levels.max() + 1
    rows = np.flatnonzero(inside)
    sizes = np.zeros(n_levels, dtype=np.intp)
    for row in rows:
        sizes[levels[row]] += 1

    # For each level: each term's products with the vectors, ones and itself.
    products = np.zeros((n_levels, n_terms, n_vectors))
    moments = np.zeros((n_levels, 2, n_terms))
    own_terms = np.empty((sizes.max(), n_terms))
    own_vectors = np.empty((sizes.max(), n_vectors))
    for level in range(n_levels):
        size = 0
        for row in rows:
            if levels[row] == level:
                for term in range(n_terms):
                    own_terms[size, term] = terms[row, term]
                    moments[level, 0, term] += terms[row, term] * terms[row, 0]
                    moments[level, 1, term] += terms[row, term] ** 2
                for column in range(n_vectors):
                    own_vectors[size, column] = vectors[row, column]
                size += 1
        if size:
            np.dot(own_terms[:size].T, own_vectors[:size], products[level])

    best = -np.inf
    best_set = np.zeros(n_levels, dtype=np.bool_)
    new = np.empty((n_levels, n_vectors))
    squared_lengths = np.empty(n_levels)
    overlaps = np.empty((n_levels, n_levels))
    order = np.empty(n_levels, dtype=np.intp)
    estimates = np.empty(n_levels)
    for term in range(n_terms):
        # Term 0 is the step. A slope is taken about the cell's weighted mean.
        origin = 0.0
        if term > 0:
            origin = moments[:, 0, term].sum() / moments[:, 0, 0].sum()

        # Split the term into a column for each level. ``overlaps`` is those columns' Gram matrix, once the model is
        # projected out of them.
        for level in range(n_levels):
            total = moments[level, 0, term]
            squares = moments[level, 1, term]
            # This is Σ w (x - origin)², expanded.
            squared_lengths[level] = max(squares - origin * (2 * total - origin * moments[level, 0, 0]), 0.0)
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
        if squared_lengths.sum() <= CONSTANT_SHARE * moments[:, 1, term].sum():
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
            for rising in (True, False):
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
                    if unexplained <= LEAST_NEW * squared_length + TINY or not least <= size <= len(rows) - least:
                        continue
                    gain = product**2 / unexplained - handicap
                    largest[sample] = max(largest[sample], gain)
                    if sample == 0 and gain > best + EQUAL_SHARE * abs(gain):
                        best = gain
                        best_set[:] = False
                        for member in range(taken + 1):
                            best_set[order[member if rising else present - 1 - member]] = True
    return best, best_set
