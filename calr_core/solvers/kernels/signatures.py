"""Every kernel with the types of its arguments, in about the order in which a fit first needs them."""

from collections.abc import Callable

from numba import types

from calr_core.solvers.kernels import levels, places, scans, sides, stepwise, terms

NUMBER, WHOLE, FLAG = types.float64, types.intp, types.boolean
VECTOR, MATRIX, CUBE = NUMBER[::1], NUMBER[:, ::1], NUMBER[:, :, ::1]
POSITIONS, ROWS = WHOLE[::1], types.int32[::1]
FLAGS, FLAG_MATRIX = FLAG[::1], FLAG[:, ::1]
LABELS, LABEL_MATRIX = types.int16[::1], types.int16[:, ::1]
ROUGH_MATRIX, ROUGH_CUBE = types.float32[:, ::1], types.float32[:, :, ::1]
TERMS = (MATRIX, POSITIONS, VECTOR)

SIGNATURES: list[tuple[Callable, tuple]] = [
    # Only a table with a category needs this one, so a helper that starts from the far end leaves it for last.
    (levels.scan_category, (FLAGS, POSITIONS, WHOLE, MATRIX, MATRIX, WHOLE, FLAG, WHOLE, NUMBER, VECTOR)),
    (sides.located, (FLAG_MATRIX, MATRIX)),
    (sides.members_of, (LABELS, WHOLE, FLAG_MATRIX)),
    (terms.sums_of, (MATRIX, VECTOR, FLAGS)),
    (stepwise.forward_selection, (CUBE, *TERMS, MATRIX, WHOLE, FLAGS, VECTOR, VECTOR, NUMBER)),
    (sides.tightest, (MATRIX, MATRIX)),
    (scans.cuts_along, (FLAGS, POSITIONS, VECTOR, FLAG, WHOLE, NUMBER)),
    (scans.sums_below, (ROWS, POSITIONS, MATRIX, MATRIX)),
    (scans.candidates_at, (ROWS, POSITIONS, VECTOR, WHOLE, MATRIX, CUBE, FLAG)),
    (scans.best_cut, (ROWS, POSITIONS, CUBE, CUBE, WHOLE, MATRIX, VECTOR, VECTOR, FLAG)),
    (terms.candidate_terms, (CUBE, MATRIX, FLAG_MATRIX, POSITIONS, VECTOR, POSITIONS, types.Tuple(TERMS))),
    (terms.term_markups, (CUBE, *TERMS, FLAGS, POSITIONS)),
    (stepwise.backward_elimination, (VECTOR, MATRIX, VECTOR, VECTOR, WHOLE, NUMBER, NUMBER)),
    (sides.either_side, (FLAG_MATRIX, MATRIX, LABEL_MATRIX, WHOLE)),
    (sides.rows_in_sight, (LABEL_MATRIX, VECTOR, NUMBER, VECTOR, FLAG_MATRIX)),
    (sides.gaps_at, (MATRIX, types.uint32[::1], LABEL_MATRIX, MATRIX, WHOLE, NUMBER)),
    (sides.extra_costs, (LABEL_MATRIX, MATRIX, NUMBER)),
    (places.good_places, (POSITIONS, VECTOR, VECTOR, NUMBER)),
    (scans.sums_below, (ROWS, POSITIONS, ROUGH_MATRIX, ROUGH_MATRIX)),
    (scans.raise_to_best_gains, (ROUGH_CUBE, CUBE, CUBE, WHOLE, VECTOR, VECTOR)),
    (sides.behind_facets, (FLAG_MATRIX, MATRIX, LABEL_MATRIX, MATRIX)),
]
