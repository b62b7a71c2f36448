"""The rows of a moving average share their days, and so count once for each window."""

from typing import NamedTuple

import numpy as np

from calr_core.arrays import Array
from calr_core.regression.dependence import Nested
from calr_core.regression.dependence.drift import Drift, Order, p_along
from calr_core.regression.fit import Regression
from calr_core.regression.noise import Noise

# A moving average is recognised up to this window, in a series of so many windows, by a correlation of this size.
LONGEST_WINDOW = 31
FEWEST_WINDOWS = 10
OVERLAP_CORRELATION = 0.4
# No other lag may reach this one.
OTHER_CORRELATION = 0.3


class MovingAverage(NamedTuple):
    """It is sought in the order in which the residuals ``drift``."""

    drift: Drift

    def p_value(self, models: Nested) -> float | None:
        order = self.drift.clearest_order(models.smaller)
        window = 0 if order is None else _window(models.larger.residuals[order.positions])
        if order is None or not window:
            return None
        kept = order.positions[::window]
        smaller, larger = (
            Regression(fit.design[kept], fit.target[kept], Noise(fit.noise.weights[kept])) for fit in models[:2]
        )
        return p_along(Order(None, np.arange(len(kept))), models._replace(smaller=smaller, larger=larger))


def _window(residuals: Array) -> int:
    """The length of a moving average's window, or 0 if these are no moving average.

    Its steps are unrelated, but for a correlation of -1/2 at that length.
    """
    steps = np.diff(residuals)
    # Averaging turns a jump into a ramp, which the fit misses by a few large steps. Those would hide the correlation.
    steps = np.clip(steps, *np.quantile(steps, [0.02, 0.98]))
    lags = np.arange(1, min(LONGEST_WINDOW, len(steps) // FEWEST_WINDOWS) + 1)
    correlations = np.array([steps[lag:] @ steps[:-lag] for lag in lags]) / max(steps @ steps, 1e-300)
    stand_out = np.abs(correlations) > max(OTHER_CORRELATION, 3.5 / len(steps) ** 0.5)
    if stand_out.sum() != 1 or stand_out[0] or correlations[stand_out][0] > -OVERLAP_CORRELATION:
        return 0
    return int(lags[stand_out][0])
