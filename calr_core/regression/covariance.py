"""The covariance of a regression's coefficients, under the names that the literature uses."""

import numpy as np
from scipy.linalg import solve_banded
from scipy.sparse import csr_array

from calr_core.arrays import Array
from calr_core.regression.fit import Regression
from calr_core.regression.noise import DriftingNoise


def plain(fit: Regression) -> Array:
    """For noise that is just as the fit assumes. With a ridge, this is the posterior covariance."""
    return fit.variance * fit.inverse


def hc3(fit: Regression) -> Array:
    """For noise of uneven size (MacKinnon and White 1985)."""
    scores = fit.basis * fit.deleted_residuals[:, None]
    return fit.root @ (scores.T @ scores) @ fit.root.T


def clustered(fit: Regression, clusters: Array) -> Array:
    """For noise that is related in any way within a cluster (Liang and Zeger 1986), with Stata's CR1 correction."""
    influence = cluster_sums(fit.basis * fit.residuals[:, None], clusters) @ fit.root.T
    count = len(influence)
    correction = count / max(count - 1, 1) * (fit.rows - 1) / max(fit.freedom, 1)
    return correction * influence.T @ influence


def autoregressive(fit: Regression, order: Array) -> Array:
    """For a fit that took the noise as independent, when it is really AR(1) from row to row in this ``order``.

    The noise's correlation and variance are the REML estimates, since residuals alone understate both.
    """
    noise = DriftingNoise.estimated(fit.design, fit.target, fit.noise.weights, order)
    shock_variance = Regression(fit.design, fit.target, noise).variance
    # A shock reaches each later row too, so its influence is the sum of theirs, fading with the distance.
    bands = np.array([np.full(fit.rows, -noise.correlation), np.ones(fit.rows)])
    influence = solve_banded((0, 1), bands, (fit.basis @ fit.root.T)[order])
    influence[0] /= np.sqrt(1 - noise.correlation**2)
    return shock_variance * influence.T @ influence


def cluster_sums(columns: Array, clusters: Array) -> Array:
    """Shape (clusters, columns)."""
    codes = np.unique(clusters, return_inverse=True)[1]
    return csr_array((np.ones(len(codes)), (codes, np.arange(len(codes))))) @ columns
