"""Rows, with what a standard error must know about how their noise is related."""

from typing import Any, NamedTuple

import numpy as np

from calr_core.arrays import Array
from calr_core.observations import Observations
from calr_core.regression.estimates import Estimates
from calr_core.regression.fit import Regression
from calr_core.regression.noise import noise_of


class RelatedRows(NamedTuple):
    """The rows of one of the ``units`` may share their noise, and it may drift as the ``moments`` rise."""

    data: Observations
    units: Array
    moments: Array | None

    def take(self, rows: Any) -> "RelatedRows":
        return RelatedRows(self.data.take(rows), self.units[rows], None if self.moments is None else self.moments[rows])

    def with_copies_as_weights(self) -> "RelatedRows":
        return self.take(self.data.first_copies)._replace(data=self.data.with_copies_as_weights())

    def regression(self, design: Array, target: Array, penalties: Array | None = None) -> Regression:
        return Regression(design, target, noise_of(design, target, self.data.weights, self.data.groups), penalties)

    def estimates(self, fit: Regression, share: float = 1.0, always_robust: bool = False) -> Estimates:
        order = None if self.moments is None else np.argsort(self.moments, kind="stable")
        return Estimates(fit, self.units, share, always_robust, order)
