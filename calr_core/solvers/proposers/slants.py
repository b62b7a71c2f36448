"""Slants: edges on several numbers at once. They begin as rough guesses, or as a box's edges, and then turn."""

from collections.abc import Iterator

import numpy as np

from calr_core.arrays import Array
from calr_core.geometry.separate import svm_cut
from calr_core.solvers.common.layout import Layout
from calr_core.solvers.common.rows import LEAST_SEARCHED_ROWS, Rows
from calr_core.solvers.kernels.places import good_places
from calr_core.solvers.proposers.anneal import annealed, turnable_cuts
from calr_core.solvers.proposers.boxes import split_fit
from calr_core.solvers.proposers.directions import curved_directions, moments, outward_directions, sparser_directions
from calr_core.solvers.proposers.dropping import pairs_by_loss, with_fewer_facets
from calr_core.solvers.proposers.parting import kept_apart
from calr_core.solvers.proposers.proposer import Proposer
from calr_core.solvers.scoring.fit import SharedFit, better
from calr_core.solvers.scoring.scan import Scan

# Slanted splits are rough guesses, so several are fitted.
SPLITS_TRIED = 3
# WARM lets cuts turn far, COOL and COLD refine them, and STEADY finds where a blurred loss would put them.
WARM = np.geomspace(0.3, 0.16, 24)
COOL = np.geomspace(0.1, 0.02, 16)
COLD = np.geomspace(0.05, 0.005, 16)
STEADY = np.full(32, 0.1)
# In MSEs: places within about this of the best are as good as it, for all that the rows can tell.
TOLERANCE = 10.0
TIDY_ROUNDS = 4
# The cuts turn again for as long as that lowers the error by about this share.
WORTH_ANOTHER_TURN = 0.1
# Moving the edges to where a blurred loss puts them may raise the training error by this share.
RELAXED_SHARE = 0.03
# A row is surely on one side when the other would cost it this many times the noise's variance.
SURE = 12.0
# The last turn is steered by at most so many rows.
POLISHED_ROWS = 60_000


class Slants(Proposer):
    def larger(self, fit: SharedFit, scan: Scan) -> Iterator[SharedFit]:
        """Splits of each cell along its plane's slope, and along the directions in which its residuals curve."""
        rows = fit.rows
        splits = []
        for cell in scan.cells:
            Z = rows.mixable_columns[1:].compress(cell.inside, axis=1).T
            for direction in curved_directions(Z, fit.residuals[cell.inside], fit.planes[cell.label, rows.mixable]):
                splits.append(scan.best_across(cell, _cut_of(rows, direction, 0.0)))
        for split in sorted(filter(None, splits), key=lambda split: -split.gain)[:SPLITS_TRIED]:
            yield split_fit(fit, split)

    def settled(self, fit: SharedFit) -> SharedFit:
        """Let the cuts turn, and tidy them, for as long as that gains much."""
        fit = _tidied(fit)
        while True:
            before = fit
            turned = _turned(fit)
            fit = _tidied(turned) if turned.score < fit.score else fit
            fit = fit if fit.layout.bent else _in_the_widest_gaps(fit)
            if fit.score > before.score - WORTH_ANOTHER_TURN * fit.rows.worth:
                return fit

    def smaller(self, fit: SharedFit, most_loss: float = np.inf) -> Iterator[SharedFit]:
        """Growth may cut one area in two. So the two whose planes are most alike get one outline."""
        pairs = [(first, second) for loss, first, second in pairs_by_loss(fit) if first and loss <= most_loss]
        for first, second in pairs[:1] if fit.is_slanted else ():
            yield _tidied(fit.neighbour(_with_one_outline(fit, first - 1, second - 1)))

    def polished(self, fit: SharedFit) -> SharedFit:
        if not fit.is_slanted:
            return fit
        if fit.rows.n > LEAST_SEARCHED_ROWS:
            fit = better(fit, _placed(annealed(fit, COLD, False, POLISHED_ROWS)))
        elif not fit.layout.bent:
            # The sharp loss's own best place owes much to the nearest rows' luck.
            relaxed = annealed(fit, STEADY, False, POLISHED_ROWS, stride=0.25)
            fit = relaxed if relaxed.score < fit.score + RELAXED_SHARE * fit.rows.worth else fit
        return fit if fit.layout.bent else _in_the_widest_gaps(fit)


def _turned(fit: SharedFit) -> SharedFit:
    turned = _placed(annealed(fit, WARM, True, LEAST_SEARCHED_ROWS), before=fit.layout)
    return better(turned, _placed(annealed(turned, COOL, False, LEAST_SEARCHED_ROWS))) if turned.is_slanted else turned


