"""On one predictor, with M given and nothing tested, no search is needed: dynamic programming finds the intervals."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from calr_core.arrays import Array
from calr_core.solvers.common.bins import MOST_PLACES, ROUGH_PLACES, Bins
from calr_core.solvers.common.chains import Intervals, best_beside, chain_layouts, layout_of_intervals
from calr_core.solvers.common.layout import Layout
from calr_core.solvers.common.rows import Rows
from calr_core.solvers.monitor import Monitor
from calr_core.solvers.problem import Problem
from calr_core.solvers.proposers.thresholds import settled
from calr_core.solvers.scoring.fit import SharedFit
from calr_core.solvers.settings import Settings

MOST_PLACES_FOR_PAIRS = 60
# A default in several pieces is sought from the lines through every run of this many parts.
STARTING_PARTS = 10
STARTS_KEPT = 3


def is_plain_least_squares(settings: Settings, problem: Problem) -> bool:
    """Whether the settings ask for just this."""
    is_untested = settings.n_areas is not None and settings.tau == 1 and settings.delta == 0
    shares_nothing = (
        not settings.shared_features and problem.data.groups is None and problem.data.family.is_least_squares
    )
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


def _layouts(rows: Rows, most: int) -> Iterator[Layout]:
    """For each M, the best chain of M + 1 pieces, and the best layout met whose default comes in several pieces."""
    # With more slopes than a line has, fewer places take the same time.
    bins = Bins(rows, MOST_PLACES * 3 // (len(rows.sloping) + 2) if len(rows.sloping) else MOST_PLACES)
    yield from chain_layouts(bins, most)

    exact = [_best_one(bins)]
    if most > 1 and bins.size <= MOST_PLACES_FOR_PAIRS:
        exact.append(_best_pair(bins))
    for intervals in exact:
        if intervals and _total(bins, intervals) < np.inf:
            yield layout_of_intervals(bins, intervals)

    rough = bins if bins.size <= ROUGH_PLACES else Bins(rows, ROUGH_PLACES)
    totals = _starts_with_their_errors(rough, most)
    for count in range(2, most + 1):
        starts = sorted((intervals for intervals in totals if len(intervals) == count), key=totals.__getitem__)
        if not starts:
            continue
        # The best start on the rough places gives a default plane, for which the fine places are then searched.
        best = min((_settled(rough, start) for start in starts[:STARTS_KEPT]), key=lambda each: _total(rough, each))
        options = best_beside(bins, _rest(rough, best), count)
        if options and _total(bins, options[-1]) < np.inf:
            yield layout_of_intervals(bins, _settled(bins, options[-1]))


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
    met = {intervals for sums in (*runs, *(bins.before[-1] - runs)) for intervals in best_beside(bins, sums, most)}
    totals = {intervals: _total(bins, intervals) for intervals in sorted(met)}
    return {intervals: total for intervals, total in totals.items() if total < np.inf}


def _settled(bins: Bins, intervals: Intervals) -> Intervals:
    """Alternate between the default's plane and the best intervals for it, while the error falls."""
    while True:
        moved = best_beside(bins, _rest(bins, intervals), len(intervals))[-1]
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
