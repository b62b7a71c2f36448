"""Dropping idle terms, by the fast backward elimination of Lawless and Singhal (1978)."""

import numpy as np

from calr_core.arrays import Array

# As in the AIC, a slope stays if its Wald statistic exceeds 2.
SLOPE_PRICE = 2.0


def paying_terms(coefficients: Array, covariance: Array, prices: Array) -> Array:
    """Which terms stay, if each must have a Wald statistic above its price. A price of 0 keeps a term.

    Each time that the weakest term leaves, the other estimates and their covariance are updated for its absence.
    """
    coefficients = coefficients.copy()
    covariance = covariance.copy()
    stays = np.ones(len(prices), dtype=bool)
    while len(open_terms := np.flatnonzero(stays & (prices > 0))):
        variances = covariance.diagonal()[open_terms].clip(min=1e-300)
        merits = coefficients[open_terms] ** 2 / variances / prices[open_terms]
        if merits.min() >= 1:
            break
        weakest = open_terms[merits.argmin()]
        shares = covariance[weakest] / variances[merits.argmin()]
        coefficients -= shares * coefficients[weakest]
        covariance -= np.outer(shares, covariance[weakest])
        stays[weakest] = False
    return stays
