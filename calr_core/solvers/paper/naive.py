"""naiveCALR (Algorithm 6): the exact optimum for one area, by trying every subset of the rows."""

import math

import numpy as np

from calr_core.arrays import Array, with_ones
from calr_core.errors import CALRError
from calr_core.geometry.enclose import enclose
from calr_core.geometry.separate import LEAST_GAP, SEPARATORS, hull_weights
from calr_core.model import Polyhedron
from calr_core.regression.planes import squared_errors
from calr_core.solvers.monitor import Monitor
from calr_core.solvers.problem import Problem, Solution
from calr_core.solvers.settings import Settings

MOST_ROWS = 22
BLOCK = 2**13
RECORDED_REJECTIONS = 50


def solve(problem: Problem, settings: Settings, monitor: Monitor) -> Solution:
    """Algorithm 6, with the subsets in order of loss, so that the first one that cac encloses is the optimum."""
    settings.require_one_area("naive", instead="'mip' or 'search'")
    least = settings.min_rows or problem.d + 1
    if problem.n > MOST_ROWS:
        raise CALRError(
            f"naiveCALR would have to try {_count_text(problem.n, least)} subsets of these {problem.n:,} rows, and it "
            f"takes at most {MOST_ROWS} rows. Fit a sample of the rows, or use the general solver, 'search'."
        )
    subsets = _subsets_by_loss(problem, least, monitor)
    region = _first_enclosed(problem, subsets, settings, monitor)
    model = problem.model([] if region is None else [region])
    if region is None:
        notes = [f"Fitted one plane: found no convex area with at least {least} rows inside and outside."]
    else:
        notes = ["This is the least squared error that one area can give; τ, ε and δ played no part."]
        facets = max((len(area.region.b) for area in model.areas), default=0)
        if settings.max_facets is not None and facets > settings.max_facets:
            raise CALRError(
                f"naiveCALR cannot limit facets, and its best area took {facets}. Raise max_facets, or use 'mip'."
            )
    return problem.solution(model, settings, notes, {"subsets": len(subsets)})


def _subsets_by_loss(problem: Problem, least: int, monitor: Monitor) -> Array:
    """Each subset of an allowed size as a bit mask, best first. Of two equals the smaller comes first."""
    both = np.column_stack([with_ones(problem.Z), problem.t])
    products = both[:, :, None] * both[:, None, :]
    subsets = np.arange(2**problem.n, dtype=np.int32)
    errors = np.empty(len(subsets))
    for start in range(0, len(subsets), BLOCK):
        monitor.report(0.7 * start / len(subsets), "Fitting every subset")
        if monitor.out_of_time():
            return subsets[:0]
        members = subsets[start : start + BLOCK] >> np.arange(problem.n)[:, None] & 1
        errors[start : start + BLOCK] = squared_errors(np.tensordot(products, members.astype(float), (0, 0)))
    sizes = np.bitwise_count(subsets)
    allowed = subsets[(sizes >= least) & (sizes <= problem.n - least)]
    # A mask's complement is its mirror image in the list.
    return allowed[np.lexsort((sizes[allowed], (errors + errors[::-1])[allowed].round(11)))]


def _first_enclosed(problem: Problem, subsets: Array, settings: Settings, monitor: Monitor) -> Polyhedron | None:
    Z = problem.Z
    tried = 0
    while len(subsets) and not monitor.out_of_time():
        monitor.report(0.8, "Looking for the best convex subset")
        inside = (subsets[0] >> np.arange(problem.n) & 1).astype(bool)
        members = np.flatnonzero(inside)
        others = np.flatnonzero(~inside)
        blocker, corners = _row_in_hull(Z, members, others)
        if blocker is None:
            region, blocker = enclose(Z, members, others, SEPARATORS[settings.enclosure])
            if region is not None:
                monitor.record("subset", rows=members, verdict="accepted", reason="no convex subset has a lower loss")
                return region
        assert blocker is not None
        tried = tried + 1
        if tried <= RECORDED_REJECTIONS:
            monitor.record("subset", rows=members, row=blocker, verdict="rejected", reason="another row is in its hull")
        # Every subset with these corners and without that row fails in the same way.
        held = sum(1 << int(corner) for corner in corners)
        subsets = subsets[subsets & (held | 1 << blocker) != held]
    return None


def _row_in_hull(Z: Array, members: Array, others: Array) -> tuple[int | None, Array]:
    """An outside row in the members' hull, and the few members that surround it."""
    for row in others:
        weights = hull_weights(Z[members], Z[row])
        if np.linalg.norm(weights @ Z[members] - Z[row]) <= LEAST_GAP:
            return int(row), members[weights > 0]
    return None, members


def _count_text(n: int, least: int) -> str:
    if n < 50:
        return f"{sum(math.comb(n, size) for size in range(least, n - least + 1)):,}"
    return f"about 10^{n * math.log10(2):.0f}"
