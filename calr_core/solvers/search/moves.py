"""From one layout to its neighbours: one more area, one fewer, a facet fewer, or another default."""

from collections.abc import Iterator

import numpy as np

from calr_core.arrays import Array
from calr_core.solvers.layout import Layout
from calr_core.solvers.search.fit import SharedFit, better
from calr_core.solvers.search.scan import Scan, Split
from calr_core.solvers.search.thresholds import settled, with_kinks_restarted

# On a line, far pieces often share a plane though their fitted ones look unlike, and a trial costs little.
JOINS_TRIED, JOINS_TRIED_ON_A_LINE = 3, 10
MOST_AREAS_TO_RESTART = 4
# A facet of one area bounds a union of two if it keeps this share of their rows.
KEPT_SHARE = 0.9
# A facet that only keeps the union apart from a third area may cut off more.
PARTING_SHARE = 0.75
# In units of n log(MSE): about what one cut costs.
UPPER_BOUND_PRICE = 10.0


def grown(fit: SharedFit, scan: Scan) -> SharedFit | None:
    """The best layout with one more area, if the limits allow any."""
    for split in scan.splits():
        fits = [SharedFit(fit.rows, layout) for layout in _split_layouts(fit, split)]
        best = min(fits, key=lambda larger: round(larger.score, 6))
        if best.score < np.inf:
            new_cuts = range(len(fit.layout.cuts), len(best.layout.cuts))
            best = settled(best, new_cuts)
            return with_kinks_restarted(best, new_cuts) if len(fit.rows.axes) == 1 else best
    return None


def _split_layouts(fit: SharedFit, split: Split) -> Iterator[Layout]:
    """The split at its own cut, and at any cut nearby that the layout has already."""
    label, signs, inside = split.cell
    above = fit.rows.above(split.cut[None])[0]
    side = split.side
    if label == 0 and np.count_nonzero(inside) == fit.counts[0]:
        # The default keeps the larger part, since rows that are trimmed from areas go to it later.
        side = -1 if 2 * np.count_nonzero(above & inside) <= fit.counts[0] else 1
    larger = fit.layout.with_area(signs)
    for index, axis in enumerate(fit.axes):
        if axis is split.axis and not signs[index]:
            moved = np.count_nonzero((fit.above[index] != above) & inside)
            if moved <= (1 - KEPT_SHARE) * np.count_nonzero(inside):
                reused = larger.with_sign(fit.n_areas, index, side)
                yield reused.with_sign(label - 1, index, -side) if label else reused
                if not moved:
                    return
    yield larger.with_cut(split.cut, {fit.n_areas: side} | ({label - 1: -side} if label else {}))


def shrunk(fit: SharedFit, most_loss: float = np.inf) -> SharedFit | None:
    """The best layout with one area fewer, among the few most promising, if the limits allow any.

    Two regions are not joined if a rough guess at the loss, in MSEs, is above ``most_loss``.
    """
    is_on_a_line = len(fit.rows.axes) == 1
    fits: list[SharedFit] = []
    for loss, first, second in _pairs_by_loss(fit):
        if loss > most_loss or len(fits) >= (JOINS_TRIED_ON_A_LINE if is_on_a_line else JOINS_TRIED):
            break
        if first == 0:
            layouts: list[Layout | None] = [fit.layout.without_areas(second - 1)]
        else:
            layouts = [_merged(fit, first - 1, second - 1)]
            # On a line, a union that is not convex is only merged by giving up one of its two pieces.
            if layouts[0] is None or is_on_a_line:
                layouts.append(_as_the_default(fit, first - 1, second - 1))
        joined = [SharedFit(fit.rows, layout) for layout in layouts if layout is not None]
        fits += [smaller for smaller in joined if smaller.score < np.inf]
    return min(fits, key=_steady_score, default=None)


def without_area(fit: SharedFit, area: int) -> SharedFit | None:
    """The best layout in which this area, indexed from 0, has joined the default or another area."""
    label = area + 1
    partners = [first + second - label for _, first, second in _pairs_by_loss(fit) if label in (first, second)]
    layouts = [fit.layout.without_areas(area)]
    for partner in [partner for partner in partners if partner][:JOINS_TRIED]:
        if (union := _merged(fit, area, partner - 1)) is not None:
            layouts.append(union)
    fits = [SharedFit(fit.rows, layout) for layout in layouts]
    return min((smaller for smaller in fits if smaller.score < np.inf), key=lambda each: each.score, default=None)


def _steady_score(fit: SharedFit) -> float:
    """The score, with a handicap for an upper bound on a number.

    Either half of a split may often be the area, with the same fit. Chance should not decide which.
    """
    upper_bounds = np.count_nonzero(fit.facets & (fit.layout.signs > 0) & (fit.kink_columns > 0))
    return round(fit.score + UPPER_BOUND_PRICE * upper_bounds, 6)


