"""A linear regression on a design matrix: its coefficients, residuals and leverages."""

import math

import numpy as np
from scipy.linalg import blas, lapack

from calr_core.arrays import Array
from calr_core.cached import cached_property
from calr_core.regression.noise import Noise

# A term is collinear when the others explain all but this share of its sum of squares.
COLLINEAR_SHARE = 1e-11
# A row whose leverage is nearer to 1 than this fixes a coefficient by itself.
ALONE = 1e-8
# An MSE below this share of the target's mean square is rounding.
ROUNDING = 1e-20


class Regression:
    """Generalised least squares of ``target`` on the columns of ``design``, with an optional ridge.

    ``penalties`` has each term's ridge penalty. Of collinear terms, some get the coefficient 0.

    Attributes
    ----------
    coefficients : one for each term.
    root : shape (terms, rank). ``root @ root.T`` is the inverse of the whitened terms' cross-products.
    residuals : the whitened residuals.
    is_separated : whether some rows all have the same answer, so that the fit needed a penalty to be finite.
    has_converged : False if this is the last of some steps toward a likelihood's maximum, which ran out first.
    with_drift : a predictor, and this regression refitted for noise that drifts along it, if a caller has kept one.
    """

    is_separated = False
    has_converged = True
    with_drift: "tuple[int | None, Regression] | None" = None

    def __init__(
        self, design: Array, target: Array, noise: Noise | None = None, penalties: Array | None = None
    ) -> None:
        self.design = design
        self.target = target
        self.noise = Noise(np.ones(len(target))) if noise is None else noise
        self.penalties = np.zeros(design.shape[1]) if penalties is None else penalties
        terms = self._whitened_terms = self.noise.whitened(design)
        self.whitened_target = self.noise.whitened(target[:, None])[:, 0]
        cross_products = terms.T @ terms
        self.root = inverse_root(cross_products if penalties is None else cross_products + np.diag(penalties))
        self.coefficients = self.root @ (self.whitened_target @ terms @ self.root)
        # Solving again for what is left wins back the digits that the normal equations lose.
        left = (self.whitened_target - terms @ self.coefficients) @ terms - self.penalties * self.coefficients
        self.coefficients += self.root @ (left @ self.root)
        self.residuals = self.whitened_target - terms @ self.coefficients

    @cached_property
    def basis(self) -> Array:
        """Shape (rows, rank). Without a ridge, an orthonormal basis of the whitened terms."""
        return self._whitened_terms @ self.root

    @property
    def rows(self) -> int:
        return len(self.target)

    @property
    def rank(self) -> int:
        return self.root.shape[1]

    @property
    def inverse(self) -> Array:
        return self.root @ self.root.T

    @cached_property
    def squared_error(self) -> float:
        return max(float(self.residuals @ self.residuals), ROUNDING * float(self.target @ self.target), 1e-300)

    @cached_property
    def freedom(self) -> float:
        """The residual degrees of freedom."""
        return self.rows - (float(self.leverages.sum()) if self.penalties.any() else self.rank)

    @property
    def variance(self) -> float:
        """The estimated variance of a whitened row's noise."""
        return self.squared_error / max(self.freedom, 1)

    @property
    def deviance(self) -> float:
        """-2 × the log likelihood, less a constant."""
        return self.rows * math.log(self.squared_error / self.rows) + self.noise.log_determinant

    @cached_property
    def leverages(self) -> Array:
        return np.einsum("ij,ij->i", self.basis, self.basis)

    @cached_property
    def deleted_residuals(self) -> Array:
        """Each row's whitened residual had it been left out of the fit; 0 for a row that alone fixes a coefficient."""
        spare = 1 - self.leverages
        return np.where(spare > ALONE, self.residuals / spare.clip(min=ALONE), 0.0)

    def unexplained(self, whitened: Array) -> Array:
        """What the terms leave of these whitened columns."""
        return whitened - self.basis @ (self.basis.T @ whitened)


def inverse_root(cross_products: Array) -> Array:
    """A matrix R, shape (terms, rank), with ``R.T @ cross_products @ R`` the identity, by pivoted Cholesky."""
    if not len(cross_products):
        return np.zeros((0, 0))
    lengths = np.sqrt(cross_products.diagonal())
    lengths[lengths == 0] = 1.0
    factor, pivots, rank, _ = lapack.dpstrf(cross_products / (lengths[:, None] * lengths), tol=COLLINEAR_SHARE)
    root = np.zeros((len(lengths), rank))
    if rank:
        # Only the factor's upper triangle is read, and the identity keeps the rest of its inverse at 0.
        root[pivots[:rank] - 1] = blas.dtrsm(1.0, factor[:rank, :rank], np.identity(rank))
    return root / lengths[:, None]
