"""The kinds of target, as in a generalised linear model (Nelder and Wedderburn 1972).

A family holds the link, the valid range, the variance and the deviance. A *height* is a plane's value, on the link's
scale. A *mean* is the prediction that it gives: a value, a chance or a rate.
"""

import math

import numpy as np

from calr_core.arrays import Array
from calr_core.model.transforms import LOG, LOG_ODDS, PLAIN


class Family:
    """Any number, fitted by least squares. ``is_linear`` says that one fit is enough, with no iteration."""

    name = "gaussian"
    link = PLAIN
    is_linear = True
    least = -math.inf
    most = math.inf
    # For an error: what the target must be.
    needs = "a number"
    # Within these heights, the mean stays apart from the ends of its range in floating point.
    lowest_height = -math.inf
    highest_height = math.inf

    def __reduce__(self) -> str:
        """A copy or a pickle of a family is the family itself."""
        return self.name.upper()

    def mean(self, heights: Array) -> Array:
        return self.link.inverse(np.clip(heights, self.lowest_height, self.highest_height))

    def height(self, means: Array) -> Array:
        with np.errstate(divide="ignore"):
            return np.clip(self.link.forward(means), self.lowest_height, self.highest_height)

    def variance(self, means: Array) -> Array:
        """That of one row, but for the dispersion. The links are canonical, so this is also the mean's slope."""
        return np.ones(np.shape(means))

    def deviances(self, y: Array, means: Array) -> Array:
        """Each row's deviance: twice the log likelihood that it loses by not being fitted exactly."""
        return (y - means) ** 2

    def cumulant(self, heights: Array) -> Array:
        """A row's log likelihood is y × height less this, and a constant. It stays exact where a mean is rounded."""
        return heights**2 / 2


class Binomial(Family):
    """A yes or a no, or the share of yeses among some trials. The planes give the log odds."""

    name = "binomial"
    link = LOG_ODDS
    is_linear = False
    least = 0.0
    most = 1.0
    needs = "from 0 to 1, or two words such as yes and no"
    lowest_height = -30.0
    highest_height = 30.0

    def variance(self, means: Array) -> Array:
        return means * (1 - means)

    def deviances(self, y: Array, means: Array) -> Array:
        means = np.clip(means, 1e-15, 1 - 1e-15)
        return 2 * (_times_log_ratio(y, means) + _times_log_ratio(1 - y, 1 - means)).clip(min=0)

    def cumulant(self, heights: Array) -> Array:
        return heights.clip(min=0) + np.log1p(np.exp(-np.abs(heights)))


class Poisson(Family):
    """A count, or a count for each unit of some exposure. The planes give the logarithm of its mean."""

    name = "poisson"
    link = LOG
    is_linear = False
    least = 0.0
    needs = "0 or more"
    lowest_height = -300.0
    highest_height = 300.0

    def variance(self, means: Array) -> Array:
        return means

    def deviances(self, y: Array, means: Array) -> Array:
        means = np.clip(means, 1e-150, 1e150)
        return 2 * (_times_log_ratio(y, means) - (y - means)).clip(min=0)

    def cumulant(self, heights: Array) -> Array:
        return self.mean(heights)


def _times_log_ratio(y: Array, means: Array) -> Array:
    """y log(y / mean), which is 0 where y is. SciPy's xlogy takes several times as long."""
    return y * np.log(np.maximum(y / means, 1e-300))


GAUSSIAN = Family()
BINOMIAL = Binomial()
POISSON = Poisson()
FAMILIES = {family.name: family for family in (GAUSSIAN, BINOMIAL, POISSON)}
