"""The terms in which a layout's regions may differ, and how many rows each rests on."""

import numpy as np

from calr_core.arrays import Array
from calr_core.solvers.kernels import kernel, kernel_with_free_sums

# A term that rests on so many rows, beside its first, costs double. benchmarks.whole_tables chose them.
KINK_ROWS = 3
STEP_ROWS = 10
SLOPE_ROWS = 25
FEWEST_FOR_A_SLOPE = 15
UNAFFORDABLE = 1e12
# So many rows are summed at a time, which the processor's cache can hold. A power of 2 would collide there.
BLOCK = 500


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

    # List the distinct supports. The options are each area, and then each cut's two sides.
    sets = np.zeros((regions + 2 * cuts, regions))
    n_sets = 0
    for option in range(1, regions + 2 * cuts):
        cut, is_above = divmod(option - regions, 2)
        side = -1 if is_above else 1
        size = 0.0
        for region in range(regions):
            if option < regions:
                sets[n_sets, region] = region == option
            else:
                sets[n_sets, region] = sides[region, cut] == side
            size += sets[n_sets, region]
        is_new = 0 < size < regions
        for earlier in range(n_sets):
            # With the default's plane, a set of regions gives the same terms as all the other regions do.
            differences = 0
            for region in range(regions):
                differences += sets[earlier, region] != sets[n_sets, region]
            is_new = is_new and 0 < differences < regions
        n_sets += is_new

    # List the terms: the required ones, and then each support's. ``which`` has each term's support.
    required_supports, required_columns, required_origins = required
    first = len(required_columns)
    size = first
    most = first + n_sets * (1 + cuts + len(differing))
    which = np.zeros(most, np.intp)
    columns = np.zeros(most, np.intp)
    origins = np.zeros(most)
    kinks = np.zeros(most, np.bool_)
    for term in range(first):
        columns[term] = required_columns[term]
        origins[term] = required_origins[term]
    for support in range(n_sets):
        sums = np.zeros(grams.shape[1])
        side_totals = np.zeros(cuts)
        members = 0
        touches = np.zeros(cuts, np.bool_)
        for region in range(regions):
            if sets[support, region]:
                members += 1
                for column in range(len(sums)):
                    sums[column] += grams[region, 0, column]
                for cut in range(cuts):
                    side_totals[cut] += sides[region, cut]
                    touches[cut] |= region == 0 or borders[region - 1, cut]

        # The step is in column 0, which holds ones.
        which[size] = support
        size += 1
        # A kink needs a cut that borders the support and has all of it on one side.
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

    # Say for each term in which regions it holds.
    supports = np.empty((regions, size))
    for region in range(regions):
        for term in range(size):
            supports[region, term] = required_supports[region, term] if term < first else sets[which[term], region]
    return supports, columns[:size], origins[:size], kinks[:size]


@kernel_with_free_sums
def sums_of(table: Array, weights: Array, members: Array) -> Array:
    """For the marked rows: their weighted cross-products, and below those the sums of each column's powers from 0 to 4.

    The shape is (columns + 5, columns).
    """
    width = table.shape[1]
    rows = np.empty(len(members) + 1, np.uint32)
    size = 0
    for row in range(len(members)):
        rows[size] = row
        size += members[row]

    # The rows are gathered into blocks, column by column, so that the vector unit works on many at once.
    sums = np.zeros((width + 5, width))
    products = np.empty((width, width))
    for first in range(0, size, BLOCK):
        count = min(BLOCK, size - first)
        block = np.empty((width, count))
        roots = np.empty(count)
        for k in range(count):
            row = rows[first + k]
            roots[k] = np.sqrt(weights[row])
            for column in range(width):
                block[column, k] = table[row, column]
        for column in range(width):
            firsts = seconds = thirds = fourths = 0.0
            for k in range(count):
                value = block[column, k]
                firsts += value
                seconds += value * value
                thirds += value * value * value
                fourths += value * value * value * value
                block[column, k] = roots[k] * value
            sums[width, column] += count
            sums[width + 1, column] += firsts
            sums[width + 2, column] += seconds
            sums[width + 3, column] += thirds
            sums[width + 4, column] += fourths
        np.dot(block, block.T, products)
        for column in range(width):
            for other in range(width):
                sums[column, other] += products[column, other]
    return sums


@kernel
def term_markups(
    powers: Array, supports: Array, columns: Array, origins: Array, is_kink: Array, kink_columns: Array
) -> Array:
    """How many times the usual price each term costs. One that rests on few rows is likely to be chance."""
    markups = np.empty(len(columns))
    for term in range(len(columns)):
        column = columns[term]
        origin = origins[term]
        inside = 0.0
        outside = 0.0
        squares = 0.0
        fourths = 0.0
        for region in range(len(powers)):
            ones = powers[region, 0, column]
            if supports[region, term]:
                first, second = powers[region, 1, column], powers[region, 2, column]
                third, fourth = powers[region, 3, column], powers[region, 4, column]
                inside += ones
                # These are Σ (x - origin)² and Σ (x - origin)⁴, expanded.
                squares += second - origin * (2 * first - origin * ones)
                fourths += fourth - origin * (4 * third - origin * (6 * second - origin * (4 * first - origin * ones)))
            else:
                outside += ones

        # The term rests on (Σ x²)² / Σ x⁴ rows, as in Kish's effective sample size.
        # One that holds in over half of the rows is known only as well as the other rows allow.
        rows = min(squares * squares / max(fourths, 1e-300), inside) * min(outside / max(inside, 1.0), 1.0)
        # A slope also does harm far from its rows.
        rows_that_double_the_price = KINK_ROWS if is_kink[term] else SLOPE_ROWS if column else STEP_ROWS
        markups[term] = 1 + rows_that_double_the_price / max(rows - 1, 0.1)

        # With no edge on its predictor, nothing keeps a new row near an area's rows.
        # A slope from a few rows could then predict anything.
        is_unbounded = column > 0
        for cut in range(len(kink_columns)):
            is_unbounded = is_unbounded and kink_columns[cut] != column
        if is_unbounded and inside < min(FEWEST_FOR_A_SLOPE, (inside + outside) / 20):
            markups[term] = UNAFFORDABLE
    return markups
