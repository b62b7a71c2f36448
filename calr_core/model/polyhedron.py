"""A convex area as an intersection of half-spaces, and the linear programmes that ask about it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import linprog

from calr_core.arrays import BLOCK_ROWS, Array, frozen, weighted_sum
from calr_core.errors import CALRError

# A slack below this share of the terms that it came from is rounding, not room.
ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Polyhedron:
    """The closed set ``A @ x <= b``, with a row of ``A`` for each facet. It may be unbounded."""

    A: Array
    b: Array

    def __post_init__(self) -> None:
        object.__setattr__(self, "A", frozen(self.A))
        object.__setattr__(self, "b", frozen(self.b))
        if self.A.ndim != 2 or self.b.shape != (len(self.A),):
            raise CALRError("An area needs a matrix A and a vector b with one entry for each row of A.")
        if not (np.isfinite(self.A).all() and np.isfinite(self.b).all() and self.A.any(axis=1).all()):
            raise CALRError("Each facet of an area needs finite numbers and at least one weight that is not 0.")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Polyhedron) and np.array_equal(self.A, other.A) and np.array_equal(self.b, other.b)

    def __hash__(self) -> int:
        return hash((*self.A.ravel(), *self.b))

    def contains(self, X: ArrayLike) -> Array:
        """Whether each row of ``X``, shape (n, d), lies inside or on the boundary."""
        points = np.asarray(X, dtype=float)
        inside = np.ones(len(points), dtype=bool)
        for weights, limit in zip(self.A, self.b, strict=True):
            inside &= weighted_sum(points, weights) <= limit
        return inside


def intersection(first: Polyhedron, second: Polyhedron) -> Polyhedron:
    return Polyhedron(np.vstack([first.A, second.A]), np.concatenate([first.b, second.b]))


def keep_facets(region: Polyhedron, which: Array) -> Polyhedron:
    return Polyhedron(region.A[which], region.b[which])


def overlap(first: Polyhedron, second: Polyhedron) -> bool:
    """Whether the interiors meet anywhere in space. A shared boundary is no overlap."""
    opposite = (first.A[:, None] == -second.A[None]).all(axis=2)
    if (opposite & (first.b[:, None] + second.b[None] <= 0)).any():
        return False
    return has_interior(intersection(first, second))


def without_redundant_facets(region: Polyhedron, needed: Array | None = None) -> Polyhedron:
    """The same set with only the facets that bound it. Facets marked in ``needed`` are known to, and skip the LP."""
    keep = np.ones(len(region.b), dtype=bool)
    for facet in reversed(range(len(keep))):
        if needed is None or not needed[facet]:
            sign = np.where(np.arange(len(keep)) == facet, -1.0, 1.0)
            keep[facet] = has_interior(Polyhedron((region.A * sign[:, None])[keep], (region.b * sign)[keep]))
    return keep_facets(region, keep)


def has_interior(region: Polyhedron) -> bool:
    """Whether some point is strictly inside every facet: an LP proposes the deepest one, and we check it."""
    if len(region.b) == 0:
        return True
    if np.count_nonzero(region.A) == len(region.b):
        return _box_has_interior(region)
    A, b = _balanced(region.A[:, region.A.any(axis=0)], region.b)
    point = np.linalg.lstsq(A, b, rcond=1e-6)[0]
    # The LP's tolerance is relative to its numbers, so later passes zoom in on a thin or far-off region.
    for zoom in (None, np.max, np.min):
        slack = b - A @ point
        if zoom is not None and slack.any():
            reach = float(zoom(np.abs(slack[slack != 0])))
        else:
            reach = float(np.abs(b).max()) or 1.0
        step, depth = _deepest(A, np.clip(slack / reach, -1e9, 1e9))
        point = point + reach * step
        if (b - A @ point > ROUNDING * (np.abs(A) @ np.abs(point) + np.abs(b))).all():
            return True
        if depth < -1e-6:
            break
    return False


def _box_has_interior(region: Polyhedron) -> bool:
    ends = (region.b / region.A.sum(axis=1))[:, None]
    low = np.where(region.A < 0, ends, -np.inf).max(axis=0)
    high = np.where(region.A > 0, ends, np.inf).min(axis=0)
    return bool((high - low > 4 * ROUNDING * np.minimum(np.minimum(np.abs(low), np.abs(high)), 1e300)).all())


def _balanced(A: Array, b: Array) -> tuple[Array, Array]:
    """Rescale rows and columns so that the weights are near 1, whatever the predictors' units."""
    present = A != 0
    log_size = np.log(np.abs(A), out=np.zeros_like(A), where=present)
    column = np.zeros(A.shape[1])
    for _ in range(20):
        row = ((log_size - column) * present).sum(axis=1) / present.sum(axis=1)
        column = ((log_size - row[:, None]) * present).sum(axis=0) / present.sum(axis=0)
    A = A / np.exp(column)
    size = np.abs(A).max(axis=1)
    return A / size[:, None], b / size


def _deepest(A: Array, b: Array) -> tuple[Array, float]:
    """The point whose least slack is largest, with the slack capped at 1 for unbounded regions."""
    n_facets, d = A.shape
    result = linprog(
        np.append(np.zeros(d), -1.0),
        A_ub=np.column_stack([A, np.ones(n_facets)]),
        b_ub=b,
        bounds=[(None, None)] * d + [(None, 1.0)],
    )
    return (np.zeros(d), 0.0) if result.x is None else (result.x[:-1], float(result.x[-1]))


def assign(regions: Sequence[Polyhedron], X: Array) -> Array:
    """The number, from 1, of the first region that holds each row, or 0."""
    return first_that_holds(rows_inside(regions, X), len(X))


def rows_inside(regions: Sequence[Polyhedron], X: Array) -> list[Array]:
    """For each region, which rows it holds."""
    inside = [np.empty(len(X), dtype=bool) for _ in regions]
    for start in range(0, len(X) if regions else 0, BLOCK_ROWS):
        block = slice(start, start + BLOCK_ROWS)
        columns = np.asfortranarray(X[block])
        for region, marks in zip(regions, inside, strict=True):
            marks[block] = region.contains(columns)
    return inside


def first_that_holds(inside: Sequence[Array], n_rows: int) -> Array:
    labels = np.zeros(n_rows, dtype=np.intp)
    for number in range(len(inside), 0, -1):
        np.putmask(labels, inside[number - 1], number)
    return labels