def _tidied(fit: SharedFit) -> SharedFit:
    """Shift each cut, drop the facets that do not pay, and add those that do, until little changes."""
    for _ in range(TIDY_ROUNDS if fit.score < np.inf else 0):
        before = fit
        fit = _with_more_facets(with_fewer_facets(better(fit, _placed(fit))))
        if not fit.score < before.score - fit.rows.prices.weight:
            break
    return fit


def _placed(fit: SharedFit, before: Layout | None = None) -> SharedFit:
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
    rows = fit.rows
    prices = rows.prices
    # Refitting wins more than the extra costs show, so half the price is enough for a trial.
    needed = (prices.condition - prices.weight) / 2
    both_ways = np.vstack([np.eye(len(rows.mixable)), -np.eye(len(rows.mixable))])
    for area in range(fit.n_areas):
        inside = fit.members[area + 1]
        extra_cost = (fit.cost[area + 1, inside] - fit.cost[0, inside]) / fit.dispersion
        if extra_cost.clip(min=0).sum() > prices.condition / 2:
            Z = rows.mixable_columns[1:].compress(inside, axis=1).T
            cut, loss = _cheapest_cut(rows, Z, np.vstack([both_ways, outward_directions(Z, extra_cost)]), extra_cost)
            if extra_cost.sum() - loss > needed:
                fit = better(fit, fit.neighbour(fit.layout.with_cut(cut, {area: 1})))
    return fit


def _cheapest_cut(rows: Rows, Z: Array, directions: Array, extra_cost: Array) -> tuple[Array, float]:
    """The best cut along any of the directions, and its loss with its price added.

    Each row of ``Z`` has an ``extra_cost`` for lying below the cut. The loss is the sum of those that do.
    """
    directions = directions / np.maximum(np.linalg.norm(directions, axis=1, keepdims=True), 1e-300)
    found = [good_places(heights.argsort(), heights, extra_cost, TOLERANCE) for heights in directions @ Z.T]
    places, losses, _ = np.array(found).T
    losses += rows.prices.cuts(np.column_stack([places, directions]))
    best = losses.argmin()
    return _cut_of(rows, directions[best], places[best]), float(losses[best])


def _with_one_outline(fit: SharedFit, first: int, second: int) -> Layout:
    """Two areas as one, with the facets of both. One that would shut rows of either out is moved past them."""
    rows = fit.rows
    inside = fit.members[first + 1] | fit.members[second + 1]
    layout = fit.layout.without_areas(first, second).with_area(np.zeros(len(fit.axes)))
    union = layout.n_areas - 1
    for area, index in np.argwhere(fit.layout.facets[[first, second]]).tolist():
        side = fit.layout.sides[(first, second)[area], index]
        facet = side * fit.layout.cuts[index]
        heights = facet @ rows.columns
        reach = heights[inside].max()
        if reach <= 0:
            layout = layout.with_side(union, index, side)
        elif reach < heights.max() and index in turnable_cuts(fit):
            facet[0] -= (reach + heights[heights > reach].min()) / 2
            layout = layout.with_cut(facet, {union: 1})
    others = np.delete(fit.members, [0, first + 1, second + 1], axis=0)
    return kept_apart(layout, [rows.Z[members] for members in (*others, inside)], rows.mixable - 1)


def _in_the_widest_gaps(fit: SharedFit) -> SharedFit:
    """Where a slanted cut can separate the rows that are sure of their side, put it in the middle of their gap."""
    rows = fit.rows
    for index in [index for index, axis in enumerate(fit.axes) if axis is None]:
        extra_cost = fit.extra_cost_below(index) * fit.dispersion
        # The median of a squared normal variable is its mean over 2.2.
        sure = SURE * 2.2 * float(np.median(fit.residuals**2)) + 1e-9
        below, above = (rows.mixable_columns[1:, is_sure].T for is_sure in (extra_cost < -sure, extra_cost > sure))
        if not (len(below) and len(above)):
            continue
        used = fit.layout.cuts[index, rows.mixable] != 0
        gap = svm_cut(below[:, used], above[:, used])
        if gap is None and not used.all():
            used[:] = True
            gap = svm_cut(below, above)
        if gap is not None:
            direction = np.zeros(len(used))
            direction[used] = gap.normal
            moved = fit.neighbour(fit.layout.with_moved(index, _cut_of(rows, direction, gap.limit)))
            fit = moved if moved.score < fit.score + 2 else fit
    return fit


def _cut_of(rows: Rows, direction: Array, place: float) -> Array:
    """A direction on the mixable predictors, as a cut on all."""
    cut = np.zeros(rows.d + 1)
    cut[0] = -place
    cut[rows.mixable] = direction
    return cut
