"""From functions to areas: distinct (Algorithm 3), and lines 18 to 25 of Algorithm 2."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from calr_core.arrays import Array
from calr_core.errors import CALRError
from calr_core.geometry.enclose import enclose, from_cuts, keep_apart
from calr_core.geometry.separate import SEPARATORS, Cut
from calr_core.model import Polyhedron
from calr_core.solvers.paper.separable.run import Run

UNOWNED = -1


@dataclass
class Partition:
    """``planes[0]`` is the default and ``planes[k]`` holds in ``regions[k - 1]``. ``owner`` pins rows to planes."""

    planes: list[Array]
    regions: list[Polyhedron]
    owner: Array


def distinct(misfit: Array) -> Array:
    """Algorithm 3: the one function that each row fits, or UNOWNED. ``misfit`` is in ε, shape (functions, rows).

    Every other function must be beyond 2ε, or noise near a crossing of two planes would mislabel the row.
    """
    alone = (misfit.min(axis=0) < 1) & ((misfit < 2).sum(axis=0) == 1)
    return np.where(alone, misfit.argmin(axis=0), UNOWNED)


def enclose_functions(run: Run, planes: Sequence[Array]) -> Partition:
    """Run cac on each function's own rows. The default, f0, is the one whose rows cannot have an area of their own."""
    owner = distinct(run.misfit(planes))
    members = [np.flatnonzero(owner == k) for k in range(len(planes))]
    run.monitor.record("distinct", rows=members)
    by_size = sorted(range(len(planes)), key=lambda k: len(members[k]))
    if not len(members[by_size[0]]):
        run.refuse(f"in the step distinct, function {by_size[0] + 1} has no row that it alone fits.")
    *smaller, largest = by_size
    regions: dict[int, Polyhedron] = {}
    blockers: dict[int, int] = {}
    for k in smaller:
        _enclose_one(run, owner, k, regions, blockers)
    default = largest
    reason = "it has the most rows"
    if blockers or _crossing(run, regions, members, without=largest):
        _enclose_one(run, owner, largest, regions, blockers)
        # Two hulls can cross with no row in both, and then one of the two must be the default.
        options = list(blockers) or [largest, *reversed(smaller)]
        default = next((k for k in options if not _crossing(run, regions, members, without=k)), options[0])
        reason = "its rows cannot be enclosed" if blockers else "the hull of its rows crosses another's"
    run.monitor.record("default", number=default, reason=reason)
    order = [default, *(k for k in regions if k != default)]
    renumbered = np.where(owner == UNOWNED, UNOWNED, np.argsort(order)[owner])
    partition = Partition([planes[k] for k in order], [regions[k] for k in order[1:]], renumbered)
    separate_pairs(run, partition)
    return partition


def _enclose_one(run: Run, owner: Array, k: int, regions: dict[int, Polyhedron], blockers: dict[int, int]) -> None:
    """Enter function ``k``'s area in ``regions``, or else the row that lies in its way in ``blockers``."""
    members = np.flatnonzero(owner == k)
    others = np.flatnonzero((owner != k) & (owner != UNOWNED))
    on_cut = partial(_after_cut, run, k, 0.5 + 0.4 * len(regions) / (owner.max() + 1))
    region, blocker = enclose(run.rows.Z, members, others, SEPARATORS[run.settings.enclosure], on_cut)
    if region is not None:
        regions[k] = region
        run.monitor.record("area", number=k, region=run.problem.region_in_units(region))
    elif blocker is not None:
        blockers[k] = blocker
        run.monitor.record("blocked", number=k, row=blocker)
    rows = list(blockers.values())
    if len(rows) > 1:
        run.refuse(
            f"in the step {run.settings.enclosure}, two functions each have another's row inside their convex "
            f"hull ({run.named(rows)}), and only the default function may.",
            rows,
        )


def _crossing(run: Run, regions: dict[int, Polyhedron], members: list[Array], without: int) -> bool:
    """Whether the hulls of some two areas cross, if the function ``without`` is the default."""
    others = [k for k in regions if k != without]
    return keep_apart([regions[k] for k in others], [run.rows.Z[members[k]] for k in others]) is not None


def separate_pairs(run: Run, partition: Partition) -> None:
    """cac keeps areas apart on the rows; this keeps them apart everywhere."""
    members = [np.flatnonzero(partition.owner == k) for k in range(1, len(partition.planes))]
    crossing = keep_apart(partition.regions, [run.rows.Z[rows] for rows in members])
    if crossing is not None:
        first, second = (members[k] for k in crossing)
        run.refuse(
            f"no plane separates two areas, because the convex hulls of their rows cross ({run.named(first)} "
            f"and {run.named(second)}).",
            np.concatenate([first, second]),
        )


def _after_cut(run: Run, number: int, share: float, row: int, cut: Cut) -> None:
    """Report and record one cut of cac, and stop if time is up."""
    run.monitor.report(share, f"Enclosing the rows of function {number + 1}")
    if run.monitor.out_of_time():
        raise CALRError(
            "The time limit ran out before the areas were enclosed, and this solver has no partial answer. "
            "Raise the limit, or use the general solver, 'search'."
        )
    if run.monitor.recording:
        half_space = run.problem.region_in_units(from_cuts([cut], run.problem.d))
        run.monitor.record("cut", number=number, row=row, region=half_space)
