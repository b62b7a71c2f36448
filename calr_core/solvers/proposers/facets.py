"""Placing slanted facets, and adding or dropping them, by what each row would cost on their other side."""

from collections.abc import Iterator

import numpy as np

from calr_core.arrays import Array
from calr_core.geometry.separate import svm_cut
from calr_core.solvers.common.layout import Layout
from calr_core.solvers.common.rows import Rows
from calr_core.solvers.kernels.places import good_places
from calr_core.solvers.kernels.sides import extra_costs
from calr_core.solvers.proposers.anneal import turnable_cuts
from calr_core.solvers.proposers.directions import moments, outward_directions, sparser_directions
from calr_core.solvers.proposers.dropping import with_fewer_facets
from calr_core.solvers.scoring.fit import SharedFit, better

# In MSEs: places within about this of the best are as good as it, for all that the rows can tell.
TOLERANCE = 10.0
TIDY_ROUNDS = 4
# A row is surely on one side when the other would cost it this many times the noise's variance.
SURE = 12.0
# Two facets of an area may be standing in for one if the cosine of their angle is above this.
NEARLY_PARALLEL = 0.7


def tidied(fit: SharedFit) -> SharedFit:
    """Shift each cut, drop the facets that do not pay, and add those that do, until little changes."""
    for _ in range(TIDY_ROUNDS if fit.score < np.inf else 0):
        before = fit
        fit = _with_more_facets(with_fewer_facets(better(fit, placed(fit))))
        if not fit.score < before.score - fit.rows.prices.weight:
            break
    return fit


def placed(fit: SharedFit, before: Layout | None = None) -> SharedFit:
    """Each cut with its best offset and only the predictors that pay; or with the direction that it had ``before``."""
    rows = fit.rows
    cuts = fit.layout.cuts.copy()
    for index in turnable_cuts(fit):
        if fit.widths[index] == 1 and before is None:
            continue
        extra_cost = fit.extra_cost_below(index)
        is_decided = ~np.isnan(extra_cost)
        Z = rows.mixable_columns[1:].compress(is_decided, axis=1).T
        directions = cuts[index, rows.mixable][None]
        if len(Z) > 1:
            heights = cuts[index, 0] + Z @ directions[0]
            nearness = 1 / (1 + (heights / (np.abs(heights).mean() + 1e-9)) ** 2)
            directions = sparser_directions(directions[0], moments(Z, nearness)[1])
        if before is not None:
            cuts[index] = before.cuts[index]
            directions = np.vstack([before.cuts[index, rows.mixable], directions])
        cut, loss = _cheapest_cut(rows, Z, directions, extra_cost[is_decided])
        if loss < np.inf:
            cuts[index] = cut
    return fit if np.array_equal(cuts, fit.layout.cuts) else fit.neighbour(Layout(cuts, fit.layout.sides))


def _with_more_facets(fit: SharedFit) -> SharedFit:
    """Hand the default a slice of each area, where its plane fits that slice better."""
    prices = fit.rows.prices
    for area in range(fit.n_areas):
        inside = fit.members[area + 1]
        extra_cost = np.where(inside, fit.cost[area + 1] - fit.cost[0], np.nan) / fit.dispersion
        if extra_cost[inside].clip(min=0).sum() > prices.condition / 2:
            cut, loss = min(_new_facets(fit, area, extra_cost), key=lambda option: option[1])
            # Refitting wins more than the extra costs show, so half the price is enough for a trial.
            if extra_cost[inside].sum() - loss > (prices.condition - prices.weight) / 2:
                fit = better(fit, fit.neighbour(fit.layout.with_cut(cut, {area: 1})))
    return fit


