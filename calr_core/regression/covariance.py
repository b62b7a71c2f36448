"""The covariance of a regression's coefficients, under the names that the literature uses.

Each function gives that of all terms, or with ``term`` that of one alone, which takes much less work.
"""

import numpy as np
from scipy.linalg import solve_banded
from scipy.sparse import csr_array

from calr_core.arrays import Array
from calr_core.regression.fit import Regression
from calr_core.regression.noise import DriftingNoise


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

    The noise's correlation and variance are the REML estimates, since residuals alone understate both.
    """
    noise = DriftingNoise.estimated(fit.design, fit.target, fit.noise.weights, order)
    shock_variance = Regression(fit.design, fit.target, noise).variance
    # A shock reaches each later row too, so its influence is the sum of theirs, fading with the distance.
    bands = np.array([np.full(fit.rows, -noise.correlation), np.ones(fit.rows)])
    basis, root = _influence(fit, term)
    influence = solve_banded((0, 1), bands, (basis @ root.T)[order])
    influence[0] /= np.sqrt(1 - noise.correlation**2)
    return shock_variance * influence.T @ influence


def _influence(fit: Regression, term: int | None) -> tuple[Array, Array]:
    """Two factors, where ``first @ second.T`` says how far each row's whitened noise moves each coefficient."""
    if term is None:
        return fit.basis, fit.root
    return fit.basis @ fit.root[[term]].T, np.ones((1, 1))


def cluster_sums(columns: Array, clusters: Array) -> Array:
    """Shape (clusters, columns)."""
    codes = np.unique(clusters, return_inverse=True)[1]
    return csr_array((np.ones(len(codes)), (codes, np.arange(len(codes))))) @ columns
