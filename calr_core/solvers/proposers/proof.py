"""The best knots on one predictor, by branch and bound.

Lines that may jump fit at least as well as lines that meet, so their error rules out most choices of gaps. Of the
rest, each knot lies either on a row or where its two lines cross (Hudson, 1966), and every such case is tried.
"""

from itertools import product

import numpy as np

from calr_core.arrays import Array
from calr_core.solvers.common.bins import MOST_PLACES, Bins
from calr_core.solvers.common.rows import Rows
from calr_core.solvers.proposers.placing import Places, has_room

# About a second's work.
MOST_CASES = 1_000_000
MOST_BRANCHES = 20_000_000


def best_of_all(rows: Rows, count: int, to_beat: float) -> Places | None:
    """Knots with a lower error than any others, no knots if none beat ``to_beat``, or None if that takes too long."""
    if rows.axes[0].distinct > MOST_PLACES:
        return None
    bins = Bins(rows, MOST_PLACES)
    ends = _open_gaps(bins, count, to_beat)
    if ends is None:
        return None

    # A choice puts each knot in one gap between rows, from ``low`` to ``high``.
    values = np.unique(rows.Z)
    rank_above = values.searchsorted(bins.edges[ends[:, 1:-1] - 1])
    low, high = values[rank_above - 1], values[rank_above]

    # Each choice's lines, if they are free to jump, with the inverses of their cross-products and their error.
    piece_sums = bins.before[ends[:, 1:]] - bins.before[ends[:, :-1]]
    lines, inverses = bins.planes(piece_sums)
    free_errors = bins.cost[ends[:, 1:], ends[:, :-1]].sum(axis=1)

    # To meet on the row at ``low`` is a linear constraint on the lines. In the sums below, c is the choice, k and l
    # are knots, p is the piece, and i and j are a line's intercept and slope.
    right_less_left = np.diff(np.eye(count + 1), axis=0)
    at_low = np.stack([np.ones_like(low), low], axis=2)
    constraints = right_less_left[None, :, :, None] * at_low[:, :, None]
    jumps = np.einsum("ckpi,cpi->ck", constraints, lines)
    corrections = np.einsum("ckpi,cpij->ckpj", constraints, inverses)
    jump_covariances = np.einsum("ckpi,clpi->ckl", corrections, constraints)

    best: Places = []
    for on_row in map(np.array, product((False, True), repeat=count)):
        # Constrained least squares, with a Lagrange multiplier for each knot that lies on a row.
        multipliers = np.linalg.solve(jump_covariances[:, on_row][:, :, on_row], jumps[:, on_row, None])[..., 0]
        errors = free_errors + (multipliers * jumps[:, on_row]).sum(axis=1)
        held_lines = lines - np.einsum("ck,ckpi->cpi", multipliers, corrections[:, on_row])

        # Each other knot lies where its two lines cross, which must be within its gap.
        changes = np.diff(held_lines, axis=1)
        with np.errstate(divide="ignore", invalid="ignore"):
            places = np.where(on_row, low, -changes[..., 0] / changes[..., 1])
        is_in_its_gaps = ((low <= places) & (places < high)).all(axis=1)
        better = np.flatnonzero(is_in_its_gaps & (errors < to_beat * (1 - 1e-7)))
        for choice in better[errors[better].argsort()]:
            knots = [(0, float(place)) for place in places[choice]]
            if has_room(rows, knots):
                best = knots
                to_beat = errors[choice]
                break
    return best


def _open_gaps(bins: Bins, count: int, to_beat: float) -> Array | None:
    """Shape (choices, count + 2): the pieces' ends, wherever lines that may jump would beat the error."""
    # For each number of further pieces, the least error from each place to the end. It bounds any choice so far.
    to_go = [np.where(np.arange(bins.size + 1) == bins.size, 0.0, np.inf)]
    for _ in range(count):
        to_go.append((bins.cost + to_go[-1][:, None]).min(axis=0))
    ends = np.zeros((1, 1), dtype=int)
    costs = np.zeros(1)
    for least in reversed(to_go):
        (reachable,) = np.nonzero(least < to_beat)
        if len(ends) * len(reachable) > MOST_BRANCHES:
            return None
        totals = costs[:, None] + bins.cost.T[np.ix_(ends[:, -1], reachable)]
        choice, end = np.nonzero(totals + least[reachable] < to_beat)
        ends = np.column_stack([ends[choice], reachable[end]])
        costs = totals[choice, end]
        if len(ends) * 2**count > MOST_CASES:
            return None
    return ends
