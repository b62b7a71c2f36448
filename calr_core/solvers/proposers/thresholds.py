"""Moving a layout's cuts to better places along their own axes."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from calr_core.arrays import Array
from calr_core.regression.terms import Terms
from calr_core.solvers.common.layout import Layout
from calr_core.solvers.kernels.places import good_places
from calr_core.solvers.kernels.sides import gaps_at, rows_in_sight
from calr_core.solvers.scoring.fit import SharedFit

ROUNDS = 4
# In MSEs: a round that gains less than this is the last.
SETTLED = 8.0
# In MSEs: places within about this of the best are as good as it. benchmarks.real chose it, for steady rules.
TOLERANCE = 40.0
# The same, where the very place is the finding.
NARROW_TOLERANCE = 3.0
# In standard errors: a kink stays unless its planes cross further off than the first, and a jump becomes a kink only
# if they cross nearer than the second.
FAR_CROSSING = 0.3
NEAR_CROSSING = 2.0


class Crossing(NamedTuple):
    """Where the planes on the two sides of a cut meet, and about the standard error of that place.

    ``is_kink`` says that they meet all along the cut as it lies. ``passed`` rows lie between the cut and the place.
    """

    place: float
    error: float
    is_kink: bool
    passed: int


def settled(fit: SharedFit, cuts: Iterable[int] | None = None) -> SharedFit:
    """The fit with these cuts (default: all that were not given) moved while the score improves."""
    if fit.score == np.inf:
        return fit
    moving = list(range(len(fit.rows.given), len(fit.axes)) if cuts is None else cuts)
    for _ in range(ROUNDS):
        # A kink belongs where its planes cross, and a jump where the rows change planes. A jump may turn into a kink.
        to_crossings = {}
        to_gaps = {}
        for index in moving:
            found = crossing(fit, index)
            if found is not None and _is_worth_a_trial(found, fit, index):
                to_crossings[index] = at_place(fit, index, found.place)
            if found is None or not found.is_kink:
                to_gaps[index] = shifted(fit, index, _tolerance(fit, index))

        before = fit
        fit = _unless_worse(before, to_gaps | to_crossings)
        if fit is before and to_crossings:
            fit = _unless_worse(before, to_gaps)
        if fit.score > before.score - SETTLED:
            break
    return fit


def with_kinks_restarted(fit: SharedFit, cuts: Iterable[int]) -> SharedFit:
    """Each gap between rows may hold a local best for a kink, so it is sought again from a little to either side."""
    for index in cuts:
        found = crossing(fit, index) if index < len(fit.axes) else None
        if found is None or not found.is_kink:
            continue
        for place in (found.place - NEAR_CROSSING * found.error, found.place + NEAR_CROSSING * found.error):
            start = fit.neighbour(fit.layout.with_moved(index, at_place(fit, index, place)))
            if start.score < fit.score:
                fit = settled(start, [index])
                break
    return fit


def in_wide_gaps(fit: SharedFit) -> SharedFit:
    """Among places that the rows cannot tell apart, a wide gap holds a rounder number, in any unit."""
    cuts = fit.layout.cuts.copy()
    for index in range(len(fit.rows.given), len(cuts)):
        axis = fit.axes[index]
        meeting = crossing(fit, index)
        if axis is not None and not axis.is_category and not (meeting and meeting.is_kink):
            cuts[index] = shifted(fit, index, NARROW_TOLERANCE, widest=True)
    if np.array_equal(cuts, fit.layout.cuts):
        return fit
    moved = fit.neighbour(Layout(cuts, fit.layout.sides))
    return moved if moved.score < fit.score + NARROW_TOLERANCE * len(cuts) else fit


def shifted(fit: SharedFit, index: int, tolerance: float, widest: bool = False) -> Array:
    """One cut where the present planes would put it, if they jump there.

    A threshold goes to the median of the places within about ``tolerance`` MSEs of the best, which is steadier from
    sample to sample than the very best; or with ``widest``, to the widest gap among them.
    """
    cut = fit.layout.cuts[index]
    axis = fit.axes[index]
    if axis is None or axis.distinct <= 2:
        return cut
    extra_cost = fit.extra_cost_below(index)
    if axis.is_category:
        # Each level goes to the side on which its rows cost less. One that the cut does not decide stays.
        totals = np.bincount(axis.values, np.where(np.isnan(extra_cost), 0, extra_cost), len(axis.predictors))
        levels = np.where(totals == 0, cut[1 + axis.predictors] != 0, totals > 0)
        return axis.cut_around(levels, fit.rows.d) if levels.any() else cut
    direction = np.sign(cut[1 + axis.predictors[0]])
    median, _, in_widest_gap = good_places(axis.order, axis.values, direction * extra_cost, tolerance)
    place = in_widest_gap if widest else median
    return direction * axis.cut_at(place, fit.rows.d) if place < np.inf else cut


def at_place(fit: SharedFit, index: int, place: float) -> Array:
    """One cut, moved along its own predictor."""
    cut = fit.layout.cuts[index].copy()
    cut[0] = -place * cut[fit.kink_columns[index]]
    return cut


def crossing(fit: SharedFit, index: int) -> Crossing | None:
    """Where the planes beside a cut would cross if they were free to jump there, as in Muggeo (2003).

    None unless the cut's own predictor changes its slope there.
    """
    rows = fit.rows
    column = fit.kink_columns[index]
    place = fit.places[index]
    if not column:
        return None
    # A turn is the change of slope at the cut. Each figure is a mean over the rows that the cut decides.
    beside = fit.either_side(index)
    decided = _rows_in_sight(fit, index, beside)
    squared_jump, squared_turn, jump_times_turn, values = gaps_at(
        rows.table, decided, beside, fit.planes, column, place
    )
    if not squared_turn:
        return None
    is_kink = squared_jump < 1e-18
    if is_kink:
        free_planes = _planes_with_a_step(fit, index)
        _, squared_turn, jump_times_turn, _ = gaps_at(rows.table, decided, beside, free_planes, column, place)
    meeting = place - jump_times_turn / max(squared_turn, 1e-300)

    rows_below = np.count_nonzero(values < meeting)
    rows_above = len(values) - rows_below
    if min(rows_below, rows_above) < rows.min_rows:
        return Crossing(place, 0.0, True, 0) if is_kink else None
    # A line's height at the end of its m rows has a variance of about 4 σ² / m.
    noise_variance = fit.dispersion * rows.n / max(rows.n - len(fit.selection.terms), 1)
    jump_variance = 4 * noise_variance * (1 / rows_below + 1 / rows_above)
    passed = abs(rows_below - np.count_nonzero(values < place))
    return Crossing(float(meeting), float(np.sqrt(jump_variance / squared_turn)), is_kink, int(passed))


def _planes_with_a_step(fit: SharedFit, index: int) -> Array:
    """The planes once they may jump at this cut. The step goes on the side that has fewer regions."""
    region_sides = fit.region_sides[:, index]
    sides_with_an_area = set(fit.layout.sides[:, index].tolist()) - {0}
    side = min(sides_with_an_area, key=region_sides.tolist().count)
    step = Terms.steps(region_sides[:, None] == side)
    free = fit.about_itself.fitted(fit.selection.terms.joined(step))
    return free.terms.planes(free.coefficients, fit.rows.d + 1)


def _rows_in_sight(fit: SharedFit, index: int, beside: Array) -> Array:
    """The rows that this cut decides, less those that a parallel edge hides from it."""
    columns = fit.kink_columns.tolist()
    parallel = [other for other, column in enumerate(columns) if column == columns[index] and other != index]
    are_bounded = np.full((len(parallel), fit.regions), len(fit.rows.axes) <= 1)
    if parallel:
        # The default has no facet of its own, and is bounded by those of the area across the cut.
        are_bounded[:, 1:] |= fit.layout.sides.T[parallel] != 0
    values = fit.rows.all_axes[columns[index] - 1].values
    return rows_in_sight(beside, values, fit.places[index], fit.places.take(parallel), are_bounded)


def _tolerance(fit: SharedFit, index: int) -> float:
    """In a series the very row matters: under drifting noise, a step that is one row off explains nothing."""
    axis = fit.axes[index]
    return NARROW_TOLERANCE if axis is not None and (len(fit.rows.axes) == 1 or axis.is_series) else TOLERANCE


def _is_worth_a_trial(found: Crossing, fit: SharedFit, index: int) -> bool:
    """Whether to try the cut at the crossing."""
    distance = abs(found.place - fit.places[index])
    if found.is_kink:
        return distance > FAR_CROSSING * found.error
    # A misplaced kink looks like a small jump, however many rows there are. On one axis a trial costs little.
    if len(fit.rows.axes) == 1:
        return True
    # The rows cannot tell a jump from a kink that lies in the same gap between them.
    return distance < NEAR_CROSSING * found.error or found.passed <= 2


def _unless_worse(fit: SharedFit, moves: dict[int, Array]) -> SharedFit:
    """The fit with some cuts replaced, or the very same fit if that does not help."""
    cuts = fit.layout.cuts.copy()
    for index, cut in moves.items():
        cuts[index] = cut
    if (cuts == fit.layout.cuts).all():
        return fit
    moved = fit.neighbour(Layout(cuts, fit.layout.sides))
    return moved if moved.score < fit.score + 1e-6 else fit
