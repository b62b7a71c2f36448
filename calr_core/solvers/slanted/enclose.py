"""Building an area around the rows that prefer a given function, and keeping it apart from the others."""

import numpy as np

from calr_core.arrays import Array
from calr_core.solvers.kernels.sides import located
from calr_core.solvers.layout import Layout
from calr_core.solvers.slanted.anneal import SHARPNESS, anneal
from calr_core.solvers.slanted.cuts import cheapest, cheapest_cut, scan, trial_cuts, widest_gap
from calr_core.solvers.slanted.space import Space

MOST_FACETS = 14
CAUTION = 4.0
SCHEDULE = np.geomspace(0.3, 0.02, 24)


def enclose(space: Space, pull: Array) -> tuple[Array, float]:
    """The cuts of one convex area with the least sum of ``pull`` inside, and that sum with their price.

    ``pull`` is each row's cost inside less its cost outside, in units of MSE.
    """
    cuts = best = np.zeros((0, space.p))
    least, misses, friends = float(pull.sum()), 0, -float(pull.clip(max=0).sum())
    while len(cuts) < (space.max_facets or MOST_FACETS) and misses < 2 and friends > 0:
        inside = (cuts @ space.columns <= 0).all(axis=0)
        if (foes := pull[inside].clip(min=0).sum()) < space.prices.one_cut:
            break
        # While foes outnumber friends, the cheapest cut would give up the whole area, so friends count for more.
        cautious = np.where(pull < 0, max(1.0, CAUTION * foes / friends) * pull, pull)
        options, loss = trial_cuts(space, np.where(inside, cautious, np.nan), pull)
        if not np.isfinite(loss.min()):
            break
        cuts = _settled(space, np.vstack([cuts, options[loss.argmin()]]), cautious)
        total = _total(space, cuts, pull)
        best, least, misses = (cuts, total, 0) if total < least else (best, least, misses + 1)
    settled = _settled(space, best.copy(), pull) if len(best) else best
    return min((best, least), (settled, _total(space, settled, pull)), key=lambda option: option[1])


def _total(space: Space, cuts: Array, pull: Array) -> float:
    return float(pull @ (cuts @ space.columns <= 0).all(axis=0) + len(cuts) * space.prices.one_cut)


def separated(space: Space, layout: Layout, cost: Array) -> Layout | None:
    """The layout with the cheapest cut between each pair of areas that lacks one. ``cost`` is in units of MSE."""
    for i, j in np.argwhere(np.triu(layout.separators() == 0, 1)):
        if layout.separators()[i, j]:
            continue
        above = layout.cuts @ space.columns > 0
        inside = located(above, layout.signs[[i, j]])[0] == 0
        in_first, in_second = inside * (cost[[i + 1, j + 1]] - cost[0])
        pull, new_facets = in_first - in_second, (layout.signs[[i, j]] == 0).sum(axis=0)
        options: list[tuple[float, Layout]] = []
        for side in (1, -1):
            loss = (above == (side < 0)) @ pull + space.prices.condition(1) * new_facets
            loss[(layout.signs[i] == -side) | (layout.signs[j] == side)] = np.inf
            if len(loss):
                index = int(loss.argmin())
                options.append((loss[index], layout.with_sign(i, index, side).with_sign(j, index, -side)))
        if not options or min(loss for loss, _ in options) > pull.clip(max=0).sum() + space.prices.one_cut:
            cut, new_loss = _cut_between(space, np.where(inside.any(axis=0), pull, np.nan))
            options.append((new_loss + 2 * space.prices.condition(1), layout.with_cut(cut, {i: 1, j: -1})))
        least, layout = min(options, key=lambda option: option[0])
        if not np.isfinite(least):
            return None
    return layout


def _cut_between(space: Space, pull: Array) -> tuple[Array, float]:
    gap = widest_gap(space.Z, pull < -4, pull > 4, np.flatnonzero(space.mixable)) if space.oblique else None
    options = [cheapest_cut(space, pull), *([] if gap is None else [cheapest(space, gap[None, 1:], pull)])]
    return min(options, key=lambda option: option[1])


def _settled(space: Space, cuts: Array, pull: Array) -> Array:
    """The cuts after moving together, then each shifted to its best offset."""
    if space.oblique:
        hinges = [np.flatnonzero(_decided_by(space, cuts, index)) for index in range(len(cuts))]
        cost = np.array([np.zeros(space.n), pull])
        cuts = anneal(
            space, Layout(cuts, np.ones((1, len(cuts)))), hinges, SCHEDULE, 2 * SHARPNESS, True, 0.9, cost
        ).cuts
    for index in range(len(cuts)):
        moved, loss = scan(space, cuts[index, None, 1:], np.where(_decided_by(space, cuts, index), pull, np.nan))
        if np.isfinite(loss[0]):
            cuts[index] = moved[0]
    return cuts


def _decided_by(space: Space, cuts: Array, index: int) -> Array:
    return (np.delete(cuts, index, axis=0) @ space.columns <= 0).all(axis=0)
