"""A series may have quiet and noisy spells. A search then trusts the noisy rows less."""

import numpy as np
from scipy.ndimage import median_filter

from calr_core.arrays import Array
from calr_core.observations import Observations

# In a series, the noise is judged from so many steps around each row, and there must be this many rows.
WINDOW = 41
FEWEST_IN_A_SERIES = 2 * WINDOW
# Rows are weighted if the noise's deviation differs by this factor. In even noise, chance gives about 2.
UNEVEN = 5.0


def precisions_along_a_series(data: Observations) -> Array | None:
    """For a series whose noise is clearly uneven, each row's weight: 1 over the variance around it. Otherwise None.

    That variance comes from the steps between neighbouring rows, so it needs no model (Gasser and others 1986).
    """
    order = _order_of_a_series(data)
    if order is None or not data.family.is_least_squares or data.weights is not None:
        return None
    spreads = median_filter(np.abs(np.diff(data.y[order], 2)), WINDOW, mode="reflect")
    quiet, noisy = np.quantile(spreads, [0.1, 0.9])
    # A squared change, as of a price, has noise that is its very level. Weights would then bias the planes.
    follows_the_level = (
        np.ptp(spreads) > 0 and data.y.min() >= 0 and np.median(spreads / data.y[order][1:-1].clip(min=1e-300)) > 1
    )
    if not 0 < UNEVEN * quiet < noisy or follows_the_level:
        return None
    precisions = np.empty(len(data))
    precisions[order] = np.pad(spreads.clip(min=np.median(spreads[spreads < UNEVEN * quiet])), 1, "edge") ** -2.0
    return precisions / precisions.max()


def _order_of_a_series(data: Observations) -> Array | None:
    """That of the time, or of a lone predictor, if no two rows share a moment."""
    moments = data.X[:, 0] if data.time is None and data.X.shape[1] == 1 else data.time
    if moments is None or len(data) < FEWEST_IN_A_SERIES or data.groups is not None:
        return None
    order = np.argsort(moments, kind="stable")
    steps = np.diff(moments[order])
    return order if 0 < steps.min() and np.median(steps) < 1.15 * steps.min() else None
