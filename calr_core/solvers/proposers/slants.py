"""Slants: edges on several numbers at once. They begin as rough guesses, or as a box's edges, and then turn."""

from collections.abc import Iterator

import numpy as np

from calr_core.solvers.common.layout import Layout
from calr_core.solvers.common.rows import LEAST_SEARCHED_ROWS
from calr_core.solvers.proposers.anneal import annealed, turnable_cuts
from calr_core.solvers.proposers.boxes import split_fit
from calr_core.solvers.proposers.directions import curved_directions
from calr_core.solvers.proposers.dropping import pairs_by_loss
from calr_core.solvers.proposers.facets import in_the_widest_gaps, placed, tidied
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
# The cuts turn again for as long as that lowers the error by about this share.
WORTH_ANOTHER_TURN = 0.1
# Moving the edges to where a blurred loss puts them may raise the training error by this share.
RELAXED_SHARE = 0.03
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
                splits.append(scan.best_across(cell, rows.slanted_cut(direction, 0.0)))
        for split in sorted(filter(None, splits), key=lambda split: -split.gain)[:SPLITS_TRIED]:
            yield split_fit(fit, split)

    def settled(self, fit: SharedFit) -> SharedFit:
        """Let the cuts turn, and tidy them, for as long as that gains much."""
        fit = tidied(fit)
        while True:
            before = fit
            turned = _turned(fit)
            fit = tidied(turned) if turned.score < fit.score else fit
            fit = fit if fit.layout.bent else in_the_widest_gaps(fit)
            if fit.score > before.score - WORTH_ANOTHER_TURN * fit.rows.worth:
                return fit

    def smaller(self, fit: SharedFit, most_loss: float = np.inf) -> Iterator[SharedFit]:
        """Growth may cut one area in two. So the two whose planes are most alike get one outline."""
        pairs = [(first, second) for loss, first, second in pairs_by_loss(fit) if first and loss <= most_loss]
        for first, second in pairs[:1] if fit.is_slanted else ():
            yield tidied(fit.neighbour(_with_one_outline(fit, first - 1, second - 1)))

    def polished(self, fit: SharedFit) -> SharedFit:
        if not fit.is_slanted:
            return fit
        if fit.rows.n > LEAST_SEARCHED_ROWS:
            fit = better(fit, placed(annealed(fit, COLD, False, POLISHED_ROWS)))
        elif not fit.layout.bent:
            # The sharp loss's own best place owes much to the nearest rows' luck.
            relaxed = annealed(fit, STEADY, False, POLISHED_ROWS, stride=0.25)
            fit = relaxed if relaxed.score < fit.score + RELAXED_SHARE * fit.rows.worth else fit
        return fit if fit.layout.bent else in_the_widest_gaps(fit)


def _turned(fit: SharedFit) -> SharedFit:
    turned = placed(annealed(fit, WARM, True, LEAST_SEARCHED_ROWS), before=fit.layout)
    return better(turned, placed(annealed(turned, COOL, False, LEAST_SEARCHED_ROWS))) if turned.is_slanted else turned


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
