"""Noise that drifts from row to row, as AR(1) noise or a random walk does."""

import math
from collections.abc import Container, Sequence
from typing import NamedTuple

from scipy.ndimage import uniform_filter1d

from calr_core.arrays import Array
from calr_core.regression.dependence import Nested
from calr_core.regression.fit import Regression
from calr_core.regression.noise import CORRELATIONS, DriftingNoise
from calr_core.regression.significance import f_test_p

# In standard errors: the residuals' correlation that counts as drift in a regular series, and along any other number.
SUSPECTED = 1.5
CLEAR = 3.0
# A correlation is near that of a random walk within this much over the number of rows.
# Edges that leave a correlation of the second size have only soaked up some of the walk.
NEAR_A_WALK = 25
STILL_DRIFTING = 0.6
# The means of a panel's moments also hold the rows' own noise, which lowers their correlation.
STILL_DRIFTING_IN_MEANS = 0.2
# The size of drifting noise is judged from so many rows in a row.
SPELL_ROWS = 21


class Order(NamedTuple):
    """The positions of the rows, in the order of one ``predictor``; or if that is None, of the given time.

    In a series, whose rows come at even steps, drift is to be expected, and a hint of it is enough.
    """

    predictor: int | None
    positions: Array
    is_series: bool = True


class Drift(NamedTuple):
    """Drift along any of these ``orders``. Residuals with less than the ``least_variance`` are too small to drift."""

    orders: Sequence[Order]
    least_variance: float = 1e-300

    def p_value(self, models: Nested) -> float | None:
        order = self.clearest_order(models.smaller)
        return None if order is None else p_along(order, models)

    def clearest_order(self, model: Regression, among: Container[int] | None = None) -> Order | None:
        """That in which the residuals are most clearly correlated, if any. ``among`` has the predictors to try."""
        best = None
        strongest = 0.0
        for order in self.orders:
            if among is not None and order.predictor is not None and order.predictor not in among:
                continue
            needed = SUSPECTED if order.is_series else CLEAR + math.log(len(self.orders)) / 4
            excess = _correlation_z(model.residuals[order.positions], self.least_variance) - needed
            if excess > strongest:
                best = order
                strongest = excess
        return best


def p_along(order: Order, models: Nested, are_means: bool = False) -> float:
    """The F-test with noise that drifts in this order. ``are_means`` says that each row is the mean of a moment."""
    before, after = _both_with_drift(order, models.smaller, models.larger, are_means)
    if not models.places:
        return f_test_p(before, after, models.log_choices)
    log_choices = models.log_choices + _log_choices_from_drift(before, after, models)
    return f_test_p(before, after, log_choices, _turbulence(before, after, order))


def _both_with_drift(
    order: Order, smaller: Regression, larger: Regression, are_means: bool
) -> tuple[Regression, Regression]:
    """Each with its own correlation. Near a random walk, both take that of a random walk (Perron and Yabu 2009).

    An edge soaks up part of such noise, and would otherwise be credited with the fall in its correlation.
    """
    before, own = _with_drift(order, smaller), _with_drift(order, larger)
    is_near_a_walk = before.noise.correlation > 1 - min(NEAR_A_WALK / own.rows, 0.5)
    if are_means:
        still_drifts = own.noise.correlation > STILL_DRIFTING_IN_MEANS
    else:
        # In a short series, what a true edge leaves can look like that by chance.
        still_drifts = own.noise.correlation > STILL_DRIFTING and own.rows >= 2 * NEAR_A_WALK
    if not (is_near_a_walk and still_drifts):
        return before, own
    noise = DriftingNoise(own.noise.weights, order.positions, float(CORRELATIONS[-1]))
    return Regression(smaller.design, smaller.target, noise), Regression(larger.design, larger.target, noise)


def _with_drift(order: Order, model: Regression) -> Regression:
    """One test's larger model is the next test's smaller, so the model keeps its latest refit."""
    kept = model.with_drift
    if kept is None or kept[0] != order.predictor:
        noise = DriftingNoise.estimated(model.design, model.target, model.noise.weights, order.positions)
        kept = model.with_drift = order.predictor, Regression(model.design, model.target, noise)
    return kept[1]


def _correlation_z(residuals: Array, least_variance: float) -> float:
    """The correlation of each residual with the next, in standard errors."""
    variance = max(residuals @ residuals / len(residuals), least_variance)
    return float(residuals[1:] @ residuals[:-1] / variance / len(residuals) ** 0.5)


def _turbulence(smaller: Regression, larger: Regression, order: Order) -> float:
    """How many times noisier than usual the series is where the two models differ. Prices have such spells."""
    change = larger.design @ larger.coefficients - smaller.design @ smaller.coefficients
    shares = larger.noise.whitened(change[:, None])[order.positions, 0] ** 2
    nearby = uniform_filter1d(larger.residuals[order.positions] ** 2, SPELL_ROWS)
    return max(float(shares @ nearby) / max(float(shares.sum() * nearby.mean()), 1e-300), 1.0)


def _log_choices_from_drift(smaller: Regression, larger: Regression, models: Nested) -> float:
    """The more the noise drifts, the more an edge can gain by chance, as if it had more separate places."""
    if models.may_jump:
        # In the end a step shows in one row alone, so that every row is a place for it.
        share = min(2 * larger.noise.correlation, 1) ** 2
        return math.log1p(share * 2 * larger.rows / models.places)
    # Kinks soak up the drift itself, so the smaller model's is taken. Each kink pays its variance inflation factor.
    correlation = smaller.noise.correlation
    return max(larger.rank - smaller.rank, 1) * math.log((1 + correlation) / (1 - correlation))
