"""A plane between two sets of points, by LP (the paper's gslp) or by hard-margin SVM.

Both expect coordinates of about unit size, and both verify their plane against every point, so they agree.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog, nnls

from calr_core.arrays import Array

# Sets closer than this count as touching.
LEAST_GAP = 1e-9
WORKING_POINTS = 60


class Cut(NamedTuple):
    """The half-space ``normal @ x <= limit``, whose plane lies midway between the two sets."""

    normal: Array
    limit: float


Separator = Callable[[Array, Array], Cut | None]


def lp_cut(inside: Array, outside: Array) -> Cut | None:
    """The cut with the widest gap for weights in [-1, 1], or None if the hulls meet."""
    return _cut(inside, outside, _lp_normal)


def svm_cut(inside: Array, outside: Array) -> Cut | None:
    """The cut with the widest Euclidean gap, or None if the hulls meet."""
    return _cut(inside, outside, _svm_normal)


SEPARATORS = {"cac": lp_cut, "cacs": svm_cut}


def hull_weights(points: Array, x: Array) -> Array:
    """Weights, at most d + 1 of them above 0, that mix ``points`` into the point of their hull nearest ``x``."""
    system = np.vstack([(points - x).T, np.ones(len(points))])
    weights = nnls(system, np.append(np.zeros(len(x)), 1.0), maxiter=100 * len(points))[0]
    return weights / weights.sum()


def _cut(inside: Array, outside: Array, solve: Callable[[Array, Array], Array]) -> Cut | None:
    """Few points touch the widest gap, so solve on a working set and add those that the plane gets wrong."""
    origin = outside.mean(axis=0)
    toward = origin - inside.mean(axis=0)
    near = _highest(inside @ toward)
    far = _highest(-outside @ toward)
    while True:
        normal = solve(inside[near] - origin, outside[far] - origin)
        length = np.linalg.norm(normal)
        if not length > 0:
            return None
        normal = normal / length
        low, high = inside @ normal, outside @ normal
        if high[far].min() - low[near].max() <= LEAST_GAP:
            return None
        if low.max() <= low[near].max() and high.min() >= high[far].min():
            return Cut(normal, float(low.max() + high.min()) / 2)
        near = np.union1d(near, _highest(low))
        far = np.union1d(far, _highest(-high))


def _highest(values: Array) -> Array:
    if len(values) <= WORKING_POINTS:
        return np.arange(len(values))
    return np.sort(np.argpartition(values, -WORKING_POINTS)[-WORKING_POINTS:])


def _lp_normal(inside: Array, outside: Array) -> Array:
    d = inside.shape[1]
    side = np.repeat([1.0, -1.0], [len(inside), len(outside)])
    constraints = np.column_stack([np.vstack([inside, -outside]), -side, np.ones(len(side))])
    result = linprog(
        np.append(np.zeros(d + 1), -1.0),
        A_ub=constraints,
        b_ub=np.zeros(len(side)),
        bounds=[(-1, 1)] * d + [(None, None)] * 2,
        options={"presolve": False, "primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10},
    )
    return np.zeros(d) if result.x is None else result.x[:d]


def _svm_normal(inside: Array, outside: Array) -> Array:
    """The SVM's dual asks for the nearest points of the two hulls, which non-negative least squares finds."""
    d = inside.shape[1]
    is_inside = np.arange(len(inside) + len(outside)) < len(inside)
    signed = np.vstack([-inside, outside])
    stiffness = 100.0 * max(np.abs(signed).max(), 1e-6)
    system = np.vstack([signed.T, stiffness * is_inside, stiffness * ~is_inside])
    weights = nnls(system, np.append(np.zeros(d), [stiffness, stiffness]), maxiter=100 * len(signed))[0]
    # The difference of two near points loses its direction to rounding; the support vectors fix it exactly.
    support = weights > 0
    near = inside[support[is_inside]]
    far = outside[support[~is_inside]]
    if not (len(near) and len(far)):
        return np.zeros(d)
    edges = np.vstack([near - near[0], far - near[0]])
    heights = np.repeat([0.0, 1.0], [len(near), len(far)])
    return np.linalg.lstsq(edges, heights, rcond=None)[0]
