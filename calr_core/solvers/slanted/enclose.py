"""Building an area around the rows that prefer a given function, and keeping it apart from the others."""

import numpy as np

from calr_core.arrays import Array
from calr_core.solvers.common.layout import Layout
from calr_core.solvers.common.space import Space
from calr_core.solvers.kernels.sides import located
from calr_core.solvers.slanted.anneal import SHARPNESS, anneal
from calr_core.solvers.slanted.cuts import cheapest, cheapest_cut, scan, trial_cuts, widest_gap

MOST_FACETS = 14
# The rows that belong inside count for up to this many times the weight of those that are still to be cut off.
CAUTION = 4.0
TEMPERATURES = np.geomspace(0.3, 0.02, 24)
# The search stops once so many further cuts in a row have not paid.
PATIENCE = 2


def enclose(space: Space, extra_cost: Array) -> tuple[Array, float]:
    """The cuts of one convex area with the least sum of ``extra_cost`` inside, and that sum with their price.

    ``extra_cost`` is each row's cost inside less its cost outside, in units of MSE. So it is negative for a row that
    belongs inside. Cuts are added one at a time.
    """
    cuts = np.zeros((0, space.p))
    best = cuts
    least = float(extra_cost.sum())
    at_stake = -float(extra_cost.clip(max=0).sum())
    failures = 0
    while at_stake > 0 and failures < PATIENCE and len(cuts) < (space.max_facets or MOST_FACETS):
        inside = (cuts @ space.columns <= 0).all(axis=0)
        still_to_cut_off = extra_cost[inside].clip(min=0).sum()
        if still_to_cut_off < space.prices.one_cut:
            break
        # While most rows inside do not belong there, the cheapest cut would give up the whole area.
        weight = max(1.0, CAUTION * still_to_cut_off / at_stake)
        cautious_cost = np.where(extra_cost < 0, weight * extra_cost, extra_cost)
        options, loss = trial_cuts(space, np.where(inside, cautious_cost, np.nan), extra_cost)
        if not np.isfinite(loss.min()):
            break

        cuts = _settled(space, np.vstack([cuts, options[loss.argmin()]]), cautious_cost)
        total = _total(space, cuts, extra_cost)
        if total < least:
            best = cuts
            least = total
            failures = 0
        else:
            failures += 1

    # The caution left the cuts too wide, so they settle once more on the true costs.
    settled = _settled(space, best.copy(), extra_cost) if len(best) else best
    total = _total(space, settled, extra_cost)
    return (settled, total) if total < least else (best, least)


def _total(space: Space, cuts: Array, extra_cost: Array) -> float:
    return float(extra_cost @ (cuts @ space.columns <= 0).all(axis=0) + len(cuts) * space.prices.one_cut)


def separated(space: Space, layout: Layout, cost: Array) -> Layout | None:
    """The layout with the cheapest cut between each pair of areas that lacks one, or None if some pair has none.

    ``cost`` has shape (regions, rows), in units of MSE.
    """
    for first, second in np.argwhere(np.triu(layout.separators() == 0, 1)):
        if layout.separators()[first, second]:
            # A cut for an earlier pair has parted this one too.
            continue
        loss, layout = _parted(space, layout, first, second, cost)
        if not np.isfinite(loss):
            return None
    return layout


def _parted(space: Space, layout: Layout, first: int, second: int, cost: Array) -> tuple[float, Layout]:
    """The least loss at which two areas can take opposite sides of a cut, old or new, and that layout."""
    above = layout.cuts @ space.columns > 0
    pair_sides = layout.sides[[first, second]]
    inside = located(above, pair_sides)[0] == 0
    cost_in_first, cost_in_second = inside * (cost[[first + 1, second + 1]] - cost[0])
    extra_cost = cost_in_first - cost_in_second
    new_facets = (pair_sides == 0).sum(axis=0)

    options: list[tuple[float, Layout]] = []
    for side in (1, -1) if len(layout.cuts) else ():
        on_the_firsts_side = above == (side < 0)
        loss = on_the_firsts_side @ extra_cost + space.prices.condition * new_facets
        # Neither area can take the other side of one of its own facets.
        loss[(pair_sides[0] == -side) | (pair_sides[1] == side)] = np.inf
        index = int(loss.argmin())
        options.append((loss[index], layout.with_side(first, index, side).with_side(second, index, -side)))

    least_possible = extra_cost.clip(max=0).sum()
    if not options or min(loss for loss, _ in options) > least_possible + space.prices.one_cut:
        cut, new_loss = _cut_between(space, np.where(inside.any(axis=0), extra_cost, np.nan))
        options.append((new_loss + 2 * space.prices.condition, layout.with_cut(cut, {first: 1, second: -1})))
    return min(options, key=lambda option: option[0])


def _cut_between(space: Space, extra_cost: Array) -> tuple[Array, float]:
    """The best new cut, and its loss. One candidate is the widest gap between the rows that are sure of their side."""
    options = [cheapest_cut(space, extra_cost)]
    if space.oblique:
        gap = widest_gap(space.Z, extra_cost < -4, extra_cost > 4, np.flatnonzero(space.mixable))
        if gap is not None:
            options.append(cheapest(space, gap[None, 1:], extra_cost))
    return min(options, key=lambda option: option[1])


def _settled(space: Space, cuts: Array, extra_cost: Array) -> Array:
    """The cuts after moving together, then each shifted to its best offset."""
    if space.oblique:
        decided_rows = [np.flatnonzero(_decided_by(space, cuts, index)) for index in range(len(cuts))]
        cost = np.array([np.zeros(space.n), extra_cost])
        cuts = anneal(
            space, Layout(cuts, np.ones((1, len(cuts)))), decided_rows, TEMPERATURES, 2 * SHARPNESS, True, 0.9, cost
        ).cuts
    for index in range(len(cuts)):
        moved, loss = scan(space, cuts[index, None, 1:], np.where(_decided_by(space, cuts, index), extra_cost, np.nan))
        if np.isfinite(loss[0]):
            cuts[index] = moved[0]
    return cuts


def _decided_by(space: Space, cuts: Array, index: int) -> Array:
    """Marks the rows that all the other cuts let in."""
    return (np.delete(cuts, index, axis=0) @ space.columns <= 0).all(axis=0)
