"""From one layout to its neighbours: one more area, one fewer, a facet fewer, or another default."""

from collections.abc import Callable, Iterator
from functools import reduce
from itertools import combinations, islice

import numpy as np

from calr_core.arrays import Array
from calr_core.solvers.common.layout import Layout
from calr_core.solvers.scoring.fit import SharedFit, better
from calr_core.solvers.scoring.scan import Scan, Split
from calr_core.solvers.search.thresholds import settled, with_kinks_restarted

# For a yes/no or a count the scan's gains are only first guesses, so several splits get their true deviance.
SPLITS_REFITTED = 3
OTHER_STARTS = (0.2, 0.4, 0.6, 0.8)
# On a line, far pieces often share a plane though their fitted ones look unlike, and a trial costs little.
JOINS_TRIED = 3
JOINS_TRIED_ON_A_LINE = 10
MOST_AREAS_TO_RESTART = 4
# A facet of one area bounds a union of two if it keeps this share of their rows.
KEPT_SHARE = 0.9
# A facet that only keeps the union apart from a third area may cut off more.
PARTING_SHARE = 0.75
# In units of n log(MSE): about what one cut costs.
UPPER_BOUND_PRICE = 10.0
# In the same unit: a new cut that gains this much in one region is tried in the others too.
CLEAR_CUT = 15.0


def grown(fit: SharedFit, scan: Scan) -> SharedFit | None:
    """The best layout with one more area, if the limits allow any."""
    options = (split_fit(fit, split) for split in scan.splits())
    allowed = (larger for larger in options if larger.score < np.inf)
    best = min(islice(allowed, 1 if fit.rows.is_linear else SPLITS_REFITTED), key=_rounded_score, default=None)
    if best is None:
        return None
    new_cuts = range(len(fit.layout.cuts), len(best.layout.cuts))
    best = settled(best.with_terms_chosen_again(), new_cuts)
    if len(fit.rows.axes) > 1:
        is_clear = best.regression_score < fit.regression_score - CLEAR_CUT
        return better(best, _carried_across(best, new_cuts[0])) if fit.n_areas and new_cuts and is_clear else best
    if not fit.rows.is_linear and not fit.n_areas:
        best = reduce(better, _from_other_starts(fit), best)
    return with_kinks_restarted(best, new_cuts)


def split_fit(fit: SharedFit, split: Split) -> SharedFit:
    """The fit in which one side of the split is a new area."""
    return min(map(fit.neighbour, _split_layouts(fit, split)), key=_rounded_score)


def _carried_across(fit: SharedFit, index: int) -> SharedFit:
    """The fit with one cut carried through each region that it crosses. A second step holds in all areas alike.

    Growth alone gets there one region at a time. This is worth 0.003 in the R² of benchmarks.whole_tables.
    """
    layout = fit.layout
    cells = [(area + 1, sides, fit.members[area + 1]) for area, sides in enumerate(layout.sides)]
    cells += [(0, sides, inside) for sides, inside in fit.default_cells[:1]]
    for label, sides, inside in cells:
        rows_above = np.count_nonzero(inside & fit.above[index])
        rows_below = np.count_nonzero(inside) - rows_above
        if min(rows_above, rows_below) >= fit.rows.min_rows:
            side = -1 if rows_above <= rows_below else 1
            layout = layout.with_area(sides).with_side(layout.n_areas, index, side)
            layout = layout.with_side(label - 1, index, -side) if label else layout
    if layout is fit.layout:
        return fit
    carried = fit.neighbour(layout)
    if carried.score == np.inf or carried.regression_score >= fit.regression_score:
        return fit
    return settled(carried.with_terms_chosen_again(), [index])


def _from_other_starts(plane: SharedFit) -> Iterator[SharedFit]:
    """Along a lone number the scan has only one guess, so the first cut is also settled from a few other places."""
    (axis,) = plane.rows.axes
    if axis.is_category:
        return
    for place in np.quantile(axis.values, OTHER_STARTS):
        side = 1 if place < np.median(axis.values) else -1
        start = plane.neighbour(
            plane.layout.with_area(np.zeros(0)).with_cut(axis.cut_at(place, plane.rows.d), {0: side})
        )
        if start.score < np.inf:
            yield settled(start).with_terms_chosen_again()


