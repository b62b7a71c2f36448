"""Rows that share their noise, and the shorter series on which an edge in time is then judged.

The countries of a panel share a year's shock, and count as that year's mean (Lee and Card 2008).
The rows of a moving average share their days, and count once for each window.
"""

import numpy as np
from scipy.special import fdtrc

from calr_core.arrays import Array
from calr_core.regression.covariance import cluster_sums
from calr_core.regression.fit import Regression
from calr_core.regression.noise import Noise
from calr_core.solvers.common.rows import Rows

# The moments share shocks if an analysis of variance says so at this level.
SHOCK_LEVEL = 0.05
# A term belongs to the series if this share of its variance lies between the moments.
BETWEEN_SHARE = 0.5
# A moving average is recognised up to this window, in a series of so many windows, by a correlation of this size.
LONGEST_WINDOW = 31
FEWEST_WINDOWS = 10
OVERLAP_CORRELATION = 0.4
# No other lag may reach this one.
OTHER_CORRELATION = 0.3


def as_a_series(rows: Rows, smaller: Regression, larger: Regression) -> tuple[Regression, Regression] | None:
    """The two regressions on the moments' means, in order of time.

    None if there are no shared shocks, or if what the larger adds is a matter of differences within each moment.
    """
    time = rows.problem.data.time
    if time is None:
        return None
    moments = np.unique(time[rows.positions], return_inverse=True)[1]
    count = moments.max() + 1
    if not 3 < count <= rows.n / 2 or not _share_shocks(larger, moments):
        return None

    weights = smaller.noise.weights
    totals = np.bincount(moments, weights)

    def means(columns: Array) -> Array:
        return cluster_sums(columns * weights[:, None], moments) / totals[:, None]

    def on_the_means(fit: Regression) -> Regression:
        centred = fit.design - np.average(fit.design, 0, weights)
        is_between = totals @ means(centred) ** 2 >= BETWEEN_SHARE * (weights @ centred**2) - 1e-9
        # The other terms are known well from within the moments, so their part is taken as it was fitted.
        rest = fit.target - fit.design @ (fit.coefficients * ~is_between)
        rest = rest - fit.noise.levels(fit.target - fit.design @ fit.coefficients)
        return Regression(means(fit.design[:, is_between]), means(rest[:, None])[:, 0], Noise(totals / totals.mean()))

    before, after = on_the_means(smaller), on_the_means(larger)
    return (before, after) if after.rank > before.rank else None


def without_overlap(smaller: Regression, larger: Regression, order: Array) -> tuple[Regression, Regression] | None:
    """For a moving average, the two regressions on rows a whole window apart, in order. Otherwise None.

    The steps of a moving average are unrelated, but for a correlation of -1/2 at the length of its window.
    """
    steps = np.diff(larger.residuals[order])
    # Averaging turns a jump into a ramp, which the fit misses by a few large steps. Those would hide the correlation.
    steps = np.clip(steps, *np.quantile(steps, [0.02, 0.98]))
    lags = np.arange(1, min(LONGEST_WINDOW, len(steps) // FEWEST_WINDOWS) + 1)
    correlations = np.array([steps[lag:] @ steps[:-lag] for lag in lags]) / max(steps @ steps, 1e-300)
    stand_out = np.abs(correlations) > max(OTHER_CORRELATION, 3.5 / len(steps) ** 0.5)
    if stand_out.sum() != 1 or stand_out[0] or correlations[stand_out][0] > -OVERLAP_CORRELATION:
        return None
    kept = order[:: lags[stand_out][0]]
    before, after = (
        Regression(fit.design[kept], fit.target[kept], Noise(fit.noise.weights[kept])) for fit in (smaller, larger)
    )
    return before, after


def _share_shocks(fit: Regression, moments: Array) -> bool:
    sizes = np.bincount(moments)
    between = float(np.bincount(moments, fit.residuals) ** 2 @ (1 / sizes))
    freedom = fit.rows - len(sizes)
    ratio = between / (len(sizes) - 1) / max((fit.squared_error - between) / freedom, 1e-300)
    return bool(fdtrc(len(sizes) - 1, freedom, ratio) < SHOCK_LEVEL)
