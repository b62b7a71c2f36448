"""Whether identical rows are copies of one observation, or different observations that happen to agree.

This is a guess. Copies count once as evidence for an area, and never change a coefficient.
A *place* is a distinct row of the predictors and the weight.
"""

import numpy as np
from pandas.util import hash_array

from calr_core.arrays import Array

# Identical rows can be copies once there are this many times as many pairs of them as chance would give.
BEYOND_CHANCE = 2
# It takes so many pairs, or so many values of the target, to show a pattern.
TELLING = 10
# In fewer places than this, a strong effect can make all the answers of each place agree.
TELLING_PLACES = 30
# So many rows are hashed at a time, which the processor's cache can hold.
HASHED_ROWS = 2048


def originals_of(X: Array, y: Array, weights: Array | None) -> Array:
    """For each row, the position of the first row that it is a copy of, or its own."""
    own = np.arange(len(y))
    levels = np.unique(y)
    if len(levels) == len(y):
        return own
    places = _row_codes(X if weights is None else np.column_stack([X, weights]))
    if places.max() + 1 == len(y):
        return own

    targets = levels.searchsorted(y)
    codes, first, code_of_row, counts = np.unique(
        places * (len(levels) + 1) + targets, return_index=True, return_inverse=True, return_counts=True
    )
    identical_pairs = _pairs(counts)
    pairs_in_one_place = _pairs(np.bincount(places))

    # One sign of chance is how often rows in different places share a target.
    pairs_in_two_places = max(_pairs(np.array([len(y)])) - pairs_in_one_place, 1)
    share_with_one_target = (_pairs(np.bincount(targets)) - identical_pairs) / pairs_in_two_places
    # Another is how often the targets of rows in one place differ by just one step.
    steps = np.diff(levels, append=np.inf)
    is_next_a_step_away = (np.diff(codes) == 1) & (steps[targets[first[:-1]]] < 1.5 * steps.min())
    pairs_a_step_apart = (counts[:-1] * counts[1:]) @ is_next_a_step_away
    by_chance = max(share_with_one_target * pairs_in_one_place, pairs_a_step_apart / 2)
    is_beyond_chance = identical_pairs > BEYOND_CHANCE * by_chance

    if identical_pairs < pairs_in_one_place:
        # Some place has several targets, so the predictors are coarse. A strong effect then makes rows agree too, but
        # only on a few values, such as "yes" or 0. Copies repeat values of all kinds.
        repeated_values = len(np.unique(targets[first[counts > 1]]))
        are_copies = is_beyond_chance and repeated_values >= TELLING and repeated_values > is_next_a_step_away.sum()
    elif len(codes) > TELLING_PLACES:
        # Among two answers half of all pairs agree by chance. Copies then show in that no pair in one place differs.
        are_copies = is_beyond_chance or pairs_in_one_place - by_chance > TELLING
    else:
        # With more columns than places, the columns are not coarse, whatever the target is.
        are_copies = (is_beyond_chance and len(levels) > 2) or len(codes) < X.shape[1]
    return first[code_of_row] if are_copies else own


def _row_codes(X: Array) -> Array:
    """A code from 0 for each distinct row. Hashing is many times faster than sorting whole rows."""
    multipliers = hash_array(np.arange(1, X.shape[1] + 1)) | np.uint64(1)
    hashes = np.empty(len(X), dtype=np.uint64)
    for start in range(0, len(X), HASHED_ROWS):
        # Adding 0 turns -0 into 0, which would hash differently.
        block = X[start : start + HASHED_ROWS] + 0.0
        hashes[start : start + len(block)] = hash_array(block.ravel()).reshape(block.shape) @ multipliers
    return np.unique(hashes, return_inverse=True)[1]


def _pairs(counts: Array) -> float:
    """How many pairs there are within sets of these sizes."""
    return float(counts @ (counts - 1) / 2)
