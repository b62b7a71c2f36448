"""Rows whose gaps were filled. A search leaves them out."""

import numpy as np

from calr_core.arrays import Array
from calr_core.observations import Observations

# Rows at a column's fill were filled if they are so many, and this many times as many as at the values beside it.
FEWEST_FILLED = 5
HEAPED = 3


def filled_rows(data: Observations) -> Array:
    """Marks the rows that stand at the median only because a gap was filled. An edge would gather round them.

    None is marked if that would leave under half of the rows.
    """
    is_filled = np.zeros(len(data), dtype=bool)
    for j, fill in data.fills:
        is_at_the_fill = np.isclose(data.X[:, j], fill, rtol=1e-12, atol=0)
        others, counts = np.unique(data.X[~is_at_the_fill, j], return_counts=True)
        place = others.searchsorted(fill)
        if 0 < place < len(others):
            beside = counts[max(place - 2, 0) : place + 2].max()
            is_filled |= is_at_the_fill & (is_at_the_fill.sum() >= max(FEWEST_FILLED, HEAPED * beside))
    return is_filled & (2 * is_filled.sum() <= len(data))
