"""On one predictor, with M given and nothing tested, no search is needed: dynamic programming finds the intervals."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from calr_core.arrays import Array
from calr_core.solvers.common.bins import MOST_PLACES, Bins
from calr_core.solvers.common.layout import Layout
from calr_core.solvers.common.rows import Rows
from calr_core.solvers.monitor import Monitor
from calr_core.solvers.problem import Problem
from calr_core.solvers.proposers.thresholds import settled
from calr_core.solvers.scoring.fit import SharedFit
from calr_core.solvers.settings import Settings

MOST_PLACES_FOR_PAIRS = 60
# A default in several pieces is sought from the lines through every run of this many parts, on so many places.
STARTING_PARTS = 10
ROUGH_PLACES = 120
STARTS_KEPT = 3

# Pairs of a first bin, and the bin after the last.
Intervals = tuple[tuple[int, int], ...]


def is_plain_least_squares(settings: Settings, problem: Problem) -> bool:
    """Whether the settings ask for just this."""
    is_untested = settings.n_areas is not None and settings.tau == 1 and settings.delta == 0
    shares_nothing = not settings.shared_features and problem.data.groups is None and problem.data.family.is_linear
    has_no_given_edge = settings.known_edges is None and problem.start is None and not settings.continuous
    return is_untested and shares_nothing and has_no_given_edge and problem.marked(settings.edge_features).sum() == 1


def best_intervals(plane: SharedFit, most: int, monitor: Monitor) -> SharedFit:
    """The ``most`` intervals whose own planes leave the least squared error; or fewer, for want of rows."""
    fits = [plane]
    for layout in () if plane.is_exact else _layouts(plane.rows, most):
        fit = plane.neighbour(layout)
        # The intervals are the best for free slopes, and may move for signed ones.
        fits.append(settled(fit) if plane.rows.slope_signs.any() else fit)
        monitor.advance(0.05, "Finding the best intervals")
        if monitor.out_of_time():
            break
    return min((fit for fit in fits if fit.score < np.inf), key=lambda fit: (-fit.n_areas, fit.mse))


def least_costs(cost: Array, outside: Array, most: int) -> tuple[Array, Array]:
    """The least cost of covering the first j bins with m intervals, and where the last starts, both at [m, j].

    ``cost[j, i]`` is that of bins i to j - 1. A bin left between intervals costs its ``outside``, and starts at -1.
    This is Bellman's (1961) recursion.
    """
    outside_so_far = np.append(0, outside.cumsum())
    least = np.tile(outside_so_far, (most + 1, 1))
    starts = np.full(least.shape, -1)
    for m in range(1, most + 1):
        totals = least[m - 1] + cost
        # What the best interval that ends at each place saves, against leaving all bins so far outside.
        change = totals.min(axis=1) - outside_so_far
        best_so_far = np.minimum.accumulate(change)
        least[m] = best_so_far + outside_so_far
        starts[m] = np.where(change == best_so_far, totals.argmin(axis=1), -1)
    return least, starts


def _layouts(rows: Rows, most: int) -> Iterator[Layout]:
    """For each M, the best chain of M + 1 pieces, and the best layout met whose default comes in several pieces."""
    # With more slopes than a line has, fewer places take the same time.
    bins = Bins(rows, MOST_PLACES * 3 // (len(rows.sloping) + 2) if len(rows.sloping) else MOST_PLACES)
    for chain in _best_chains(bins, most + 1)[1:]:
        # An inner piece as the default saves the most conditions. Among those, the one with most rows is taken.
        default = max(chain, key=lambda piece: (piece[0] > 0 and piece[1] < bins.size, np.ptp(bins.counts[[*piece]])))
        yield _layout(bins, tuple(piece for piece in chain if piece != default))

    exact = [_best_one(bins)]
    if most > 1 and bins.size <= MOST_PLACES_FOR_PAIRS:
        exact.append(_best_pair(bins))
    for intervals in exact:
        if intervals and _total(bins, intervals) < np.inf:
            yield _layout(bins, intervals)

    rough = bins if bins.size <= ROUGH_PLACES else Bins(rows, ROUGH_PLACES)
    totals = _starts_with_their_errors(rough, most)
    for count in range(2, most + 1):
        starts = sorted((intervals for intervals in totals if len(intervals) == count), key=totals.__getitem__)
        if not starts:
            continue
        # The best start on the rough places gives a default plane, for which the fine places are then searched.
        best = min((_settled(rough, start) for start in starts[:STARTS_KEPT]), key=lambda each: _total(rough, each))
        options = _best_beside(bins, _rest(rough, best), count)
        if options and _total(bins, options[-1]) < np.inf:
            yield _layout(bins, _settled(bins, options[-1]))


def _best_chains(bins: Bins, most: int) -> list[Intervals]:
    """For each count from 1, the best intervals that cover everything."""
    # No interval costs as much as all rows' sum of squares, so no bin is left outside if it can be covered.
    too_dear = np.full(bins.size, 2 * bins.before[-1, -1, -1] + 1)
    chains = _traced_back(*least_costs(bins.cost, too_dear, most))
    return [chain for chain in chains if sum(j - i for i, j in chain) == bins.size]


def _best_beside(bins: Bins, default_sums: Array, most: int) -> list[Intervals]:
    """For each count from 1, the best intervals if the other rows follow the plane of these cross-products."""
    weights = np.append(-bins.planes(default_sums)[0], 1)
    return _traced_back(*least_costs(bins.cost, np.diff(bins.before @ weights @ weights), most))


def _traced_back(least: Array, starts: Array) -> list[Intervals]:
    """The intervals that the programme chose for each count that has room, found from the last to the first."""
    found = []
    for count in np.flatnonzero(least[1:, -1] < np.inf) + 1:
        intervals = []
        end = least.shape[1] - 1
        for left in range(count, 0, -1):
            end = int(np.flatnonzero(starts[left, : end + 1] >= 0)[-1])
            start = int(starts[left, end])
            intervals.append((start, end))
            end = start
        found.append(tuple(reversed(intervals)))
    return found


def _best_one(bins: Bins) -> Intervals:
    """The best single interval, by trying them all."""
    totals = bins.cost.copy()
    for j in range(1, bins.size + 1):
        rows_left = bins.counts[-1] - bins.counts[j] + bins.counts[:j]
        totals[j, :j] += bins.errors(bins.before[-1] - bins.before[j] + bins.before[:j], rows_left)
    j, i = divmod(int(totals.argmin()), len(totals))
    return ((i, j),)


def _best_pair(bins: Bins) -> Intervals:
    """The best two intervals, by trying every pair; or none, if there is no room for two."""
    starts, ends = np.nonzero(bins.cost.T < np.inf)
    first, second = np.nonzero(ends[:, None] <= starts)
    if not len(first):
        return ()
    sums = bins.before[ends] - bins.before[starts]
    counts = bins.counts[ends] - bins.counts[starts]
    own = bins.cost[ends, starts]
    rest = bins.errors(bins.before[-1] - sums[first] - sums[second], bins.counts[-1] - counts[first] - counts[second])
    best = (own[first] + own[second] + rest).argmin()
    return tuple((int(starts[k]), int(ends[k])) for k in (first[best], second[best]))


def _starts_with_their_errors(bins: Bins, most: int) -> dict[Intervals, float]:
    """The best intervals for many guesses at the default: the plane of each run of parts, and that of all the rest."""
    marks = np.unique(np.linspace(0, bins.size, STARTING_PARTS + 1).astype(int))
    runs = np.array([bins.before[end] - bins.before[start] for start, end in combinations(marks, 2)])
    met = {intervals for sums in (*runs, *(bins.before[-1] - runs)) for intervals in _best_beside(bins, sums, most)}
    totals = {intervals: _total(bins, intervals) for intervals in sorted(met)}
    return {intervals: total for intervals, total in totals.items() if total < np.inf}


def _settled(bins: Bins, intervals: Intervals) -> Intervals:
    """Alternate between the default's plane and the best intervals for it, while the error falls."""
    while True:
        moved = _best_beside(bins, _rest(bins, intervals), len(intervals))[-1]
        if not _total(bins, moved) < _total(bins, intervals) * (1 - 1e-9):
            return intervals
        intervals = moved


def _rest(bins: Bins, intervals: Intervals) -> Array:
    """The cross-products of the rows outside these intervals, which are the default's."""
    return bins.before[-1] - sum(bins.before[j] - bins.before[i] for i, j in intervals)


def _total(bins: Bins, intervals: Intervals) -> float:
    """The squared error with a plane for each interval, and one for all the rest."""
    rows_left = bins.counts[-1] - sum(bins.counts[j] - bins.counts[i] for i, j in intervals)
    return float(bins.errors(_rest(bins, intervals)[None], rows_left)[0] + sum(bins.cost[j, i] for i, j in intervals))


def _layout(bins: Bins, intervals: Intervals) -> Layout:
    """An area for each interval. It lies below the cuts from its end on, and above those up to its start."""
    borders = sorted({border for interval in intervals for border in interval} - {0, bins.size})
    cuts = [bins.rows.axes[0].cut_at(bins.edges[border - 1], bins.rows.d) for border in borders]
    sides = [[(border >= end) - (border <= start) for border in borders] for start, end in intervals]
    return Layout(np.array(cuts), np.array(sides))