def _rounded_score(fit: SharedFit) -> float:
    """So that rounding errors do not choose between equal fits."""
    return round(fit.score, 6)


def _split_layouts(fit: SharedFit, split: Split) -> Iterator[Layout]:
    """The layouts that make one side of the split a new area: at the split's own cut, and at any old cut nearby."""
    label, cell_sides, inside = split.cell
    rows_inside = np.count_nonzero(inside)
    above = fit.rows.above(split.cut[None])[0]
    side = split.side
    if label == 0 and rows_inside == fit.counts[0]:
        # The default keeps the larger part, since rows that are trimmed from areas go to it later.
        side = -1 if 2 * np.count_nonzero(above & inside) <= rows_inside else 1

    # The new area takes one side of the cut. If it comes out of an old area, that one takes the other.
    sides_taken = {fit.n_areas: side}
    if label:
        sides_taken[label - 1] = -side
    larger = fit.layout.with_area(cell_sides)

    for index, axis in enumerate(fit.axes):
        if axis is not split.axis or cell_sides[index]:
            continue
        rows_moved = np.count_nonzero((fit.above[index] != above) & inside)
        if rows_moved <= (1 - KEPT_SHARE) * rows_inside:
            reused = larger
            for area, taken in sides_taken.items():
                reused = reused.with_side(area, index, taken)
            yield reused
            if not rows_moved:
                return
    yield larger.with_cut(split.cut, sides_taken)


def shrunk(
    fit: SharedFit, most_loss: float = np.inf, rank: Callable[[SharedFit], float] | None = None
) -> SharedFit | None:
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
        joined = [fit.neighbour(layout) for layout in layouts if layout is not None]
        fits += [smaller for smaller in joined if smaller.score < np.inf]
    return min(fits, key=rank or _steady_score, default=None)


def without_area(fit: SharedFit, area: int) -> SharedFit | None:
    """The best layout in which this area, indexed from 0, has joined the default or another area."""
    label = area + 1
    partners = [first + second - label for _, first, second in _pairs_by_loss(fit) if label in (first, second)]
    layouts = [fit.layout.without_areas(area)]
    for partner in [partner for partner in partners if partner][:JOINS_TRIED]:
        union = _merged(fit, area, partner - 1)
        if union is not None:
            layouts.append(union)
    fits = [fit.neighbour(layout) for layout in layouts]
    return min((smaller for smaller in fits if smaller.score < np.inf), key=lambda each: each.score, default=None)


def _steady_score(fit: SharedFit) -> float:
    """The score, with a handicap for an upper bound on a number.

    Either half of a split may often be the area, with the same fit. Chance should not decide which.
    """
    upper_bounds = np.count_nonzero(fit.layout.facets & (fit.layout.sides > 0) & (fit.kink_columns > 0))
    return round(fit.score + UPPER_BOUND_PRICE * upper_bounds, 6)


def _pairs_by_loss(fit: SharedFit) -> list[tuple[float, int, int]]:
    """Each pair of regions, with about how many MSEs it would lose by sharing a plane. The least loss comes first."""
    gaps = fit.planes[:, None] - fit.planes
    # At [a, b]: how much region a's squared error would rise under the plane of region b.
    rises = ((gaps @ fit.about_itself.grams[:, :-1, :-1]) * gaps).sum(axis=2).clip(min=1e-300)
    # The best plane on the line between the two loses this much, as two springs in series do.
    losses = (1 / (1 / rises + 1 / rises.T) / fit.dispersion).tolist()
    return sorted((losses[first][second], first, second) for first, second in combinations(range(fit.regions), 2))


