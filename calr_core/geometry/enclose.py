"""Convex areas around given rows: cac (Algorithm 1) and cacs (Algorithm 5)."""

from collections.abc import Callable, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from calr_core.arrays import Array, varies
from calr_core.errors import CALRError
from calr_core.geometry.separate import Cut, Separator, lp_cut, svm_cut
from calr_core.model.polyhedron import Polyhedron, intersection, overlap

MERGE_PARTNERS = 4
OnCut = Callable[[int, Cut], None]


class Enclosure(NamedTuple):
    """An area around the members, or else the row that lies in their hull."""

    region: Polyhedron | None
    blocker: int | None = None


def cac(X: ArrayLike, members: ArrayLike) -> Polyhedron | None:
    """Algorithm 1: a convex area that holds the members and no other row of ``X``, with cuts found by LP.

    ``X`` has shape (n, d) and ``members`` is a mask of length n. The result is None when another row lies in
    the members' convex hull or on its boundary.

    >>> cac([[0], [1], [3]], [True, True, False]).contains([[1.9], [2.1]]).tolist()
    [True, False]
    >>> cac([[0], [1], [3]], [True, False, True]) is None
    True
    """
    return _enclose_in_units(X, members, lp_cut)


def cacs(X: ArrayLike, members: ArrayLike) -> Polyhedron | None:
    """Algorithm 5: as ``cac``, with cuts found by a hard-margin SVM."""
    return _enclose_in_units(X, members, svm_cut)


def enclose(Z: Array, members: Array, others: Array, separator: Separator, on_cut: OnCut | None = None) -> Enclosure:
    """The loop that cac and cacs share, on standardised rows. ``members`` and ``others`` are row positions."""
    inside = Z[members]
    left = others[np.argsort(_distance_from(inside, Z[others]), kind="stable")]
    cuts = []
    while len(left):
        row = int(left[0])
        cut = separator(inside, Z[row : row + 1])
        if cut is None:
            return Enclosure(None, row)
        cuts.append(cut)
        if on_cut is not None:
            on_cut(row, cut)
        left = left[Z[left] @ cut.normal <= cut.limit]
    return Enclosure(with_fewer_facets(from_cuts(cuts, Z.shape[1]), inside, Z[others]))


def from_cuts(cuts: Sequence[Cut], d: int) -> Polyhedron:
    return Polyhedron(np.array([cut.normal for cut in cuts]).reshape(-1, d), np.array([cut.limit for cut in cuts]))


def with_fewer_facets(region: Polyhedron, inside: Array, outside: Array) -> Polyhedron:
    """Drop each facet whose work a similar one can take over, then centre the rest in their gaps."""
    A, b = region.A.copy(), region.b.copy()
    beyond = A @ outside.T > b[:, None]
    alive = np.ones(len(b), dtype=bool)

    def absorb(facet: int, cuts_each: Array) -> bool:
        others = np.flatnonzero(alive & (np.arange(len(b)) != facet))
        without = cuts_each - beyond[facet]
        if without.all():
            cuts_each[:] = without
            return True
        for partner in others[np.argsort(-A[others] @ A[facet], kind="stable")[:MERGE_PARTNERS]]:
            rest = without - beyond[partner]
            cut = svm_cut(inside, outside[rest == 0])
            if cut is not None:
                A[partner], b[partner] = cut
                beyond[partner] = outside @ cut.normal > cut.limit
                cuts_each[:] = rest + beyond[partner]
                return True
        return False

    before = len(b) + 1
    while alive.sum() < before:
        before = alive.sum()
        cuts_each = beyond[alive].sum(axis=0)
        for facet in np.flatnonzero(alive)[::-1]:
            alive[facet] = not absorb(int(facet), cuts_each)
        A[alive], b[alive] = _centred(A[alive], b[alive], inside, outside)
        beyond = A @ outside.T > b[:, None]
    return Polyhedron(A[alive], b[alive])


def keep_apart(regions: list[Polyhedron], members: Sequence[Array]) -> tuple[int, int] | None:
    """Give each overlapping pair a separating plane, in place. Return a pair whose members' hulls cross, if any."""
    for i, j in combinations(range(len(regions)), 2):
        if overlap(regions[i], regions[j]):
            cut = svm_cut(members[i], members[j])
            if cut is None:
                return i, j
            regions[i] = intersection(regions[i], Polyhedron(cut.normal[None], np.array([cut.limit])))
            regions[j] = intersection(regions[j], Polyhedron(-cut.normal[None], np.array([-cut.limit])))
    return None


def _centred(A: Array, b: Array, inside: Array, outside: Array) -> tuple[Array, Array]:
    """Refit each facet to the outside rows that lie further beyond it than beyond any other."""
    if len(b):
        owner = (outside @ A.T - b).argmax(axis=1)
        for facet in np.unique(owner):
            cut = svm_cut(inside, outside[owner == facet])
            if cut is not None:
                A[facet], b[facet] = cut
    return A, b


def _distance_from(inside: Array, points: Array) -> Array:
    """Squared Mahalanobis distance. Nearest rows go first: their cuts remove most, and they block soonest."""
    centre = inside.mean(axis=0)
    spread = (inside - centre).T @ (inside - centre) / len(inside) + 1e-6 * np.eye(len(centre))
    return (((points - centre) @ np.linalg.inv(spread)) * (points - centre)).sum(axis=1)


def _enclose_in_units(X: ArrayLike, members: ArrayLike, separator: Separator) -> Polyhedron | None:
    points = np.asarray(X, dtype=float)
    mask = np.asarray(members)
    if points.ndim != 2 or not np.isfinite(points).all():
        raise CALRError("X must be a matrix of finite numbers, with shape (rows, predictors).")
    if mask.dtype != bool or mask.shape != (len(points),) or not mask.any():
        raise CALRError("members must hold one True or False for each row of X, and at least one True.")
    centre = points.mean(axis=0)
    scale = np.where(varies(points), points.std(axis=0), np.inf)
    region = enclose((points - centre) / scale, np.flatnonzero(mask), np.flatnonzero(~mask), separator).region
    if region is None:
        return None
    return Polyhedron(region.A / scale, region.b + (region.A / scale) @ centre)
