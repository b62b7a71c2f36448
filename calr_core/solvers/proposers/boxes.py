"""Boxes: areas whose edges each lie on one number, or between the levels of one category."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from calr_core.solvers.common.layout import Layout
from calr_core.solvers.proposers import thresholds
from calr_core.solvers.proposers.dropping import KEPT_SHARE, with_best_default, with_fewer_facets, with_two_joined
from calr_core.solvers.proposers.proposer import Proposer
from calr_core.solvers.scoring.fit import SharedFit, best_of, better
from calr_core.solvers.scoring.scan import Scan, Split

# On working rows the scan's gains are only first guesses, so several splits get their true deviance.
SPLITS_REFITTED = 3
# In the score's unit: a new cut that gains this much in one region is tried in the others too.
CLEAR_CUT = 15.0


class Boxes(Proposer):
    def larger(self, fit: SharedFit, scan: Scan) -> Iterator[SharedFit]:
        """The best split of one cell; and if that is clear, the same cut carried across all regions."""
        options = (split_fit(fit, split) for split in scan.splits())
        allowed = (larger for larger in options if larger.score < np.inf)
        best = best_of(islice(allowed, 1 if fit.rows.is_least_squares else SPLITS_REFITTED))
        if best is None:
            return
        new_cuts = range(len(fit.layout.cuts), len(best.layout.cuts))
        best = thresholds.settled(best.with_terms_chosen_again(), new_cuts)
        if len(fit.rows.axes) == 1:
            yield thresholds.with_kinks_restarted(best, new_cuts)
        elif fit.n_areas and new_cuts and best.regression_score < fit.regression_score - CLEAR_CUT:
            yield better(best, _carried_across(best, new_cuts[0]))
        else:
            yield best

    def settled(self, fit: SharedFit) -> SharedFit:
        # A lone upright cut was settled when it was offered.
        if len(fit.axes) == 1:
            return fit
        return with_best_default(with_fewer_facets(thresholds.settled(fit)))

    def smaller(self, fit: SharedFit, most_loss: float = np.inf) -> Iterator[SharedFit]:
        return with_two_joined(fit, most_loss)

    def polished(self, fit: SharedFit) -> SharedFit:
        """A lone number's thresholds are at their best already. Others were placed for steadiness."""
        return thresholds.in_wide_gaps(fit) if len(fit.rows.axes) > 1 else fit


def split_fit(fit: SharedFit, split: Split) -> SharedFit:
    """The fit in which one side of the split is a new area."""
    return min(map(fit.neighbour, _split_layouts(fit, split)), key=lambda each: each.rounded_score)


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
    return thresholds.settled(carried.with_terms_chosen_again(), [index])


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
        if axis is None or axis is not split.axis or cell_sides[index]:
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
