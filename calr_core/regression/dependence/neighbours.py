"""Noise that neighbouring rows share, as those of one year, one site or one patch of land may (Conley 1999).

It is a Gaussian process whose correlation falls exponentially with the distance, held at some anchor points.
"""

import math

import numpy as np
from scipy.linalg import eigh
from scipy.spatial.distance import cdist
from scipy.special import chdtrc

from calr_core.arrays import Array
from calr_core.regression.dependence import Nested
from calr_core.regression.fit import Regression
from calr_core.regression.noise import Noise

ANCHORS = 100
# In deviations of the predictors: the distances at which the correlation has fallen to 1/e.
# At the first, only rows with the same values share noise. The last is close to a random walk.
REACHES = (0.01, 0.5, 3.0)
# The variances of the shared noise that are tried, over that of a row's own.
SHARED_VARIANCES = np.geomspace(0.02, 50, 9)
# In units of the deviance: what shared noise pays for its variance and its reach, as in the AIC.
SHARED_NOISE_PRICE = 4.0


class Neighbours:
    """``places`` has each row's standardised values of the columns along which rows are neighbours."""

    def __init__(self, places: Array, noise: Noise) -> None:
        ordered = places[np.lexsort(places.T[::-1])]
        distinct = ordered[np.append(True, np.diff(ordered, axis=0).any(axis=1))]
        anchors = distinct[np.linspace(0, len(distinct) - 1, min(ANCHORS, len(distinct))).astype(int)]
        between_anchors = cdist(anchors, anchors)
        to_anchors = cdist(places, anchors)
        # For each reach: the whitened correlations with the anchors; the rotation that turns those into orthogonal
        # columns with independent effects; and those columns' sums of squares.
        self._components = []
        for reach in REACHES:
            correlations = noise.whitened(_correlations(to_anchors, reach))
            among_anchors = _correlations(between_anchors, reach) + 1e-9 * np.eye(len(anchors))
            squares, rotation = eigh(correlations.T @ correlations, among_anchors, check_finite=False)
            self._components.append((correlations, rotation, squares.clip(min=0)))

    def p_value(self, models: Nested) -> float | None:
        """The likelihood-ratio test."""
        smaller, larger = models.smaller, models.larger
        with_shared_noise = self.deviance(smaller)
        if with_shared_noise + SHARED_NOISE_PRICE > smaller.deviance:
            return None
        gain = with_shared_noise - min(self.deviance(larger), larger.deviance)
        p = float(chdtrc(max(larger.rank - smaller.rank, 1), max(gain, 0)))
        return min(p * math.exp(min(models.log_choices, 600)), 1.0)

    def deviance(self, fit: Regression) -> float:
        """-2 × the log likelihood of the regression's terms with the likeliest shared noise, less a constant."""
        table = np.column_stack([fit.basis, fit.residuals / fit.squared_error**0.5])
        whole = table.T @ table + 1e-12 * np.eye(table.shape[1])
        variances = SHARED_VARIANCES[:, None]
        least = np.inf
        for correlations, rotation, squares in self._components:
            products = rotation.T @ (correlations.T @ table)
            # By Woodbury's identity, these are the cross-products once the shared noise is allowed for.
            left = whole - (products.T * (variances / (1 + variances * squares))[:, None]) @ products
            shares_left = np.linalg.cholesky(left)[:, -1, -1] ** 2
            deviances = fit.rows * np.log(shares_left) + np.log1p(variances * squares).sum(axis=1)
            least = min(least, float(deviances.min()))
        return fit.deviance + least


def _correlations(distances: Array, reach: float) -> Array:
    # The floor keeps out denormal numbers, which are slow.
    return np.exp(np.maximum(distances / -reach, -100))
