"""Rows, with what a standard error must know about how their noise is related."""

from typing import Any, NamedTuple

import numpy as np

from calr_core.arrays import Array
from calr_core.observations import Observations
from calr_core.regression.dispersion import Dispersion, dispersion_of
from calr_core.regression.estimates import Estimates
from calr_core.regression.fit import Regression
from calr_core.regression.noise import noise_of
from calr_core.regression.outcome import Outcome


class RelatedRows(NamedTuple):
    """The rows of one of the ``units`` may share their noise, and it may drift as the ``moments`` rise.

    For a yes/no or a count, each regression here is on the working rows about the model's own ``heights``.
    With ``is_steadied`` those keep a least weight, as they do in a search.
    """

    data: Observations
    units: Array
    moments: Array | None
    heights: Array
    is_steadied: bool = False

    def take(self, rows: Any) -> "RelatedRows":
        moments = None if self.moments is None else self.moments[rows]
        return RelatedRows(self.data.take(rows), self.units[rows], moments, self.heights[rows], self.is_steadied)

    def working(self, toward: Array | None = None) -> tuple[Array, Array]:
        """The target and the weights of a regression. ``toward`` is as in ``Outcome.working_toward``."""
        outcome = Outcome.on_the_links_scale(self.data)
        if self.data.family.is_least_squares:
            return outcome.y, outcome.weights
        least_weight = outcome.least_weight(self.heights, outcome.nominal_dispersion) if self.is_steadied else 0.0
        return outcome.working_toward(self.heights, self.heights if toward is None else toward, least_weight)

    def regression(self, design: Array, penalties: Array | None = None, toward: Array | None = None) -> Regression:
        """Of the target less its ``level``, which keeps the digits of a target that lies far from 0."""
        target, weights = self.working(toward)
        target = target - self.level
        return Regression(design, target, noise_of(design, target, weights, self.data.groups), penalties)

    @property
    def level(self) -> float:
        return float(self.heights.mean())

    def estimates(self, fit: Regression, always_robust: bool = False) -> Estimates:
        order = None if self.moments is None else np.argsort(self.moments, kind="stable")
        return Estimates(fit, self.units, always_robust, order, self.dispersion(fit))

    def dispersion(self, fit: Regression) -> Dispersion | None:
        """That of a regression on these rows, or None if the family leaves it free."""
        if self.data.family.has_free_dispersion:
            return None
        outcome = Outcome.on_the_links_scale(self.data)
        # The regression's weights were scaled to a mean of 1.
        return dispersion_of(fit, outcome, outcome.nominal_dispersion / float(self.working()[1].mean()))