def _merged(fit: SharedFit, first: int, second: int) -> Layout | None:
    """The layout, if there is one, in which the last area holds nearly all the rows of two areas."""
    inside = fit.members[first + 1] | fit.members[second + 1]
    share_above = np.count_nonzero(fit.above & inside, axis=1) / np.count_nonzero(inside)
    # The side of each cut that most of the rows are on, and the share of them that it keeps.
    usual_side = np.where(share_above < 0.5, 1.0, -1.0)
    share_kept = np.maximum(share_above, 1 - share_above)
    is_a_facet_of_either = (fit.layout.sides[[first, second]] == usual_side).any(axis=0)
    union = usual_side * ((share_kept >= KEPT_SHARE) & is_a_facet_of_either)

    others = fit.layout.without_areas(first, second)
    for other in others.sides:
        if (other * union < 0).any():
            continue
        # No cut keeps the union apart from this area yet. Take the facet of that area which costs the fewest rows.
        kept_if_parted = np.where(other == -usual_side, share_kept, 0)
        if kept_if_parted.max() < PARTING_SHARE:
            return None
        union[kept_if_parted.argmax()] = usual_side[kept_if_parted.argmax()]
    # With no facet the two areas would cover everything, so their union can only be the default.
    return others.with_area(union) if union.any() else None


def with_fewer_facets(fit: SharedFit) -> SharedFit:
    """Without the facets that do not pay for their place in the rules."""
    tried: set[tuple[int, bytes]] = set()
    while fit.n_areas:
        layout = fit.layout
        has_other_facets = np.count_nonzero(layout.sides, axis=1) > 1
        may_go = layout.droppable() & layout.facets & has_other_facets[:, None]
        may_go[:, : len(fit.rows.given)] = False
        if not may_go.any():
            break

        # Without a facet, the rows behind it move from the default's plane to the area's.
        loss = fit.behind_facets(fit.cost[1:] - fit.cost[0]) / fit.dispersion
        saving = fit.rows.prices.condition + fit.price_of_cuts / len(layout.cuts)
        # Refitting wins some of the loss back, so near misses get a trial too.
        net_loss: Array = loss - 1.5 * saving
        promising = np.argwhere(may_go & (net_loss < 0)).tolist()
        untried = [(area, index) for area, index in promising if (area, layout.cuts[index].tobytes()) not in tried]
        if not untried:
            break

        area, index = min(untried, key=lambda facet: net_loss[facet])
        tried.add((area, layout.cuts[index].tobytes()))
        fit = better(fit, fit.neighbour(layout.with_side(area, index, 0)))
    return fit


def with_best_default(fit: SharedFit) -> SharedFit:
    """Where the default region is convex, it may change places with the area that has the longest rule."""
    default_sides = _convex_default(fit) if fit.n_areas > 1 else None
    if default_sides is None:
        return fit
    conditions = fit.layout.conditions()
    larger = fit.layout.with_area(default_sides)
    if larger.conditions()[-1] >= conditions.max():
        return fit
    return better(fit, fit.neighbour(larger.without_areas(int(conditions.argmax()))))


def _as_the_default(fit: SharedFit, first: int, second: int) -> Layout | None:
    """Two areas whose union is not convex can still share a plane, if the default becomes an area in their place."""
    sides = _convex_default(fit)
    return None if sides is None else fit.layout.with_area(sides).without_areas(first, second)


def _convex_default(fit: SharedFit) -> Array | None:
    """The sides of a convex cell that holds nearly all of the default's rows, if there is one."""
    if len(fit.rows.given) or not fit.default_cells:
        return None
    sides, inside = fit.default_cells[0]
    return sides if np.count_nonzero(inside) >= KEPT_SHARE * fit.counts[0] else None


def hidden_split(fit: SharedFit) -> SharedFit | None:
    """A split on a yes/no column whose effect differs much between a few areas, as a second start.

    One plane can serve two regimes through such a column's slope, which hides that the column parts them.
    """
    rows = fit.rows
    if not 0 < fit.n_areas <= MOST_AREAS_TO_RESTART or len(rows.given) or rows.settings.max_edge_features:
        return None
    unused = [axis for axis in rows.axes if axis.distinct == 2 and not axis.is_category and axis not in fit.axes]
    spreads = [np.ptp(fit.planes[:, 1 + axis.predictors[0]]) for axis in unused]
    if max(spreads, default=0) ** 2 <= fit.dispersion:
        return None
    axis = unused[int(np.argmax(spreads))]
    cut = axis.cut_at((axis.values.min() + axis.values.max()) / 2, rows.d)
    split = fit.neighbour(Layout.of([cut[None]]))
    return split if split.score < np.inf else None
