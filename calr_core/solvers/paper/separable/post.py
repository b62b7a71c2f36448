"""``post`` (Algorithm 4): settle the rows that ``distinct`` (Algorithm 3) set aside.

A row is pinned once ``partition.owner`` names its function. Function 0 is the default, and function k is area k's.
"""

import numpy as np

from calr_core.arrays import Array
from calr_core.geometry.enclose import enclose, from_cuts, with_fewer_facets
from calr_core.geometry.separate import svm_cut
from calr_core.model import Polyhedron
from calr_core.model.polyhedron import assign, intersection
from calr_core.solvers.paper.separable.areas import UNOWNED, Partition, separate_pairs
from calr_core.solvers.paper.separable.run import Run

ROUNDS = 6
ROWS_PER_ROUND = 200


def post(run: Run, partition: Partition) -> None:
    """Algorithm 4: extend or trim areas, in place, so that each row lies under a function that fits it.

    A row that no area can take or give up stays where it is, as a stray. No area is added.
    """
    Z = run.rows.Z
    misfit = run.misfit(partition.planes)
    movable = misfit.min(axis=0) < 1
    for _ in range(ROUNDS):
        error = misfit[assign(partition.regions, Z), np.arange(len(Z))]
        misplaced = np.flatnonzero(movable & (error >= 1) & (partition.owner == UNOWNED))
        if not len(misplaced) or run.monitor.out_of_time():
            break
        run.monitor.report(0.92, "Placing the rows that fit two functions")
        for row in misplaced[np.argsort(-error[misplaced], kind="stable")[:ROWS_PER_ROUND]]:
            if misfit[assign(partition.regions, Z[row : row + 1])[0], row] >= 1:
                homes = sorted(
                    np.flatnonzero(misfit[:, row] < 1).tolist(), key=lambda k: _distance(partition, k, Z[row])
                )
                movable[row] = any(_move(partition, Z, row, home) for home in homes)
                run.monitor.record("post", row=row, verdict="placed" if movable[row] else "stray")
        partition.regions = [
            with_fewer_facets(region, *_sides(partition, Z, k)) for k, region in enumerate(partition.regions, 1)
        ]
        separate_pairs(run, partition)


def _move(partition: Partition, Z: Array, row: int, home: int) -> bool:
    """Put ``row`` under function ``home`` if every pinned row can stay where it is. Returns whether it moved.

    The home's area grows to take the row, unless the home is the default. Any other area that holds it is trimmed.
    """
    regions = list(partition.regions)
    point = Z[row : row + 1]
    for k, region in enumerate(regions, 1):
        if k == home:
            extended = _extended(partition, Z, k, point)
            if extended is None:
                return False
            regions[k - 1] = extended
        elif region.contains(point)[0]:
            cut = svm_cut(Z[partition.owner == k], point)
            if cut is None:
                return False
            regions[k - 1] = intersection(region, from_cuts([cut], Z.shape[1]))
    partition.regions = regions
    partition.owner[row] = home
    return True


def _extended(partition: Partition, Z: Array, k: int, point: Array) -> Polyhedron | None:
    """Area ``k`` with the facets in the point's way cut anew, or None if another function's rows would get in."""
    region = partition.regions[k - 1]
    inside, outside = _sides(partition, Z, k)
    inside = np.vstack([inside, point])
    in_the_way = region.A @ point[0] > region.b
    beyond = outside @ region.A.T - region.b
    exposed = ~(beyond[:, ~in_the_way] > 0).any(axis=1)
    nearest = beyond[exposed].argmax(axis=1)
    cuts = [svm_cut(inside, outside[exposed][nearest == facet]) for facet in np.unique(nearest)]
    found = [cut for cut in cuts if cut is not None]
    rivals = (Z[partition.owner == other] for other in range(1, len(partition.planes)) if other != k)
    if any(svm_cut(inside, rival) is None for rival in rivals):
        return None
    if len(found) < len(cuts):
        # The rows behind one facet wrap around the larger hull, so no single cut can replace it.
        rows = np.arange(len(inside) + len(outside))
        return enclose(np.vstack([inside, outside]), rows[: len(inside)], rows[len(inside) :], svm_cut).region
    return intersection(Polyhedron(region.A[~in_the_way], region.b[~in_the_way]), from_cuts(found, Z.shape[1]))


def _sides(partition: Partition, Z: Array, k: int) -> tuple[Array, Array]:
    """The rows that are pinned to function ``k``, and those that are pinned to another."""
    return Z[partition.owner == k], Z[(partition.owner != k) & (partition.owner != UNOWNED)]


def _distance(partition: Partition, k: int, point: Array) -> float:
    """How far outside area ``k`` the point lies. The default region is always at hand."""
    return 0.0 if k == 0 else float((partition.regions[k - 1].A @ point - partition.regions[k - 1].b).max())
