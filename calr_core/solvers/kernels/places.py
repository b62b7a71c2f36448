"""Where one cut should lie along one direction, while the planes stay as they are."""

import numpy as np

from calr_core.arrays import Array
from calr_core.solvers.kernels import kernel

# Rows closer than this along a unit direction are tied, and no cut passes between them.
TIE = 1e-6


@kernel
def good_places(order: Array, heights: Array, extra_cost: Array, tolerance: float) -> tuple[float, float, float]:
    """The median of the good places for a cut, its loss, and the place in the widest gap. Without any, all are inf.

    ``order`` sorts the ``heights``. A place is the middle of a gap between rows. Its loss is the sum of ``extra_cost``
    below it, and it counts by exp(-loss / tolerance). A row whose extra cost is NaN is absent.
    """
    values = np.empty(len(extra_cost) + 1)
    losses = np.empty(len(extra_cost) + 1)
    masses = np.empty(len(extra_cost))
    size = 0
    for row in order:
        values[size] = heights[row]
        losses[size] = extra_cost[row]
        size += not np.isnan(extra_cost[row])

    # Turn the costs into the loss of each gap. No cut passes between tied rows.
    total = 0.0
    least = np.inf
    for k in range(size - 1):
        total += losses[k]
        losses[k] = total if values[k + 1] - values[k] > TIE else np.inf
        least = min(least, losses[k])

    # Weigh the gaps by their losses. One that is five tolerances worse than the best would weigh under 1%.
    total = 0.0
    widest = 0.0
    in_widest_gap = np.inf
    for k in range(size - 1):
        if losses[k] < least + 5 * tolerance:
            weight = np.exp((least - losses[k]) / tolerance)
            total += weight
            if weight * (values[k + 1] - values[k]) > widest:
                widest = weight * (values[k + 1] - values[k])
                in_widest_gap = (values[k] + values[k + 1]) / 2
        masses[k] = total

    # The median is the gap at which half of the weight is reached.
    for k in range(size - 1 if total else 0):
        if masses[k] >= total / 2:
            return (values[k] + values[k + 1]) / 2, losses[k], in_widest_gap
    return np.inf, np.inf, np.inf
