"""How the rows' noise is related: independent, shared within groups, or drifting from row to row.

Each kind can *whiten* a column. That is a linear map after which the noise is independent and of one variance, so
that ordinary least squares on whitened columns is generalised least squares on the columns themselves.
All methods take arrays of shape (rows, columns).
"""

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.sparse import csr_array

from calr_core.arrays import Array

# The variance of the groups' levels, over that of a row's own noise, is sought between these.
LEAST_RATIO = 1e-4
MOST_RATIO = 1e8
# The correlations tried for drifting noise. They crowd toward 1, where small differences matter most.
CORRELATIONS = 1 - np.geomspace(1, 0.004, 32)


class Noise:
    """Independent noise, whose variance is inversely proportional to the row's weight."""

    is_independent = True
    correlation = 0.0
    # The log determinant of the noise's correlations, which the likelihood needs. The weights' part is left out.
    log_determinant = 0.0

    def __init__(self, weights: Array) -> None:
        self.weights = weights
        self.roots = np.sqrt(weights)[:, None]
        self._is_even = bool((weights == 1).all())

    def whitened(self, columns: Array) -> Array:
        """The result may be ``columns`` itself."""
        return columns if self._is_even else columns * self.roots

    def pulled_back(self, columns: Array) -> Array:
        """The transpose of the whitening: ``u.T @ pulled_back(v)`` equals ``whitened(u).T @ v``."""
        return columns * self.roots

    def reweighted(self, weights: Array) -> "Noise":
        return Noise(weights)

    def levels(self, residuals: Array) -> Array:
        """The level of each row's group, which is 0 where there are no groups."""
        return np.zeros(len(residuals))

    def price_of(self, levels: Array) -> float:
        """What these levels add to the squared error, for being as far from 0 as they are."""
        return 0.0


class GroupNoise(Noise):
    """Each group has a level of its own, as in a mixed model with a random intercept.

    ``groups`` numbers them from 0, and ``ratio`` is the levels' variance over that of a row's own noise.
    Whitening takes away most of each group's mean (Fuller and Battese 1973).
    """

    is_independent = False

    def __init__(self, weights: Array, groups: Array, ratio: float) -> None:
        super().__init__(weights)
        self.groups = groups
        self.ratio = ratio
        self.sizes = np.bincount(groups, weights)
        self.log_determinant = float(np.log1p(ratio * self.sizes).sum())
        self._members = csr_array((self.roots[:, 0], (groups, np.arange(len(groups)))))
        self._share_taken = 1 - 1 / np.sqrt(1 + ratio * self.sizes)

    @classmethod
    def estimated(cls, design: Array, target: Array, weights: Array, groups: Array) -> "GroupNoise":
        """With the ratio that has the highest restricted likelihood (REML) for this regression."""
        groups = np.unique(groups, return_inverse=True)[1]
        unrelated = cls(weights, groups, 0.0)
        table = np.column_stack([design, target]) * unrelated.roots
        sizes = unrelated.sizes
        means = unrelated._members @ table / sizes[:, None]
        centred = table - unrelated.roots * means[groups]
        within = centred.T @ centred

        def deviance(log_ratio: float) -> float:
            spreads = 1 + np.exp(log_ratio) * sizes
            between = (means.T * (sizes / spreads)) @ means
            restricted = _restricted_deviances(within + between, len(target)) + np.log(spreads).sum()
            # Where the terms hold a level for each group already, every ratio is as likely. The least is then taken.
            return float(restricted + 0.02 * np.log1p(np.exp(log_ratio)))

        limits = np.log([LEAST_RATIO, MOST_RATIO])
        best = minimize_scalar(deviance, bounds=limits, method="bounded", options={"xatol": 0.01})
        return cls(weights, groups, float(np.exp(best.x)))

    def whitened(self, columns: Array) -> Array:
        return self._less_group_means(columns * self.roots)

    def pulled_back(self, columns: Array) -> Array:
        return self._less_group_means(columns) * self.roots

    def explained(self, columns: Array, labels: Array, count: int) -> Array:
        """Shape (count, groups, columns): scaled sums of each group's rows, apart for each of ``count`` labels.

        Whitening lowers the columns' weighted cross-products by those of these sums, added over the labels.
        """
        cells = labels.astype(int) * len(self.sizes) + self.groups
        members = csr_array((self.weights, (cells, np.arange(len(cells)))), shape=(count * len(self.sizes), len(cells)))
        sums = (members @ columns).reshape(count, len(self.sizes), -1)
        return sums / np.sqrt(self.sizes + 1 / self.ratio)[:, None]

    def levels(self, residuals: Array) -> Array:
        """The level of each row's group: its mean residual, shrunk toward 0. This is the mixed model's BLUP."""
        totals = np.bincount(self.groups, self.weights * residuals)
        return (totals / (self.sizes + 1 / self.ratio))[self.groups]

    def reweighted(self, weights: Array) -> "GroupNoise":
        return GroupNoise(weights, self.groups, self.ratio)

    def price_of(self, levels: Array) -> float:
        return float((self.weights / self.sizes[self.groups]) @ levels**2 / self.ratio)

    def levels_from_others(self, residuals: Array) -> Array:
        """The same, as each row's group would show it without that row."""
        own = self.weights * residuals
        totals = np.bincount(self.groups, own)[self.groups] - own
        return totals / (self.sizes[self.groups] - self.weights + 1 / self.ratio)

    def _less_group_means(self, weighted: Array) -> Array:
        taken = self._members @ weighted * (self._share_taken / self.sizes)[:, None]
        return weighted - self.roots * taken[self.groups]


