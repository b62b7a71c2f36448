"""The covariance of a regression's coefficients, under the names that the literature uses.

Each function gives that of all terms, or with ``term`` that of one alone, which takes much less work.
"""

from bisect import bisect_left

import numpy as np
from scipy.linalg import solveh_banded
from scipy.sparse import csr_array

from calr_core.arrays import Array
from calr_core.regression.fit import Regression
from calr_core.regression.noise import CORRELATIONS


def plain(fit: Regression, term: int | None = None, dispersion: float | None = None) -> Array:
    """For noise that is just as the fit assumes. With a ridge, this is the posterior covariance.

    A ``dispersion`` is the noise's variance, if that is known.
    """
    root = fit.root if term is None else fit.root[[term]]
    return (fit.variance if dispersion is None else dispersion) * (root @ root.T)


def hc3(fit: Regression, term: int | None = None) -> Array:
    """For noise of uneven size (MacKinnon and White 1985)."""
    basis, root = _influence(fit, term)
    scores = basis * fit.deleted_residuals[:, None]
    return root @ (scores.T @ scores) @ root.T


def clustered(fit: Regression, clusters: Array, term: int | None = None) -> Array:
    """For noise that is related in any way within a cluster (Liang and Zeger 1986), with Stata's CR1 correction."""
    basis, root = _influence(fit, term)
    influence = cluster_sums(basis * fit.residuals[:, None], clusters) @ root.T
    count = len(influence)
    correction = count / max(count - 1, 1) * (fit.rows - 1) / max(fit.freedom, 1)
    return correction * influence.T @ influence


def autoregressive(fit: Regression, order: Array, term: int | None = None) -> Array:
    """For a fit that took the noise as independent, when it is really AR(1) from row to row in this ``order``.

    Residuals understate the noise's correlation and its variance. So the estimates are those under which this fit's
    residuals would be expected to be as they are, after Worsley and others (2002).
    """
    basis = fit.basis[order]
    residuals = fit.residuals[order]
    observed = float(residuals[1:] @ residuals[:-1]) / fit.squared_error

    def expected_correlation(correlation: float) -> float:
        squares, products = _expected_sums(basis, correlation)
        return products / squares

    correlation = CORRELATIONS[bisect_left(CORRELATIONS[:-1], observed, key=expected_correlation)]
    variance = fit.squared_error / _expected_sums(basis, correlation)[0]
    influence, root = _influence(fit, term)
    influence = influence[order] @ root.T
    return variance * influence.T @ _times_correlations(influence, correlation)


def _expected_sums(basis: Array, correlation: float) -> tuple[float, float]:
    """Under AR(1) noise of variance 1: the expected sum of the residuals' squares, and of each one times the next."""
    correlated = _times_correlations(basis, correlation)
    # Each row of this is half the sum of the basis's rows before and after it.
    lagged = (np.pad(basis[1:], ((0, 1), (0, 0))) + np.pad(basis[:-1], ((1, 0), (0, 0)))) / 2
    fitted = basis.T @ correlated
    squares = len(basis) - np.trace(fitted)
    products = (len(basis) - 1) * correlation - 2 * np.sum(lagged * correlated) + np.sum(basis.T @ lagged * fitted)
    return max(float(squares), 1e-9), float(products)


def _times_correlations(columns: Array, correlation: float) -> Array:
    """The product of AR(1) noise's correlation matrix and these columns. That matrix has a tridiagonal inverse."""
    bands = np.array([[-correlation], [1 + correlation**2]]).repeat(len(columns), axis=1)
    bands[1, [0, -1]] = 1
    return (1 - correlation**2) * solveh_banded(bands, columns)


def _influence(fit: Regression, term: int | None) -> tuple[Array, Array]:
    """Two factors, where ``first @ second.T`` says how far each row's whitened noise moves each coefficient."""
    if term is None:
        return fit.basis, fit.root
    return fit.basis @ fit.root[[term]].T, np.ones((1, 1))


def cluster_sums(columns: Array, clusters: Array) -> Array:
    """Shape (clusters, columns)."""
    codes = np.unique(clusters, return_inverse=True)[1]
    return csr_array((np.ones(len(codes)), (codes, np.arange(len(codes))))) @ columns
