"""The directions along which a box may be cut: each number by itself, and each category as a whole."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from calr_core.arrays import Array
from calr_core.cached import cached_property

# Neighbouring thresholds give nearly the same gain, so a number counts as at most this many separate choices.
SEPARATE_PLACES = 12


@dataclass(frozen=True, eq=False)
class Axis:
    """``predictors`` are columns of the standardised rows, and ``values`` has one entry for each row.

    A number has one predictor, and its values are the predictor's. A category has one indicator for each level, and its
    values number the levels. Its ``off`` and ``on`` are what each indicator's 0 and 1 became when it was standardised.
    """

    predictors: Array
    values: Array
    off: Array | None = None
    on: Array | None = None

    @cached_property
    def is_category(self) -> bool:
        return len(self.predictors) > 1

    @cached_property
    def order(self) -> Array:
        return np.argsort(self.values)

    @cached_property
    def distinct(self) -> int:
        return 1 + int(np.count_nonzero(np.diff(self.values[self.order])))

    @cached_property
    def examples(self) -> Array:
        """For a category or a yes/no: the position of one row of each level."""
        return np.array([(self.values == level).argmax() for level in pd.unique(self.values)])

    @cached_property
    def has_many_values(self) -> bool:
        """Whether there are more than two. This needs no sorting, which takes long on a large table."""
        return bool(((self.values > self.values.min()) & (self.values < self.values.max())).any())

    @cached_property
    def is_series(self) -> bool:
        """Whether the values rise in even steps, as the days or years of a series do, though some may be missing."""
        steps = np.diff(self.values[self.order].astype(float))
        least = steps[steps > 0].min(initial=np.inf)
        # Months and years differ a little in length.
        return bool(np.mean((steps > 0) & (steps < 1.15 * least)) > 0.5)

    @cached_property
    def log_choices(self) -> float:
        """The logarithm of about how many separate cuts a search can choose from."""
        if self.is_category:
            # The sets of levels overlap, so that each level counts for less than a doubling.
            return 0.5 * len(self.predictors)
        return math.log(min(max(self.distinct - 1, 1), SEPARATE_PLACES))

    def cut_at(self, place: float, width: int) -> Array:
        """The cut that has the rows beyond ``place`` above it. ``width`` is the number of predictors."""
        cut = np.zeros(width + 1)
        cut[0] = -place
        cut[1 + self.predictors[0]] = 1.0
        return cut

    def cut_around(self, levels: Array, width: int) -> Array:
        """The cut that has the marked levels above it: the sum of their indicators exceeds a half."""
        assert self.off is not None and self.on is not None
        weights = levels / (self.on - self.off)
        cut = np.zeros(width + 1)
        cut[0] = -0.5 - weights @ self.off
        cut[1 + self.predictors] = weights
        return cut
