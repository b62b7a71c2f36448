"""The kinds of target, as in a generalised linear model (Nelder and Wedderburn 1972).

A family holds its link, its variance, its words and its kind of error. Other code asks it for these, and never which
family it is. A *height* is the linear predictor: a plane's value, on the link's scale. A *mean* is the prediction that
it gives.
"""

import math
from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from calr_core.arrays import Array
from calr_core.model.transforms import LOG, LOG_ODDS, PLAIN, Transform


class Words(NamedTuple):
    """How sentences speak of a family.

    Attributes
    ----------
    title : what the target is, in a list to choose from.
    needs : what the target must be, in an error.
    regression : the kind of its regression, such as "logistic".
    mean : what a prediction is, such as "chance"; or "" if it is simply the target.
    mean_per : the same, where the target is counted per some column.
    ratio : what a step or a slope multiplies, such as "odds"; or "" if it adds.
    error : what its mean deviance is called.
    """

    title: str
    needs: str
    regression: str
    mean: str
    mean_per: str
    ratio: str
    error: str = "deviance"


class Family(ABC):
    """A new family needs a name, a link, its words, its range, its variance and its deviance.

    Attributes
    ----------
    least, most : the range of the target.
    lowest_height, highest_height : within these, the mean stays apart from the ends of its range in floating point.
    is_least_squares : one least-squares fit is the answer, with no iteration.
    has_free_dispersion : the variance is known only up to a factor, which is estimated.
    has_wild_rows : a row that lies far from its plane may be an error. A surprising yes, or a large count, is none.
    """

    name: str
    link: Transform
    words: Words
    least = -math.inf
    most = math.inf
    lowest_height = -300.0
    highest_height = 300.0
    is_least_squares = False
    has_free_dispersion = False
    has_wild_rows = False

    @abstractmethod
    def variance(self, means: Array) -> Array:
        """That of one row, but for the dispersion."""

    @abstractmethod
    def deviances(self, y: Array, means: Array) -> Array:
        """Each row's deviance: twice the log likelihood that it loses by not being fitted exactly."""

    @property
    def is_additive(self) -> bool:
        """Whether a step or a slope adds to the mean, in the target's own units."""
        return not self.words.ratio

    @property
    def is_judged_by_mse(self) -> bool:
        return self.words.error == "MSE"

    @property
    def gives_shares(self) -> bool:
        """Whether a mean lies from 0 to 1, and so reads as a percentage."""
        return (self.least, self.most) == (0, 1)

    def mean(self, heights: Array) -> Array:
        return self.link.inverse(np.maximum(np.minimum(heights, self.highest_height), self.lowest_height))

    def height(self, means: Array) -> Array:
        with np.errstate(divide="ignore"):
            return np.clip(self.link.forward(means), self.lowest_height, self.highest_height)

    def information(self, means: Array) -> Array:
        """Fisher's information about a row's height, which is the row's weight in IRLS."""
        return self.link.slope_of_inverse(means) ** 2 / self.variance(means)

    def scores(self, y: Array, means: Array) -> Array:
        """The slope of each row's log likelihood in its height."""
        return (y - means) * self.link.slope_of_inverse(means) / self.variance(means)

    def losses(self, y: Array, heights: Array) -> Array:
        """Each row's deviance, less any constant."""
        return self.deviances(y, self.mean(heights))

    def __reduce__(self) -> Any:
        """A copy or a pickle of a family is the family itself."""
        return family_named, (self.name,)


class _Canonical(Family):
    """With the canonical link, the mean's slope is the variance, and the formulas are shorter."""

    def information(self, means: Array) -> Array:
        return self.variance(means)

    def scores(self, y: Array, means: Array) -> Array:
        return y - means


class Gaussian(_Canonical):
    """Any number."""

    name = "gaussian"
    link = PLAIN
    words = Words("a number", "a number", "linear", mean="", mean_per="", ratio="", error="MSE")
    lowest_height = -math.inf
    highest_height = math.inf
    is_least_squares = True
    has_free_dispersion = True
    has_wild_rows = True

    def variance(self, means: Array) -> Array:
        return np.ones(np.shape(means))

    def deviances(self, y: Array, means: Array) -> Array:
        return (y - means) ** 2


class Binomial(_Canonical):
    """A yes or a no, or the share of yeses among some trials. The planes give the log odds."""

    name = "binomial"
    link = LOG_ODDS
    words = Words("yes/no", "from 0 to 1, or two words such as yes and no", "logistic", "chance", "share", "odds")
    least = 0.0
    most = 1.0
    lowest_height = -30.0
    highest_height = 30.0

    def variance(self, means: Array) -> Array:
        return means * (1 - means)

    def deviances(self, y: Array, means: Array) -> Array:
        means = np.clip(means, 1e-15, 1 - 1e-15)
        return 2 * (_times_log_ratio(y, means) + _times_log_ratio(1 - y, 1 - means)).clip(min=0)

    def losses(self, y: Array, heights: Array) -> Array:
        """This stays exact where a mean would be rounded to 0 or 1."""
        return 2 * (heights.clip(min=0) + np.log1p(np.exp(-np.abs(heights))) - y * heights)


class Poisson(_Canonical):
    """A count, or a count for each unit of some exposure. The planes give the logarithm of its mean."""

    name = "poisson"
    link = LOG
    words = Words("a count", "0 or more", "log-linear (Poisson)", "rate", "rate", "rate")
    least = 0.0

    def variance(self, means: Array) -> Array:
        return means

    def deviances(self, y: Array, means: Array) -> Array:
        means = np.clip(means, 1e-150, 1e150)
        return 2 * (_times_log_ratio(y, means) - (y - means)).clip(min=0)

    def losses(self, y: Array, heights: Array) -> Array:
        return 2 * (self.mean(heights) - y * heights)


def _times_log_ratio(y: Array, means: Array) -> Array:
    """y log(y / mean), which is 0 where y is. SciPy's xlogy takes several times as long."""
    return y * np.log(np.maximum(y / means, 1e-300))


GAUSSIAN = Gaussian()
BINOMIAL = Binomial()
POISSON = Poisson()
FAMILIES: dict[str, Family] = {family.name: family for family in (GAUSSIAN, BINOMIAL, POISSON)}


def family_named(name: str) -> Family:
    return FAMILIES[name]
