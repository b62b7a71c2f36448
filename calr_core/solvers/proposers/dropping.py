"""From one layout to a plainer one: an area fewer, a facet fewer, or a default that saves conditions."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from calr_core.arrays import Array
from calr_core.solvers.common.layout import Layout
from calr_core.solvers.scoring.fit import SharedFit, better

# On a line, far pieces often share a plane though their fitted ones look unlike, and a trial costs little.
JOINS_TRIED = 3
JOINS_TRIED_ON_A_LINE = 10
# A facet of one area bounds a union of two if it keeps this share of their rows.
KEPT_SHARE = 0.9
# A facet that only keeps the union apart from a third area may cut off more.
PARTING_SHARE = 0.75


def with_two_joined(fit: SharedFit, most_loss: float = np.inf) -> Iterator[SharedFit]:
    """The few most promising layouts with one area fewer, as far as the limits allow any.

    Two regions are not joined if a rough guess at the loss, in MSEs, is above ``most_loss``.
    """
    is_on_a_line = len(fit.rows.axes) == 1
    offered = 0
    for loss, first, second in pairs_by_loss(fit):
        if loss > most_loss or offered >= (JOINS_TRIED_ON_A_LINE if is_on_a_line else JOINS_TRIED):
            return
        if first == 0:
            layouts: list[Layout | None] = [fit.layout.without_areas(second - 1)]
        else:
            layouts = [_merged(fit, first - 1, second - 1)]
            # On a line, a union that is not convex is only merged by giving up one of its two pieces.
            if layouts[0] is None or is_on_a_line:
                layouts.append(_as_the_default(fit, first - 1, second - 1))
        for smaller in map(fit.neighbour, filter(None, layouts)):
            if smaller.score < np.inf:
                offered += 1
                yield smaller


def without_area(fit: SharedFit, area: int) -> SharedFit | None:
    """The best layout in which this area, indexed from 0, has joined the default or another area."""
    label = area + 1
    partners = [first + second - label for _, first, second in pairs_by_loss(fit) if label in (first, second)]
    layouts = [fit.layout.without_areas(area)]
    for partner in [partner for partner in partners if partner][:JOINS_TRIED]:
        union = _merged(fit, area, partner - 1)
        if union is not None:
            layouts.append(union)
    fits = [fit.neighbour(layout) for layout in layouts]
    return min((smaller for smaller in fits if smaller.score < np.inf), key=lambda each: each.score, default=None)


def pairs_by_loss(fit: SharedFit) -> list[tuple[float, int, int]]:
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
