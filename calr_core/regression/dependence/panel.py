"""The countries of a panel share a year's shock, and so count as that year's mean (Lee and Card 2008)."""

from typing import NamedTuple

import numpy as np
from scipy.special import fdtrc

from calr_core.arrays import Array
from calr_core.regression.covariance import cluster_sums
from calr_core.regression.dependence import Nested
from calr_core.regression.dependence.drift import Order, p_along
from calr_core.regression.fit import Regression
from calr_core.regression.noise import Noise

# The moments share shocks if an analysis of variance says so at this level.
SHOCK_LEVEL = 0.05
# A term belongs to the series if this share of its variance lies between the moments.
BETWEEN_SHARE = 0.5


class Panel(NamedTuple):
    """``time`` has each row's moment."""

    time: Array

    def p_value(self, models: Nested) -> float | None:
        """None also if what the larger model adds is a matter of differences within each moment."""
        moments = np.unique(self.time, return_inverse=True)[1]
        count = moments.max() + 1
        if not 3 < count <= len(moments) / 2 or not _share_shocks(models.larger, moments):
            return None
        smaller, larger = (_on_the_means(fit, moments, models.smaller.noise.weights) for fit in models[:2])
        if larger.rank <= smaller.rank:
            return None
        return p_along(Order(None, np.arange(count)), models._replace(smaller=smaller, larger=larger), are_means=True)


def _on_the_means(fit: Regression, moments: Array, weights: Array) -> Regression:
    totals = np.bincount(moments, weights)

    def means(columns: Array) -> Array:
        return cluster_sums(columns * weights[:, None], moments) / totals[:, None]

    centred = fit.design - np.average(fit.design, 0, weights)
    is_between = totals @ means(centred) ** 2 >= BETWEEN_SHARE * (weights @ centred**2) - 1e-9
    # The other terms are known well from within the moments, so their part is taken as it was fitted.
    rest = fit.target - fit.design @ (fit.coefficients * ~is_between)
    rest = rest - fit.noise.levels(fit.target - fit.design @ fit.coefficients)
    return Regression(means(fit.design[:, is_between]), means(rest[:, None])[:, 0], Noise(totals / totals.mean()))


def _share_shocks(fit: Regression, moments: Array) -> bool:
    sizes = np.bincount(moments)
    between = float(np.bincount(moments, fit.residuals) ** 2 @ (1 / sizes))
    freedom = fit.rows - len(sizes)
    ratio = between / (len(sizes) - 1) / max((fit.squared_error - between) / freedom, 1e-300)
    return bool(fdtrc(len(sizes) - 1, freedom, ratio) < SHOCK_LEVEL)
