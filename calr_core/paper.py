"""The paper's sub-algorithms and theorems as functions. docs/paper.md maps each one to its source."""

import math
from collections.abc import Sequence
from itertools import product
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from calr_core.arrays import Array
from calr_core.errors import CALRError, NotSeparableError
from calr_core.geometry.enclose import cac, cacs
from calr_core.model import CALF, Area, LinearFunction, Polyhedron
from calr_core.model.polyhedron import has_interior, intersection, without_redundant_facets
from calr_core.regression.planes import least_squares

__all__ = [
    "NotSeparableError",
    "cac",
    "cacs",
    "draws_bound",
    "expected_draws",
    "from_pldc",
    "interpolate",
    "meets_bound",
]


def interpolate(X: ArrayLike, y: ArrayLike) -> CALF:
    """Theorem 1: a CALF through every row. Rows with the same predictors must have the same target.

    Space is halved, box by box, until one plane meets all the rows in a box.

    >>> interpolate([[0], [1], [2], [3]], [0, 5, 1, 1]).predict([[0], [1], [2], [3]]).round(9).tolist()
    [0.0, 5.0, 1.0, 1.0]
    """
    points, values = _matrix_and_vector(X, y, "X", "y")
    d = points.shape[1]
    areas = []
    boxes = [(np.arange(len(values)), np.full(d, -np.inf), np.full(d, np.inf))]
    while boxes:
        rows, low, high = boxes.pop()
        flat = np.ptp(values[rows]) == 0
        function = LinearFunction(values[rows[0]], np.zeros(d)) if flat else least_squares(points[rows], values[rows])
        if np.abs(function(points[rows]) - values[rows]).max() <= 1e-12 * np.abs(values[rows]).max():
            A = np.vstack([np.eye(d), 0.0 - np.eye(d)])
            b = np.concatenate([high, -low])
            areas.append(Area(function, Polyhedron(A[np.isfinite(b)], b[np.isfinite(b)])))
            continue
        column, distinct = max(enumerate(map(np.unique, points[rows].T)), key=lambda entry: len(entry[1]))
        if len(distinct) == 1:
            other = rows[values[rows] != values[rows[0]]][0]
            raise CALRError(
                f"Rows {rows[0] + 1} and {other + 1} have the same predictors and different targets, so no function "
                "passes through both. Drop one, or average them."
            )
        left, right = distinct[len(distinct) // 2 - 1 : len(distinct) // 2 + 1]
        edge = min(left / 2 + right / 2, np.nextafter(right, left))
        here = np.arange(d) == column
        below = points[rows, column] <= edge
        boxes += [(rows[~below], np.where(here, edge, low), high), (rows[below], low, np.where(here, edge, high))]
    return CALF(areas[-1].function, tuple(areas[:-1]))


def from_pldc(slopes: ArrayLike, offsets: ArrayLike, minus_slopes: ArrayLike, minus_offsets: ArrayLike) -> CALF:
    """Theorem 1: the CALF equal to ``max(slopes @ x + offsets) - max(minus_slopes @ x + minus_offsets)``.

    That is a PLDC function (Definition 2). Each set of slopes has a row for each piece.

    >>> from_pldc([[1], [-1]], [0, 0], [[0]], [1]).predict([[-3], [0], [2]]).tolist()
    [2.0, -1.0, 1.0]
    """
    plus = _matrix_and_vector(slopes, offsets, "slopes", "offsets")
    minus = _matrix_and_vector(minus_slopes, minus_offsets, "minus_slopes", "minus_offsets")
    if plus[0].shape[1] != minus[0].shape[1]:
        raise CALRError("Both sets of slopes must have the same number of columns, one for each predictor.")
    areas = []
    for first, second in product(_cells(*plus), _cells(*minus)):
        region = intersection(first.region, second.region)
        if has_interior(region):
            f = first.function
            g = second.function
            areas.append(
                Area(LinearFunction(f.intercept - g.intercept, f.coef - g.coef), without_redundant_facets(region))
            )
    return CALF(areas[-1].function, tuple(areas[:-1]))


def meets_bound(model: CALF, X: ArrayLike, y: ArrayLike, bound: float, max_areas: int | None = None) -> bool:
    """Definition 5: whether ``model`` has an MSE strictly below ``bound`` on these rows, with at most ``max_areas``.

    A model whose areas overlap is no CALF, and raises CALRError.
    """
    if not bound > 0:
        raise CALRError(f"The bound must be above 0; got {bound!r}.")
    model.check()
    predicted, values = _matrix_and_vector(model.predict(X)[:, None], y, "X", "y")
    within = max_areas is None or len(model.areas) <= max_areas
    return within and bool(np.mean((values - predicted[:, 0]) ** 2) < bound)


def expected_draws(sizes: Sequence[int], d: int) -> float:
    """Lemma 3: the mean number of uniform draws of d + 1 rows until all come from one of groups of these sizes.

    >>> expected_draws([3, 3], d=1)
    2.5
    """
    _require_whole([*sizes, d])
    try:
        return math.comb(sum(sizes), d + 1) / sum(math.comb(size, d + 1) for size in sizes)
    except (ZeroDivisionError, OverflowError):
        return math.inf


def draws_bound(n: int, groups: int, d: int) -> float:
    """Lemma 3's bound on ``expected_draws`` for n rows in M groups: (qM)^(d+1), where 1/q = 1 − Md/n.

    >>> draws_bound(6, groups=2, d=1)
    9.0
    """
    _require_whole([n, groups - 1, d])
    try:
        return (groups * n / (n - groups * d)) ** (d + 1) if n > groups * d else math.inf
    except OverflowError:
        return math.inf


def _cells(slopes: Array, offsets: Array) -> list[Area]:
    """Each piece of a maximum of planes, with the region where it is the largest."""
    highest = np.argsort(-offsets, kind="stable")
    # Of parallel planes only the highest counts.
    kept = highest[np.sort(np.unique(slopes[highest] + 0.0, axis=0, return_index=True)[1])]
    return [
        Area(
            LinearFunction(offsets[k], slopes[k]),
            Polyhedron(slopes[kept[kept != k]] - slopes[k], offsets[k] - offsets[kept[kept != k]]),
        )
        for k in kept
    ]


def _matrix_and_vector(matrix: ArrayLike, vector: ArrayLike, first: str, second: str) -> tuple[Array, Array]:
    shapes = f"{first} must be a matrix of finite numbers, and {second} must have one for each of its rows"
    try:
        rows = np.asarray(matrix, dtype=float)
        values = np.asarray(vector, dtype=float)
    except ValueError as error:
        raise CALRError(f"{shapes} ({error}).") from error
    if rows.ndim != 2 or not rows.size or values.shape != (len(rows),) or not np.isfinite(np.c_[rows, values]).all():
        raise CALRError(f"{shapes}; got the shapes {rows.shape} and {values.shape}.")
    return rows, values


def _require_whole(counts: Sequence[int]) -> None:
    if not all(isinstance(count, Integral) and count >= 0 for count in counts):
        raise CALRError("Counts of rows and predictors must be whole numbers from 0, and there must be a group.")