class DriftingNoise(Noise):
    """Noise that is AR(1) from each row to the next in ``order``. Whitening is that of Prais and Winsten (1954)."""

    is_independent = False

    def __init__(self, weights: Array, order: Array, correlation: float) -> None:
        super().__init__(weights)
        self.order = order
        self.correlation = correlation
        self._previous = np.empty_like(order)
        self._previous[order] = np.roll(order, 1)
        self._first_scale = np.sqrt(1 - correlation**2)
        self.log_determinant = -float(np.log(1 - correlation**2))

    @classmethod
    def estimated(cls, design: Array, target: Array, weights: Array, order: Array) -> "DriftingNoise":
        """With the correlation, 0 or more, that has the highest restricted likelihood (REML) for this regression."""
        table = Noise(weights).whitened(np.column_stack([design, target])).take(order, axis=0)
        whole = table.T @ table
        lagged = table[1:].T @ table[:-1]
        ends = table[[0, -1]].T @ table[[0, -1]]
        tried = CORRELATIONS[:, None, None]
        cross_products = whole - tried * (lagged + lagged.T) + tried**2 * (whole - ends)
        deviances = _restricted_deviances(cross_products, len(target)) - np.log(1 - CORRELATIONS**2)
        return cls(weights, order, float(CORRELATIONS[deviances.argmin()]))

    def whitened(self, columns: Array) -> Array:
        weighted = super().whitened(columns)
        result = weighted.take(self._previous, axis=0)
        result *= -self.correlation
        result += weighted
        result[self.order[0]] = self._first_scale * weighted[self.order[0]]
        return result

    def pulled_back(self, columns: Array) -> Array:
        result = columns.copy()
        result[self.order[0]] *= self._first_scale
        result[self.order[:-1]] -= self.correlation * columns[self.order[1:]]
        return result * self.roots


def noise_of(design: Array, target: Array, weights: Array | None, groups: Array | None) -> Noise:
    """Independent noise, or with ``groups`` the mixed model's, estimated for this regression."""
    weights = np.ones(len(target)) if weights is None else weights / weights.mean()
    if groups is None:
        return Noise(weights)
    return GroupNoise.estimated(design, target / (np.abs(target).max() or 1.0), weights, groups)


def _restricted_deviances(cross_products: Array, rows: int) -> Array:
    """-2 × the restricted log likelihood, less the noise's own log determinant. The target is the last column."""
    terms = cross_products.shape[-1] - 1
    # A trace of ridge lets collinear terms and exact fits through the Cholesky factorisation.
    ridge = 1e-11 * np.trace(cross_products, axis1=-2, axis2=-1)[..., None, None] + 1e-300
    factor = np.linalg.cholesky(cross_products + ridge * np.eye(terms + 1))
    log_pivots = 2 * np.log(np.diagonal(factor, axis1=-2, axis2=-1))
    return log_pivots[..., :-1].sum(axis=-1) + max(rows - terms, 1) * log_pivots[..., -1]
