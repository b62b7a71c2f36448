"""The best knots on one predictor, by branch and bound.

Lines that may jump fit at least as well as lines that meet, so their error rules out most choices of gaps. Of the
rest, each knot lies either on a row or where its two lines cross (Hudson, 1966), and every such case is tried.
"""

from itertools import product

import numpy as np

from calr_core.arrays import Array
from calr_core.solvers.continuous.placing import Knots, has_room
from calr_core.solvers.kernels.sums import solved
from calr_core.solvers.slanted.one_column import MOST_PLACES, Bins
from calr_core.solvers.slanted.space import Space

# About a second's work.
MOST_CASES, MOST_BRANCHES = 1_000_000, 20_000_000


def best_of_all(space: Space, count: int, to_beat: float) -> Knots | None:
    """Knots with a lower error than any others, no knots if none beat ``to_beat``, or None if that takes too long."""
    if (
        space.distinct[0] > MOST_PLACES
        or (ends := _open_gaps(bins := Bins(space, MOST_PLACES), count, to_beat)) is None
    ):
        return None
    values, best = np.unique(space.Z), []
    low, high = (values[values.searchsorted(bins.edges[ends[:, 1:-1] - 1]) + side] for side in (-1, 0))
    lines, inverses = solved((bins.before[ends[:, 1:]] - bins.before[ends[:, :-1]]).reshape(-1, 7), 2)
    lines, inverses = lines.reshape(-1, count + 1, 2), inverses.reshape(-1, count + 1, 2, 2)
    free = bins.cost[ends[:, 1:], ends[:, :-1]].sum(axis=1)
    # Shape (choices, knots, pieces, 2): times the lines, it gives each knot's jump at the row below it.
    jumps = np.diff(np.eye(count + 1), axis=0)[None, :, :, None] * np.stack([low**0, low], axis=2)[:, :, None]
    pushes = np.einsum("ckpi,cpij->ckpj", jumps, inverses)
    sizes, spread = np.einsum("ckpi,cpi->ck", jumps, lines), np.einsum("ckpi,clpi->ckl", pushes, jumps)
    for on_row in map(np.array, product((False, True), repeat=count)):
        pulls = np.linalg.solve(spread[:, on_row][:, :, on_row], sizes[:, on_row, None])[..., 0]
        errors = free + (pulls * sizes[:, on_row]).sum(axis=1)
        turns = np.diff(lines - np.einsum("ck,ckpi->cpi", pulls, pushes[:, on_row]), axis=1)
        with np.errstate(divide="ignore", invalid="ignore"):
            places = np.where(on_row, low, -turns[..., 0] / turns[..., 1])
        (better,) = np.nonzero(((low <= places) & (places < high)).all(axis=1) & (errors < to_beat * (1 - 1e-7)))
        for choice in better[errors[better].argsort()]:
            if has_room(space, knots := [(0, float(place)) for place in places[choice]]):
                best, to_beat = knots, errors[choice]
                break
    return best


def _open_gaps(bins: Bins, count: int, to_beat: float) -> Array | None:
    """Shape (choices, count + 2): the pieces' ends, wherever lines that may jump would beat the error."""
    to_go = [np.where(np.arange(bins.size + 1) == bins.size, 0.0, np.inf)]
    for _ in range(count):
        to_go.append((bins.cost + to_go[-1][:, None]).min(axis=0))
    ends, costs = np.zeros((1, 1), dtype=int), np.zeros(1)
    for least in reversed(to_go):
        (reachable,) = np.nonzero(least < to_beat)
        if len(ends) * len(reachable) > MOST_BRANCHES:
            return None
        totals = costs[:, None] + bins.cost.T[np.ix_(ends[:, -1], reachable)]
        choice, end = np.nonzero(totals + least[reachable] < to_beat)
        ends, costs = np.column_stack([ends[choice], reachable[end]]), totals[choice, end]
        if len(ends) * 2**count > MOST_CASES:
            return None
    return ends