def _new_facets(fit: SharedFit, area: int, extra_cost: Array) -> Iterator[tuple[Array, float]]:
    """The best cut each way along each number, and the best slanted one. Each has its loss, with its price added."""
    rows = fit.rows
    inside = fit.members[area + 1]
    for axis in rows.axes:
        for side in () if axis.is_category else (1, -1):
            place, loss, _ = good_places(axis.order, axis.values, side * extra_cost, TOLERANCE)
            loss += extra_cost[inside].sum() if side < 0 else 0
            yield side * axis.cut_at(place, rows.d), loss + rows.prices.threshold()
    Z = rows.mixable_columns[1:].compress(inside, axis=1).T
    # Two areas that share a cut may have a strip of the default between them, so the old facets' directions count too.
    old_facets = fit.layout.region(area).A[:, rows.mixable - 1]
    directions = np.vstack([outward_directions(Z, extra_cost[inside]), old_facets[old_facets.any(axis=1)]])
    if len(directions):
        yield _cheapest_cut(rows, Z, directions, extra_cost[inside])


def _cheapest_cut(rows: Rows, Z: Array, directions: Array, extra_cost: Array) -> tuple[Array, float]:
    """The best cut along any of the directions, and its loss with its price added.

    Each row of ``Z`` has an ``extra_cost`` for lying below the cut. The loss is the sum of those that do.
    """
    directions = directions / np.maximum(np.linalg.norm(directions, axis=1, keepdims=True), 1e-300)
    found = [good_places(heights.argsort(), heights, extra_cost, TOLERANCE) for heights in directions @ Z.T]
    places, losses, _ = np.array(found).T
    losses += rows.prices.cuts(np.column_stack([places, directions]))
    best = losses.argmin()
    return rows.slanted_cut(directions[best], places[best]), float(losses[best])


def in_the_widest_gaps(fit: SharedFit) -> SharedFit:
    """Each slanted cut in the middle of its gap; and one in the place of two, where it parts the rows as well."""
    for index in [index for index, axis in enumerate(fit.axes) if axis is None]:
        moved = _in_its_gap(fit, index)
        fit = moved if moved.score < fit.score + 2 else fit
    for area in range(fit.n_areas):
        while (plainer := _with_one_facet_for_two(fit, area)).score < fit.score:
            fit = plainer
    return fit


def _with_one_facet_for_two(fit: SharedFit, area: int) -> SharedFit:
    """Of the area's two facets that are most nearly parallel, one goes, and the other makes up for it."""
    layout = fit.layout
    facets = np.intersect1d(np.flatnonzero(layout.facets[area]), turnable_cuts(fit)).astype(int)
    normals = layout.sides[area, facets, None] * layout.cuts[facets, 1:]
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    cosines = (normals @ normals.T - np.eye(len(facets))) * layout.droppable()[area, facets, None]
    if cosines.max(initial=0) < NEARLY_PARALLEL:
        return fit
    going, staying = facets[list(np.unravel_index(cosines.argmax(), cosines.shape))]
    fewer = layout.with_side(area, going, 0)
    # A cut that no area uses any more leaves the layout, and those after it move up.
    position = int(np.count_nonzero(fewer.sides[:, :staying].any(axis=0)))
    return _in_its_gap(fit.neighbour(fewer), position, judged_by=fit)


def _in_its_gap(fit: SharedFit, index: int, judged_by: SharedFit | None = None) -> SharedFit:
    """One cut in the middle of the gap between the rows that are sure of their side, if there is such a gap."""
    rows = fit.rows
    judged_by = judged_by or fit
    extra_cost = extra_costs(fit.either_side(index), judged_by.cost, 1.0)
    # The median of a squared normal variable is its mean over 2.2.
    sure = SURE * 2.2 * float(np.median(judged_by.residuals**2)) + 1e-9
    below, above = (rows.mixable_columns[1:, is_sure].T for is_sure in (extra_cost < -sure, extra_cost > sure))
    if not (len(below) and len(above)):
        return fit
    used = fit.layout.cuts[index, rows.mixable] != 0
    gap = svm_cut(below[:, used], above[:, used])
    if gap is None and not used.all():
        used[:] = True
        gap = svm_cut(below, above)
    if gap is None:
        return fit
    direction = np.zeros(len(used))
    direction[used] = gap.normal
    return fit.neighbour(fit.layout.with_moved(index, rows.slanted_cut(direction, gap.limit)))
