"""The terms in which a layout's regions may differ, and how many rows each rests on."""

import numpy as np

from calr_core.arrays import Array
from calr_core.solvers.kernels import kernel


@kernel
def region_sides(above: Array, labels: Array, regions: int) -> Array:
    """Shape (regions, cuts): 1 where all of a region's rows are below a cut, -1 where all are above, or else 0."""
    sides = np.zeros((regions, len(above)))
    counts = np.zeros(regions, dtype=np.intp)
    for row in range(len(labels)):
        counts[labels[row]] += 1
    for cut in range(len(above)):
        higher = np.zeros(regions, dtype=np.intp)
        for row in range(len(labels)):
            higher[labels[row]] += above[cut, row]
        for region in range(regions):
            sides[region, cut] = int(higher[region] == 0) - int(higher[region] == counts[region])
    return sides


@kernel
def candidate_terms(
    grams: Array,
    sides: Array,
    borders: Array,
    kink_columns: Array,
    places: Array,
    differing: Array,
    required: tuple[Array, Array, Array],
) -> tuple[Array, Array, Array, Array]:
    """The supports, columns and origins of the ``required`` terms and the candidates; and which are kinks.

    A support is one area, or all the regions on one side of a cut. It has a step, a kink at each cut that bounds it,
    and a slope about its own mean on each ``differing`` column. A cut with no kink has the ``kink_columns`` entry 0.
    """
    regions, cuts = sides.shape
    sets = np.zeros((regions + 2 * cuts, regions))
    count = 0
    for option in range(1, regions + 2 * cuts):
        cut = (option - regions) // 2
        side = 1 - 2 * ((option - regions) % 2)
        size = 0.0
        for region in range(regions):
            sets[count, region] = region == option if option < regions else sides[region, cut] == side
            size += sets[count, region]
        is_new = 0 < size < regions
        for earlier in range(count):
            # With the default's plane, a set of regions gives the same terms as all the other regions do.
            differences = 0
            for region in range(regions):
                differences += sets[earlier, region] != sets[count, region]
            is_new = is_new and 0 < differences < regions
        count += is_new

    size = first = len(required[1])
    most = first + count * (1 + cuts + len(differing))
    which = np.zeros(most, dtype=np.intp)
    columns = np.zeros(most, dtype=np.intp)
    origins = np.zeros(most)
    kinks = np.zeros(most, dtype=np.bool_)
    for term in range(first):
        columns[term] = required[1][term]
        origins[term] = required[2][term]
    for support in range(count):
        sums = np.zeros(grams.shape[1])
        side_totals = np.zeros(cuts)
        members = 0
        touches = np.zeros(cuts, dtype=np.bool_)
        for region in range(regions):
            if sets[support, region]:
                members += 1
                for column in range(len(sums)):
                    sums[column] += grams[region, 0, column]
                for cut in range(cuts):
                    side_totals[cut] += sides[region, cut]
                    touches[cut] |= region == 0 or borders[region - 1, cut]
        which[size] = support
        size += 1
        for cut in range(cuts):
            if kink_columns[cut] and touches[cut] and abs(side_totals[cut]) == members:
                which[size] = support
                columns[size] = kink_columns[cut]
                origins[size] = places[cut]
                kinks[size] = True
                size += 1
        for column in differing:
            which[size] = support
            columns[size] = column
            origins[size] = sums[column] / max(sums[0], 1e-300)
            size += 1
    supports = np.empty((regions, size))
    for region in range(regions):
        for term in range(size):
            supports[region, term] = required[0][region, term] if term < first else sets[which[term], region]
    return supports, columns[:size], origins[:size], kinks[:size]


@kernel
def power_sums(table: Array) -> Array:
    """Shape (5, columns): the sums of each column's powers from 0 to 4."""
    sums = np.zeros((5, table.shape[1]))
    for row in range(len(table)):
        for column in range(table.shape[1]):
            value = table[row, column]
            sums[0, column] += 1.0
            sums[1, column] += value
            sums[2, column] += value * value
            sums[3, column] += value * value * value
            sums[4, column] += value * value * value * value
    return sums


@kernel
def effective_rows(powers: Array, supports: Array, columns: Array, origins: Array) -> Array:
    """On how many rows each term rests: (Σ x²)² / Σ x⁴, as in Kish's effective sample size.

    A support of over half the rows is as sure as the rest of them make it.
    """
    counts = np.empty(len(columns))
    for term in range(len(columns)):
        origin = origins[term]
        inside = 0.0
        outside = 0.0
        squares = 0.0
        fourths = 0.0
        for region in range(len(powers)):
            ones, first, second, third, fourth = powers[region, :, columns[term]]
            if supports[region, term]:
                inside += ones
                squares += second - origin * (2 * first - origin * ones)
                fourths += fourth - origin * (4 * third - origin * (6 * second - origin * (4 * first - origin * ones)))
            else:
                outside += ones
        counts[term] = min(squares**2 / max(fourths, 1e-300), inside) * min(outside / max(inside, 1.0), 1.0)
    return counts
