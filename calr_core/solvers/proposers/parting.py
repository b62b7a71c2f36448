"""Keeping apart areas that were not cut from one another: each pair needs a cut between its two."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from calr_core.arrays import Array
from calr_core.geometry.separate import svm_cut
from calr_core.solvers.common.layout import Layout


def kept_apart(layout: Layout, rows_of_areas: Sequence[Array], may_cut: Array) -> Layout:
    """The layout with each pair of areas on opposite sides of some cut. A new cut uses the predictors ``may_cut``."""
    for first, second in combinations(range(layout.n_areas), 2):
        if not layout.separators()[first, second]:
            own, other = rows_of_areas[first], rows_of_areas[second]
            by_an_old_cut = _by_an_old_cut(layout, first, second, own, other)
            layout = by_an_old_cut or layout.with_cut(_cut_between(own, other, may_cut), {first: 1, second: -1})
    return layout


def _by_an_old_cut(layout: Layout, first: int, second: int, own: Array, other: Array) -> Layout | None:
    """A cut that parts the two areas' rows already. Of several, that with the widest berth is least in the way."""
    options = []
    for side in (1, -1):
        own_heights, other_heights = (side * (layout.cuts[:, 0] + rows @ layout.cuts[:, 1:].T) for rows in (own, other))
        own_berth, other_berth = -own_heights.max(axis=0), other_heights.min(axis=0)
        is_own, is_others = layout.sides[first] == side, layout.sides[second] == -side
        berth = np.where(is_own, other_berth, own_berth)
        options += [
            (berth[index], index, side) for index in np.flatnonzero((is_own | is_others) & (berth > 0)).tolist()
        ]
    if not options:
        return None
    _, index, side = max(options)
    return layout.with_side(first, index, side).with_side(second, index, -side)


def _cut_between(own: Array, other: Array, may_cut: Array) -> Array:
    """The middle of the widest gap; or where the rows mingle, the middle between their centres."""
    cut = np.zeros(own.shape[1] + 1)
    own, other = own[:, may_cut], other[:, may_cut]
    gap = svm_cut(own, other)
    normal = other.mean(axis=0) - own.mean(axis=0) if gap is None else gap.normal
    limit = normal @ (own.mean(axis=0) + other.mean(axis=0)) / 2 if gap is None else gap.limit
    cut[0] = -limit
    cut[1:][may_cut] = normal
    return cut