def _pairs_by_loss(fit: SharedFit) -> list[tuple[float, int, int]]:
    """What each pair of regions would lose by sharing a plane that lies between their own."""
    gaps = fit.planes[:, None] - fit.planes
    one_way = ((gaps @ fit.grams[:, :-1, :-1]) * gaps).sum(axis=2).clip(min=1e-300)
    losses = (1 / (1 / one_way + 1 / one_way.T) / fit.mse).tolist()
    return sorted((losses[first][second], first, second) for second in range(fit.regions) for first in range(second))


def _merged(fit: SharedFit, first: int, second: int) -> Layout | None:
    """The layout, if there is one, in which the last area holds nearly all the rows of two areas."""
    signs, inside = fit.layout.signs, (fit.labels == first + 1) | (fit.labels == second + 1)
    share_above = np.count_nonzero(fit.above & inside, axis=1) / np.count_nonzero(inside)
    # The side of each cut that most of the rows are on, and the share of them that it keeps.
    sides, kept = np.where(share_above < 0.5, 1.0, -1.0), np.maximum(share_above, 1 - share_above)
    union = sides * (kept >= KEPT_SHARE) * ((signs[first] == sides) | (signs[second] == sides))
    others = fit.layout.without_areas(first, second)
    for other in others.signs:
        if not (other * union < 0).any():
            parting = np.where(other == -sides, kept, 0)
            if parting.max() < PARTING_SHARE:
                return None
            union[parting.argmax()] = sides[parting.argmax()]
    # With no facet the two areas would cover everything, so their union can only be the default.
    return others.with_area(union) if union.any() else None


def with_fewer_facets(fit: SharedFit) -> SharedFit:
    """Without the facets that do not pay for their place in the rules."""
    refused: set[tuple[int, bytes]] = set()
    while fit.n_areas:
        layout = fit.layout
        droppable = layout.droppable() & ~layout.dominated() & (np.count_nonzero(layout.signs, axis=1) > 1)[:, None]
        droppable[:, : len(fit.rows.given)] = False
        if not droppable.any():
            break
        saving = fit.condition_price + 2 * fit.log_cuts / len(layout.cuts)
        # Refitting wins some of the loss back, so near misses get a trial too.
        excess: Array = fit.behind_facets(fit.cost[1:] - fit.cost[0]) / fit.mse - 1.5 * saving
        promising = np.argwhere(droppable & (excess < 0)).tolist()
        untried = [(area, index) for area, index in promising if (area, layout.cuts[index].tobytes()) not in refused]
        if not untried:
            break
        area, index = min(untried, key=lambda facet: excess[facet])
        refused.add((area, layout.cuts[index].tobytes()))
        fit = better(fit, SharedFit(fit.rows, layout.with_sign(area, index, 0)))
    return fit


def with_best_default(fit: SharedFit) -> SharedFit:
    """Where the default region is convex, it may change places with the area that has the longest rule."""
    if fit.n_areas < 2:
        return fit
    conditions, signs = fit.layout.conditions(), _convex_default(fit)
    if signs is None or (larger := fit.layout.with_area(signs)).conditions()[-1] >= conditions.max():
        return fit
    return better(fit, SharedFit(fit.rows, larger.without_areas(int(conditions.argmax()))))


def _as_the_default(fit: SharedFit, first: int, second: int) -> Layout | None:
    """Two areas whose union is not convex can still share a plane, if the default becomes an area in their place."""
    signs = _convex_default(fit)
    return None if signs is None else fit.layout.with_area(signs).without_areas(first, second)


def _convex_default(fit: SharedFit) -> Array | None:
    """The sides of a convex cell that holds nearly all of the default's rows, if there is one."""
    for signs, inside in fit.default_cells[:1]:
        if np.count_nonzero(inside) >= KEPT_SHARE * fit.counts[0] and not len(fit.rows.given):
            return signs
    return None


def hidden_split(fit: SharedFit) -> SharedFit | None:
    """A split on a yes/no column whose effect differs much between a few areas, as a second start.

    One plane can serve two regimes through such a column's slope, which hides that the column parts them.
    """
    rows = fit.rows
    if not 0 < fit.n_areas <= MOST_AREAS_TO_RESTART or len(rows.given) or rows.settings.max_edge_features:
        return None
    unused = [axis for axis in rows.axes if axis.distinct == 2 and not axis.is_category and axis not in fit.axes]
    spreads = [np.ptp(fit.planes[:, 1 + axis.predictors[0]]) for axis in unused]
    if max(spreads, default=0) ** 2 <= fit.mse:
        return None
    axis = unused[int(np.argmax(spreads))]
    split = SharedFit(rows, Layout.of([axis.cut_at((axis.values.min() + axis.values.max()) / 2, rows.d)[None]]))
    return split if split.score < np.inf else None
