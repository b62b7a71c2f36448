"""Checks that share no code with the library: plain LPs, statsmodels and brute force."""

from itertools import combinations

import numpy as np
import statsmodels.api as sm
from scipy.optimize import linprog


def depth(A, b):
    """The radius, up to 1, of the largest ball inside A x <= b."""
    lengths = np.linalg.norm(A, axis=1)
    free = [(None, None)] * A.shape[1]
    return -linprog(
        np.r_[np.zeros(A.shape[1]), -1],
        np.c_[A / lengths[:, None], np.ones(len(b))],
        b / lengths,
        bounds=[*free, (None, 1)],
    ).fun


def in_hull(points, x):
    system = np.vstack([points.T, np.ones(len(points))])
    return linprog(np.zeros(len(points)), A_eq=system, b_eq=np.r_[x, 1]).status == 0


def squared_error(X, y):
    design = np.c_[np.ones(len(y)), X]
    return float(np.sum((y - design @ np.linalg.lstsq(design, y, rcond=None)[0]) ** 2))


def best_single_area(X, y, least):
    """The least squared error with one convex area, or None if there is no such area."""
    rows, options = np.arange(len(y)), []
    for size in range(least, len(y) - least + 1):
        for inside in map(list, combinations(rows, size)):
            outside = np.delete(rows, inside)
            options.append(
                (squared_error(X[inside], y[inside]) + squared_error(X[outside], y[outside]), inside, outside)
            )
    options.sort(key=lambda option: option[0])
    return next((loss for loss, inside, outside in options if not any(in_hull(X[inside], x) for x in X[outside])), None)


def edges_on(reg, column=0):
    """The places of all edges on one predictor."""
    regions = [area.region for area in reg.model_.areas]
    return sorted({b / a[column] for region in regions for a, b in zip(region.A, region.b, strict=True) if a[column]})


def assert_sound_areas(model, X):
    """Disjoint, no empty area, and no redundant facet."""
    centre, scale = X.mean(axis=0), np.where(X.std(axis=0) > 0, X.std(axis=0), 1)
    regions = [(area.region.A * scale, area.region.b - area.region.A @ centre) for area in model.areas]
    for (A1, b1), (A2, b2) in combinations(regions, 2):
        assert depth(np.vstack([A1, A2]), np.r_[b1, b2]) < 1e-7, "two areas overlap"
    for A, b in regions:
        assert depth(A, b) > 1e-9, "an area is empty"
        for flip in 1 - 2 * np.eye(len(b)):
            assert depth(A * flip[:, None], b * flip) > 0, "a facet is redundant"
    assert len(np.unique(model.apply(X))) == len(model.functions), "a function has no row"


def assert_model_rules(model, X, y):
    """Sound areas, each with the least-squares function of its own rows."""
    assert_sound_areas(model, X)
    centre, scale = X.mean(axis=0), np.where(X.std(axis=0) > 0, X.std(axis=0), 1)
    labels = model.apply(X)
    for number, function in enumerate(model.functions):
        rows, kept = labels == number, np.flatnonzero(function.coef)
        reference = sm.OLS(y[rows], np.c_[np.ones(rows.sum()), ((X - centre) / scale)[rows][:, kept]]).fit()
        np.testing.assert_allclose((function.coef * scale)[kept], reference.params[1:], rtol=1e-5, atol=1e-6 * y.std())
        np.testing.assert_allclose(model.predict(X[rows]), reference.fittedvalues, rtol=1e-7, atol=1e-6 * y.std())


def small_table(seed, d, n, on_lattice=False):
    rng = np.random.default_rng(seed)
    X = rng.integers(0, 4, (n, d)).astype(float) if on_lattice else rng.uniform(-1, 1, (n, d))
    return X, rng.normal(size=n) + 3 * (np.abs(X).max(axis=1) < 0.6)


def loss(fit, X, y):
    return float(np.sum((y - fit.predict(X)) ** 2))
