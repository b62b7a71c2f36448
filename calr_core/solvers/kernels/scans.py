"""What one more term would gain, for every way to cut a cell of rows in two.

``terms`` has shape (rows, terms): ones and then the predictors whose slopes may change, each times the root of the
row's weight. ``vectors`` has shape (rows, samples + measures). Its first ``samples`` columns are residuals of unit
variance. The other columns measure how much of a new term the model does not hold already. If ``exact``, they are an
orthonormal basis of the model. Otherwise they are random probes, whose squared products with a term add up to about
the squared length of what is new in it.

A gain is a fall in squared error, in noise variances. The first sample is the data's.
"""

import numpy as np

from calr_core.arrays import Array
from calr_core.solvers.kernels import kernel_with_free_sums

# A term of which less than this share is new is taken to be in the model already.
LEAST_NEW = 1e-7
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
    rows = np.empty(len(order) + 1, dtype=np.intp)
    size = 0
    count = terms.shape[1]
    width = vectors.shape[1]
    for row in order:
        rows[size] = row
        size += inside[row]
    tried = PLACES_ALONE if is_alone else PLACES
    ends = np.empty(4 * tried + 40, dtype=np.intp)
    cuts = 0
    due = least
    for rank in range(least, size - least + 1):
        if rank >= due and heights[rows[rank]] - heights[rows[rank - 1]] > TIE:
            ends[cuts] = rank
            cuts += 1
            due = rank + max(1, min((size + tried // 2) // tried, rank, (size - rank) // 2))
    if not cuts:
        return -np.inf, (0.0, 0)
    ends[cuts] = size

    # For the rows below each cut, and last for all rows: each term's products with the vectors, ones and itself.
    products = np.empty((cuts + 1, count, width))
    moments = np.zeros((cuts + 1, 2, count))
    longest = ends[0]
    for cut in range(cuts):
        longest = max(longest, ends[cut + 1] - ends[cut])
    own_terms = np.empty((longest, count))
    own_vectors = np.empty((longest, width))
    start = 0
    for cut in range(cuts + 1):
        for k in range(ends[cut] - start):
            row = rows[start + k]
            for term in range(count):
                own_terms[k, term] = terms[row, term]
                moments[cut, 0, term] += terms[row, term] * terms[row, 0]
                moments[cut, 1, term] += terms[row, term] ** 2
            for column in range(width):
                own_vectors[k, column] = vectors[row, column]
        np.dot(own_terms[: ends[cut] - start].T, own_vectors[: ends[cut] - start], products[cut])
        start = ends[cut]
        for term in range(count if cut else 0):
            moments[cut, 0, term] += moments[cut - 1, 0, term]
            moments[cut, 1, term] += moments[cut - 1, 1, term]
            this = products[cut, term]
            last = products[cut - 1, term]
            for column in range(width):
                this[column] += last[column]

    gains = np.full(cuts, -np.inf)
    places = np.empty(cuts)
    sides = np.zeros(cuts, dtype=np.intp)
    step = np.empty(width)
    new = np.empty(width)
    for cut in range(cuts):
        place = (heights[rows[ends[cut] - 1]] + heights[rows[ends[cut]]]) / 2
        lowering = handicap + IMBALANCE * np.log(size / 2 / min(ends[cut], size - ends[cut]))
        for side in (1, -1):
            whole = (1 - side) / 2
            weight = side * moments[cut, 0, 0] + whole * moments[cuts, 0, 0]
            for column in range(width):
                step[column] = side * products[cut, 0, column] + whole * products[cuts, 0, column]
            step_gain = 0.0
            slope_gain = 0.0
            kink_gain = 0.0
            many = 0.0
            for candidate in range(count + (own_term > 0)):
                term = own_term if candidate == count else candidate
                total = side * moments[cut, 0, term] + whole * moments[cuts, 0, term]
                squares = side * moments[cut, 1, term] + whole * moments[cuts, 1, term]
                origin = place if candidate == count else total / weight * (term > 0)
                length = squares - origin * (2 * total - origin * weight)
                if length <= 1e-10 * moments[cuts, 1, term]:
                    continue
                below = products[cut, term]
                everywhere = products[cuts, term]
                for column in range(width):
                    new[column] = side * below[column] + whole * everywhere[column] - origin * step[column]
                measured = 0.0
                for column in range(samples, width):
                    measured += new[column] ** 2
                unexplained = length - measured if exact else measured
                if unexplained <= LEAST_NEW * length:
                    continue
                scale = 1 / unexplained
                for sample in range(samples):
                    largest[sample] = max(largest[sample], new[sample] ** 2 * scale - lowering)
                if candidate == 0:
                    step_gain = new[0] ** 2 * scale
                elif candidate == count:
                    kink_gain = new[0] ** 2 * scale
                else:
                    many += max(new[0] ** 2 * scale - FURTHER_TERM, 0)
                    slope_gain = max(slope_gain, new[0] ** 2 * scale)
            # A step and slopes about the mean are nearly orthogonal, so their gains roughly add up.
            together = step_gain + max(slope_gain - FURTHER_TERM, OVERLAP * many)
            gain = max(kink_gain, slope_gain, together) - lowering
            if gain > gains[cut] + 1e-7 * abs(gain):
                gains[cut] = gain
                places[cut] = place
                sides[cut] = side
    best = gains.max()
    total = 0.0
    masses = np.exp((gains - best) / ((0 if is_alone else GOOD_SHARE) * abs(best) + 1e-6))
    for cut in range(cuts):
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
    """Part the ``rows`` into two sets of ``levels``, each with ``least`` rows at least.

    For the step, and for each slope about the cell's mean, the levels are sorted by their own estimates and cut like a
    number (Fisher 1958). ``largest`` is raised to each sample's largest gain. Returns the data's best gain, and which
    levels its term holds in.
    """
    count = terms.shape[1]
    width = vectors.shape[1]
    number = levels.max() + 1
    rows = np.flatnonzero(inside)
    sizes = np.zeros(number, dtype=np.intp)
    for row in rows:
        sizes[levels[row]] += 1
    products = np.zeros((number, count, width))
    moments = np.zeros((number, 2, count))
    own_terms = np.empty((sizes.max(), count))
    own_vectors = np.empty((sizes.max(), width))
    for level in range(number):
        size = 0
        for row in rows:
            if levels[row] == level:
                for term in range(count):
                    own_terms[size, term] = terms[row, term]
                    moments[level, 0, term] += terms[row, term] * terms[row, 0]
                    moments[level, 1, term] += terms[row, term] ** 2
                for column in range(width):
                    own_vectors[size, column] = vectors[row, column]
                size += 1
        if size:
            np.dot(own_terms[:size].T, own_vectors[:size], products[level])

    best = -np.inf
    best_set = np.zeros(number, dtype=np.bool_)
    new = np.empty((number, width))
    lengths = np.empty(number)
    overlaps = np.empty((number, number))
    order = np.empty(number, dtype=np.intp)
    estimates = np.empty(number)
    for term in range(count):
        origin = moments[:, 0, term].sum() / moments[:, 0, 0].sum() * (term > 0)
        for level in range(number):
            total = moments[level, 0, term]
            squares = moments[level, 1, term]
            lengths[level] = max(squares - origin * (2 * total - origin * moments[level, 0, 0]), 0.0)
            for column in range(width):
                new[level, column] = products[level, term, column] - origin * products[level, 0, column]
            for other in range(level + 1):
                measured = 0.0
                for column in range(samples, width):
                    measured += new[level, column] * new[other, column]
                overlaps[level, other] = lengths[level] * (other == level) - measured if exact else measured
                overlaps[other, level] = overlaps[level, other]
        if lengths.sum() <= 1e-10 * moments[:, 1, term].sum():
            continue
        for sample in range(samples):
            present = 0
            for level in range(number):
                if sizes[level]:
                    estimate = new[level, sample] / (lengths[level] + 1e-9)
                    at = present
                    while at and estimates[at - 1] > estimate + 1e-9:
                        order[at] = order[at - 1]
                        estimates[at] = estimates[at - 1]
                        at -= 1
                    order[at] = level
                    estimates[at] = estimate
                    present += 1
            for rising in (True, False):
                product = 0.0
                length = 0.0
                unexplained = 0.0
                size = 0
                for taken in range(present - 1):
                    level = order[taken if rising else present - 1 - taken]
                    product = product + new[level, sample]
                    length = length + lengths[level]
                    size = size + sizes[level]
                    unexplained += overlaps[level, level]
                    for before in range(taken):
                        unexplained += 2 * overlaps[level, order[before if rising else present - 1 - before]]
                    if unexplained <= LEAST_NEW * length + 1e-9 or not least <= size <= len(rows) - least:
                        continue
                    gain = product**2 / unexplained - handicap
                    largest[sample] = max(largest[sample], gain)
                    if sample == 0 and gain > best + 1e-7 * abs(gain):
                        best = gain
                        best_set[:] = False
                        for member in range(taken + 1):
                            best_set[order[member if rising else present - 1 - member]] = True
    return best, best_set
