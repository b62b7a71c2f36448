"""Rows of one moment may share a shock, as the countries of a panel share a year's.

An edge in time is then judged on the series of the moments' means, and not on all the rows (Lee and Card 2008).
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


def _share_shocks(fit: Regression, moments: Array) -> bool:
    sizes = np.bincount(moments)
    between = float(np.bincount(moments, fit.residuals) ** 2 @ (1 / sizes))
    freedom = fit.rows - len(sizes)
    ratio = between / (len(sizes) - 1) / max((fit.squared_error - between) / freedom, 1e-300)
    return bool(fdtrc(len(sizes) - 1, freedom, ratio) < SHOCK_LEVEL)
