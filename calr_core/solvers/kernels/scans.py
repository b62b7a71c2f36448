"""What one more term would gain, for every way to cut a cell of rows in two along a number.

``terms`` has shape (rows, terms): ones and then the predictors whose slopes may change, each times the root of the
row's weight. The columns of ``measures`` tell how much of a new term the model does not hold already. If ``exact``,
they are an orthonormal basis of the model. Otherwise they are random probes, whose squared products with a term add up
to about the squared length of what is new in it.

A gain is a fall in squared error, in noise variances. For a term x and residuals r it is (rᵀx)² / ‖x̃‖², where x̃ is
the part of x that the model does not hold already. The ``handicap`` is what an axis pays for offering many cuts.
Since ‖x̃‖² does not depend on r, it is worked out once, for the data's residuals and for all the test's draws.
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
def cuts_along(
    inside: Array, order: Array, heights: Array, is_alone: bool, least: int, handicap: float
) -> tuple[Array, Array, Array, Array]:
    """Cut the rows ``inside`` at evenly spaced ranks, and closer near the ends. ``order`` sorts their ``heights``.

    Each side has ``least`` rows at least. Returns the rows in rising order; the number of them below each cut, and
    last the number of all; each cut's place; and its handicap, which is that of the axis or more.
    """
    # A row outside is written and then overwritten, which is quicker than a branch.
    rows = np.empty(len(order) + 1, np.int32)
    size = 0
    for row in order:
        rows[size] = row
        size += inside[row]

    tried = PLACES_ALONE if is_alone else PLACES
    even_stride = (size + tried // 2) // tried
    ends = np.empty(4 * tried + 40, np.intp)
    places = np.empty(len(ends))
    handicaps = np.empty(len(ends))
    n_cuts = 0
    rank = least
    while rank <= size - least:
        lower, upper = heights[rows[rank - 1]], heights[rows[rank]]
        if upper - lower > TIE:
            ends[n_cuts] = rank
            places[n_cuts] = (lower + upper) / 2
            handicaps[n_cuts] = handicap + IMBALANCE * np.log(size / 2 / min(rank, size - rank))
            n_cuts += 1
            rank += max(1, min(even_stride, rank, (size - rank) // 2))
        else:
            rank += 1
    ends[n_cuts] = size
    return rows[:size], ends[: n_cuts + 1], places[:n_cuts], handicaps


@kernel_with_free_sums
def sums_below(rows: Array, ends: Array, terms: Array, vectors: Array) -> Array:
    """Shape (cuts + 1, terms, vectors): their products over the rows below each cut, and last over all rows."""
    n_terms = terms.shape[1]
    n_vectors = vectors.shape[1]
    products = np.empty((len(ends), n_terms, n_vectors), terms.dtype)
    longest = ends[0]
    for cut in range(1, len(ends)):
        longest = max(longest, ends[cut] - ends[cut - 1])
    own_terms = np.empty((longest, n_terms), terms.dtype)
    own_vectors = np.empty((longest, n_vectors), terms.dtype)
    start = 0
    for cut in range(len(ends)):
        size = ends[cut] - start
        for k in range(size):
            # With an unsigned index, the compiler need not allow for a negative one.
            row = np.uint32(rows[start + k])
            for term in range(n_terms):
                own_terms[k, term] = terms[row, term]
            for column in range(n_vectors):
                own_vectors[k, column] = vectors[row, column]
        np.dot(own_terms[:size].T, own_vectors[:size], products[cut])
        start = ends[cut]
        for term in range(n_terms if cut else 0):
            for column in range(n_vectors):
                products[cut, term, column] += products[cut - 1, term, column]
    return products


@kernel_with_free_sums
def candidates_at(
    rows: Array, ends: Array, places: Array, own_term: int, terms: Array, products: Array, exact: bool
) -> tuple[Array, Array]:
    """Each candidate term's origin, and its scale: 1 / ‖x̃‖², or 0 if the model holds it already.

    Both have shape (cuts, 2, candidates), with the side below a cut first. The candidates are a step, each slope about
    the side's mean, and last a kink in ``own_term`` unless that is 0.
    ``products`` are the ``sums_below`` with the measures.
    """
    n_cuts = len(places)
    n_terms = terms.shape[1]
    totals = np.empty((n_cuts + 1, n_terms))
    squares = np.empty((n_cuts + 1, n_terms))
    start = 0
    for cut in range(n_cuts + 1):
        for term in range(n_terms):
            totals[cut, term] = totals[cut - 1, term] if cut else 0.0
            squares[cut, term] = squares[cut - 1, term] if cut else 0.0
        for rank in range(start, ends[cut]):
            row = np.uint32(rows[rank])
            root_of_weight = terms[row, 0]
            for term in range(n_terms):
                totals[cut, term] += terms[row, term] * root_of_weight
                squares[cut, term] += terms[row, term] * terms[row, term]
        start = ends[cut]

    origins = np.empty((n_cuts, 2, n_terms + (own_term > 0)))
    scales = np.empty(origins.shape)
    for cut in range(n_cuts):
        for above in range(2):
            # The sums above a cut are those of all rows, less the sums below it.
            sign = 1.0 - 2 * above
            weight = sign * totals[cut, 0] + above * totals[n_cuts, 0]
            for candidate in range(origins.shape[2]):
                term = own_term if candidate == n_terms else candidate
                total = sign * totals[cut, term] + above * totals[n_cuts, term]
                square = sign * squares[cut, term] + above * squares[n_cuts, term]
                origins[cut, above, candidate] = scales[cut, above, candidate] = origin = 0.0
                if candidate == n_terms:
                    origin = places[cut]
                elif term > 0:
                    origin = total / weight
                # This is Σ w (x - origin)², expanded.
                squared_length = square - origin * (2 * total - origin * weight)
                if squared_length <= CONSTANT_SHARE * squares[n_cuts, term]:
                    continue
                measured = 0.0
                for column in range(products.shape[2]):
                    below = products[cut, term, column] - origin * products[cut, 0, column]
                    everywhere = products[n_cuts, term, column] - origin * products[n_cuts, 0, column]
                    product = sign * below + above * everywhere
                    measured += product * product
                unexplained = squared_length - measured if exact else measured
                if unexplained > LEAST_NEW * squared_length:
                    origins[cut, above, candidate] = origin
                    scales[cut, above, candidate] = 1 / unexplained
    return origins, scales


@kernel_with_free_sums
def best_cut(
    rows: Array,
    ends: Array,
    origins: Array,
    scales: Array,
    own_term: int,
    terms: Array,
    residuals: Array,
    handicaps: Array,
    is_alone: bool,
) -> tuple[float, int, int]:
    """The best gain in these residuals; and a cut that is about as good, with its side: 1 below it, or -1 above.

    If the axis ``is_alone``, the edge's place is the finding itself, and so the very best cut is returned.
    """
    n_cuts = len(scales)
    n_terms = terms.shape[1]
    products = np.empty((n_cuts + 1, n_terms))
    start = 0
    for cut in range(n_cuts + 1):
        for term in range(n_terms):
            products[cut, term] = products[cut - 1, term] if cut else 0.0
        for rank in range(start, ends[cut]):
            row = np.uint32(rows[rank])
            residual = residuals[row]
            for term in range(n_terms):
                products[cut, term] += terms[row, term] * residual
        start = ends[cut]

    gains = np.empty(n_cuts)
    sides = np.empty(n_cuts, np.intp)
    for cut in range(n_cuts):
        gains[cut] = -np.inf
        for above in range(2):
            sign = 1 - 2 * above
            step = sign * products[cut, 0] + above * products[n_cuts, 0]
            slope_gain = 0.0
            kink_gain = 0.0
            slopes_surplus = 0.0
            for candidate in range(1, scales.shape[2]):
                term = own_term if candidate == n_terms else candidate
                product = sign * products[cut, term] + above * products[n_cuts, term]
                product -= origins[cut, above, candidate] * step
                gain = product * product * scales[cut, above, candidate]
                if candidate == n_terms:
                    kink_gain = gain
                else:
                    slopes_surplus += max(gain - FURTHER_TERM, 0)
                    slope_gain = max(slope_gain, gain)
            # A step and slopes about the mean are nearly orthogonal, so their gains roughly add up.
            together = step * step * scales[cut, above, 0] + max(slope_gain - FURTHER_TERM, OVERLAP * slopes_surplus)
            gain = max(kink_gain, slope_gain, together) - handicaps[cut]
            if gain > gains[cut] + EQUAL_SHARE * abs(gain):
                gains[cut] = gain
                sides[cut] = sign

    # Take the median of the cuts, each weighted by how near its gain is to the best.
    best = -np.inf
    for gain in gains:
        best = max(best, gain)
    tolerance = 0.0 if is_alone else GOOD_SHARE * abs(best)
    masses = np.empty(n_cuts)
    total = 0.0
    for cut in range(n_cuts):
        total += np.exp((gains[cut] - best) / (tolerance + 1e-6))
        masses[cut] = total
    median = 0
    while masses[median] < total / 2:
        median += 1
    return best, median, sides[median]


@kernel_with_free_sums
def raise_to_best_gains(
    products: Array, origins: Array, scales: Array, own_term: int, handicaps: Array, largest: Array
) -> None:
    """Raise ``largest`` to each sample's best gain from any one term.

    ``products`` are the ``sums_below`` with the samples. They are in single precision, which is twice as quick, and
    enough to rank the draws.
    """
    n_cuts = len(scales)
    n_terms = products.shape[1]
    best = np.empty(len(largest), np.float32)
    for cut in range(n_cuts):
        for sample in range(len(best)):
            best[sample] = 0
        for candidate in range(scales.shape[2]):
            term = own_term if candidate == n_terms else candidate
            origin_below = np.float32(origins[cut, 0, candidate])
            origin_above = np.float32(origins[cut, 1, candidate])
            scale_below = np.float32(scales[cut, 0, candidate])
            scale_above = np.float32(scales[cut, 1, candidate])
            for sample in range(len(best)):
                product = products[cut, term, sample]
                step = products[cut, 0, sample]
                below = product - origin_below * step
                above = products[n_cuts, term, sample] - product - origin_above * (products[n_cuts, 0, sample] - step)
                best[sample] = max(best[sample], below * below * scale_below, above * above * scale_above)
        for sample in range(len(best)):
            largest[sample] = max(largest[sample], best[sample] - handicaps[cut])
