"""Least squares under linear inequalities, such as a slope that may not be negative."""

import numpy as np
from scipy.optimize import nnls

from calr_core.arrays import Array
from calr_core.regression.terms import Terms


def within_bounds(coefficients: Array, inverse: Array, bounds: Array) -> tuple[Array, Array]:
    """The least-squares coefficients for which ``bounds @ coefficients >= 0``, and which bounds hold them back.

    ``coefficients`` are the free ones, and ``inverse`` is the inverse of their terms' cross-products.
    The dual problem is non-negative least squares in the bounds' multipliers (Lawson and Hanson 1974).
    """
    if (bounds @ coefficients >= 0).all():
        return coefficients, np.zeros(len(bounds), dtype=bool)
    directions = inverse @ bounds.T
    values, vectors = np.linalg.eigh(bounds @ directions)
    roots = np.sqrt(values.clip(min=1e-14 * values.max()))
    multipliers = nnls((vectors * roots).T, -(bounds @ coefficients) @ vectors / roots)[0]
    return coefficients + directions @ multipliers, multipliers > 0


def sign_bounds(terms: Terms, slope_signs: Array) -> Array:
    """A matrix whose product with the coefficients has each region's slopes, times the signs asked of them."""
    bounds = [
        slope_signs[column] * terms.supports * (terms.columns == column) for column in np.flatnonzero(slope_signs)
    ]
    distinct = np.unique(np.vstack([np.zeros(len(terms)), *bounds]), axis=0)
    return distinct[distinct.any(axis=1)]


def within_signs(coefficients: Array, inverse: Array, signs: Array) -> Array:
    """The same, where each coefficient is asked for the sign 1 or -1, or for none with 0."""
    signed = np.flatnonzero(signs)
    moved, binding = within_bounds(coefficients, inverse, np.diag(signs)[signed])
    held_at_zero = np.isin(np.arange(len(signs)), signed[binding])
    return np.where(held_at_zero, 0.0, moved)
