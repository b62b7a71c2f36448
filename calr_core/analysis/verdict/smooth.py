"""A smooth rival to the areas. If a polynomial predicts better, they only follow a bend."""

from collections.abc import Iterator
from itertools import product

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy.stats import rankdata

from calr_core.analysis.comparison import losses
from calr_core.analysis.fitted import Fitted
from calr_core.arrays import Array, sample_rows
from calr_core.regression.noise import group_levels

DEGREES = (2, 3, 4, 6, 9)
MOST_CURVED = 3
MOST_TERMS = 90
ROWS_PER_TERM = 5
MOST_ROWS = 5000
# In standard errors of the held-out gain.
CLEAR_LEAD = 1.0


def smooth_is_better(fitted: Fitted, own: Array, weights: Array) -> bool:
    """``own`` has the areas' held-out squared errors. A row with the weight 0 is left out."""
    rows = np.flatnonzero(weights)
    rows = rows[sample_rows(len(rows), MOST_ROWS, np.random.default_rng(0))]
    smooth = _smooth_losses(fitted, rows)
    if smooth is None:
        return False
    gains = weights[rows] * (own[rows] - smooth)
    # Each unit is one observation of the gain, in a t-test. The scaling keeps the squares within a float's range.
    units = np.unique(fitted.folds.units[rows], return_inverse=True)[1]
    totals = np.bincount(units, gains / (np.abs(gains).max() or 1))
    return bool(totals.mean() * np.sqrt(len(totals) - 1) > CLEAR_LEAD * max(totals.std(), 1e-12))


def _smooth_losses(fitted: Fitted, rows: Array) -> Array | None:
    """These rows' held-out squared errors under the best polynomial in the edges' predictors, or None without one.

    The other predictors enter linearly. Each polynomial is tried on the values and on their ranks, for skewed ones.
    """
    X, y = fitted.X[rows], fitted.y[rows]
    weights = fitted.weights[rows]
    groups = fitted.data.take(rows).groups
    most_used_first = np.argsort(-fitted.facet_use, kind="stable")
    curved = [j for j in most_used_first if fitted.facet_use[j] > 0 and len(np.unique(X[:, j])) > 3][:MOST_CURVED]
    if not curved:
        return None
    scaled = _unit(X)
    straight = scaled if fitted.plane_features is None else scaled[:, list(fitted.plane_features)]

    best = None
    for values in (scaled[:, curved], _unit(rankdata(X[:, curved], axis=0))):
        for terms in _polynomial_terms(values):
            predicted = _held_out(np.hstack([straight, terms]), y, weights, fitted.folds.fold_of[:, rows])
            levels = [group_levels(y - repeat, weights, groups, from_others=True) for repeat in predicted]
            loss = losses(y, predicted + levels)
            if best is None or weights @ (loss - best) < 0:
                best = loss
    return best


def _polynomial_terms(values: Array) -> Iterator[Array]:
    """For each degree that the rows can afford, all products of Legendre polynomials up to that total degree."""
    rows, columns = values.shape
    for degree in DEGREES:
        powers = [power for power in product(range(degree + 1), repeat=columns) if sum(power) <= degree]
        if len(powers) <= min(MOST_TERMS, rows / ROWS_PER_TERM):
            yield legvander(values, degree)[:, np.arange(columns), powers].prod(axis=2)


def _unit(X: Array) -> Array:
    """Each column scaled to run from -1 to 1."""
    return 2 * (X - X.min(axis=0)) / np.ptp(X, axis=0).clip(min=1e-300) - 1


def _held_out(design: Array, y: Array, weights: Array, fold_of: Array) -> Array:
    """Shape (repeats, rows): least-squares predictions from the other folds, with a trace of ridge."""
    table = np.column_stack([design, y - y.mean()]) * np.sqrt(weights / weights.mean())[:, None]
    whole = table.T @ table + 1e-6 * np.eye(table.shape[1])
    predicted = np.empty(fold_of.shape)
    for repeat, folds in enumerate(fold_of):
        for held in (folds == fold for fold in np.unique(folds)):
            part = table[held]
            gram = whole - part.T @ part
            predicted[repeat, held] = y.mean() + design[held] @ np.linalg.solve(gram[:-1, :-1], gram[:-1, -1])
    return predicted
