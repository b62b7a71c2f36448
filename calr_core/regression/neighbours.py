"""Noise that neighbouring rows share, as those of one year, one site or one patch of land may (Conley 1999).

It is a Gaussian process whose correlation falls exponentially with the distance, held at some anchor points.
"""

import numpy as np
from scipy.spatial.distance import cdist

from calr_core.arrays import Array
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
        distinct = np.unique(places, axis=0)
        anchors = distinct[np.linspace(0, len(distinct) - 1, min(ANCHORS, len(distinct))).astype(int)]
        between_anchors = cdist(anchors, anchors)
        to_anchors = cdist(places, anchors)
        # For each reach: orthogonal whitened columns with independent effects, and their sums of squares.
        self._components = []
        for reach in REACHES:
            values, vectors = np.linalg.eigh(np.exp(-between_anchors / reach))
            columns = noise.whitened(np.exp(-to_anchors / reach) @ (vectors / np.sqrt(values.clip(min=1e-9))))
            squares, rotation = np.linalg.eigh(columns.T @ columns)
            self._components.append((columns @ rotation, squares.clip(min=0)))

    def deviance(self, fit: Regression) -> float:
        """-2 × the log likelihood of the regression's terms with the likeliest shared noise, less a constant."""
        table = np.column_stack([fit.basis, fit.residuals / fit.squared_error**0.5])
        whole = table.T @ table + 1e-12 * np.eye(table.shape[1])
        deviances = []
        for columns, squares in self._components:
            products = columns.T @ table
            for variance in SHARED_VARIANCES:
                # By Woodbury's identity, these are the cross-products once the shared noise is allowed for.
                left = whole - (products.T * (variance / (1 + variance * squares))) @ products
                share_left = np.linalg.cholesky(left)[-1, -1] ** 2
                deviances.append(fit.rows * np.log(share_left) + np.log1p(variance * squares).sum())
        return fit.deviance + float(min(deviances))
