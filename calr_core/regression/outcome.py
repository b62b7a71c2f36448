"""A target with its family, on a standardised scale, and the rows that least squares sees in its place."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from calr_core.arrays import Array, varies
from calr_core.cached import cached_property
from calr_core.model.families import Family
from calr_core.observations import Observations

# A working row keeps at least this share of a usual row's weight. Otherwise one surprising "yes" would outweigh all
# other rows, and an area in which all answers agree would weigh nothing. benchmarks.outcomes chose it.
LEAST_WEIGHT_SHARE = 0.2
# In units of the dispersion: the weight of a yes or a no at even odds, which is the usual one at most.
EVEN_ODDS_WEIGHT = 0.25


@dataclass(frozen=True, eq=False)
class Outcome:
    """The rows' target. Heights here are standardised: the link's own scale is ``centre + scale × height``.

    Deviances are standardised too, so that a flat plane leaves a mean deviance of 1.
    For least squares, all this is the target with a mean of 0 and a deviation of 1.

    Attributes
    ----------
    y, weights : the target as it was given, and the rows' weights with a mean of 1.
    usual_information : the family's information at the target's mean.
    trials : how many trials, or units of exposure, a row of weight 1 stands for.
    """

    family: Family
    y: Array
    weights: Array
    centre: float
    scale: float
    usual_information: float
    trials: float

    @classmethod
    def of(cls, data: Observations) -> "Outcome":
        family = data.family
        y = data.y
        weights = np.ones(len(y)) if data.weights is None else data.weights / data.weights.mean()
        if family.is_least_squares:
            return cls(family, y, weights, float(y.mean()), float(y.std()) if varies(y[:, None])[0] else 1.0, 1.0, 1.0)

        mean = np.average(y, weights=weights)
        if mean in (family.least, family.most):
            # All answers agree, so half a row of the other answer keeps the mean inside its range.
            mean = abs(mean - 0.5 / (len(y) + 1))
        usual_information = float(family.information(mean))
        scale = float(np.mean(weights * family.deviances(y, mean)) / usual_information) ** 0.5
        trials = data.weight_unit * (1.0 if data.weights is None else float(data.weights.mean()))
        return cls(
            family, y, weights, float(family.height(mean)), scale if scale > 1e-7 else 1.0, usual_information, trials
        )

    @classmethod
    def on_the_links_scale(cls, data: Observations) -> "Outcome":
        """For an analysis, whose heights are those of the model's own planes."""
        return replace(cls.of(data), centre=0.0, scale=1.0)

    def take(self, rows: Any) -> "Outcome":
        """Some of the rows, on the same scale."""
        mean_weight = float(self.weights[rows].mean())
        return replace(self, y=self.y[rows], weights=self.weights[rows] / mean_weight, trials=self.trials * mean_weight)

    @cached_property
    def is_yes_or_no(self) -> bool:
        """Whether each row is one answer. Its variance then follows from its chance, and need not be estimated."""
        return bool(np.isin(self.y, (self.family.least, self.family.most)).all())

    @cached_property
    def whole_events(self) -> Array | None:
        """Each row's share or rate, times its trials or its exposure. None unless these are all whole numbers."""
        events = self.y * self.weights * self.trials
        return events.round() if np.allclose(events, events.round(), rtol=1e-9, atol=0) else None

    @property
    def nominal_dispersion(self) -> float:
        """The variance of a whitened working row, if the noise is just the family's own."""
        trials = 1.0 if self.is_yes_or_no else self.trials
        return 1 / (trials * self.usual_information * self.scale**2)

    def means(self, heights: Array) -> Array:
        return self.family.mean(self.centre + self.scale * heights)

    def heights_of(self, means: Array) -> Array:
        return (self.family.height(means) - self.centre) / self.scale

    def deviances(self, heights: Array) -> Array:
        """Each row's own, without its weight."""
        return self.family.deviances(self.y, self.means(heights)) / (self.usual_information * self.scale**2)

    def loss(self, heights: Array) -> float:
        """The weighted deviance of all rows, less a constant."""
        losses = self.family.losses(self.y, self.centre + self.scale * heights)
        return float(self.weights @ losses / (self.usual_information * self.scale**2))

    def residuals(self, heights: Array) -> Array:
        """The deviance residuals, whose squares are the deviances."""
        return np.copysign(np.sqrt(self.deviances(heights)), self.y - self.means(heights))

    def working(self, heights: Array, least_weight: float = 0.0) -> tuple[Array, Array]:
        """The working response and weights. Their least-squares fit is one Newton step from these heights.

        A ``least_weight`` shortens the steps, and leaves the place where they end as it is.
        """
        if self.family.is_least_squares:
            return (self.y - self.centre) / self.scale, self.weights
        means = self.means(heights)
        return self._working_with(self.family.information(means), heights, means, least_weight)

    def working_toward(self, heights: Array, others: Array, least_weight: float) -> tuple[Array, Array]:
        """Working rows whose squared error is also exact for a move of each row to its height among the ``others``."""
        means = self.means(heights)
        squared_moves = (self.scale * (others - heights)) ** 2
        secants = self.family.deviances(means, self.means(others)) / squared_moves.clip(min=1e-6)
        information = np.where(squared_moves > 1e-6, secants, self.family.information(means))
        return self._working_with(information, heights, means, least_weight)

    def _working_with(self, information: Array, heights: Array, means: Array, least: float) -> tuple[Array, Array]:
        relative = np.maximum(information / self.usual_information, (least + 1e-12) / self.weights)
        steps = self.family.scores(self.y, means) / (relative * self.usual_information * self.scale)
        return heights + steps, self.weights * relative

    def least_weight(self, heights: Array, dispersion: float) -> float:
        """For working rows that are to be searched or tested, and not only fitted."""
        usual = float(self.working(heights)[1].mean())
        return LEAST_WEIGHT_SHARE * min(usual, EVEN_ODDS_WEIGHT * dispersion * self.scale**2)

    @cached_property
    def nudged(self) -> "Outcome":
        """With half of the least event spread over the rows that have none, and likewise at a share's upper end.

        Every regression then has a finite best fit, even where all answers agree (after Clogg and others 1991).
        """
        y = self.y.copy()
        for end, inward in ((self.family.least, 1), (self.family.most, -1)):
            is_at_the_end = self.y == end
            if is_at_the_end.any():
                events = (np.abs(self.y - end) * self.weights)[~is_at_the_end]
                least_event = min(events.min(initial=np.inf), 1.0)
                y[is_at_the_end] += inward * 0.5 * least_event / (self.weights[is_at_the_end].sum() + 1)
        return replace(self, y=y)
