"""Layouts with one more area: split an area, or carve one from the default region."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh

from calr_core.arrays import Array, with_ones
from calr_core.solvers.kernels.lines import binned
from calr_core.solvers.kernels.sums import accumulated, group_sums, split_changes
from calr_core.solvers.layout import Layout, default_cells
from calr_core.solvers.slanted.cuts import BOX_TOLERANCE, moments, sparser_directions
from calr_core.solvers.slanted.fit import Fit
from calr_core.solvers.slanted.space import BINS

# Slanted splits are rough guesses, so several are fitted.
SLANTED_SPLITS_TRIED = 5
# A box's threshold counts as good while it loses about this share of the best split's gain, or the usual tolerance.
TOLERATED_GAIN = 0.2


class Split(NamedTuple):
    """A way to take part of a cell from its function. The ``side`` 0 takes the whole cell."""

    change: float
    price: float
    cut: Array
    side: int


def larger_layouts(fit: Fit) -> Iterator[Layout]:
    """The most promising ways to add one area."""
    layout, space, options = fit.layout, fit.space, []
    cells = [(area + 1, signs, fit.labels == area + 1) for area, signs in enumerate(layout.signs)]
    for label, signs, cell in cells + [
        (0, *found) for found in default_cells(layout, fit.above, fit.labels, space.min_rows)
    ]:
        key = np.packbits(cell).tobytes() + fit.sums[label].tobytes()
        if key not in space.scans:
            space.scans[key] = _splits(fit, label, cell)
        options += [(split.change / fit.mse + split.price, label, signs, split) for split in space.scans[key]]
    options.sort(key=lambda option: option[0])
    for _, label, signs, (*_, cut, side) in options[: SLANTED_SPLITS_TRIED if space.oblique else 1]:
        larger = layout.with_area(signs)
        yield larger.with_cut(cut, {fit.n_areas: side} | ({label - 1: -side} if label else {})) if side else larger


def _splits(fit: Fit, label: int, cell: Array) -> list[Split]:
    """The best splits of a cell, each at the median of its good thresholds, which is steadier than the very best."""
    space, whole = fit.space, fit.sums[label]
    if whole[-1] < 2 * space.min_rows:
        return []
    directions, orders, heights = space.along_axes
    if space.oblique and len(slanted := _directions(fit, label, np.flatnonzero(cell))):
        across = slanted @ space.columns[1:]
        directions, heights = np.vstack([directions, slanted]), np.vstack([heights, across])
        orders = np.vstack([orders, across.argsort(axis=1)])
    bins, edges = binned(orders, heights, cell, BINS, space.min_rows)
    below = accumulated(group_sums(space.products, bins, BINS))
    # In a cell that is only part of the default, taking the rows above differs from taking those below.
    partial = below[0, -1, -1] < whole[-1]
    taken = np.concatenate([below, below[:, -1:] - below]) if partial else below
    change = split_changes(taken, whole, space.p, space.min_rows)
    least = change.min(axis=1)
    prices = np.tile(space.prices.cuts(with_ones(directions)), 1 + partial)
    ranked = (least / fit.mse + prices).argsort(kind="stable")
    splits = []
    for way in ranked[: min(3 if space.oblique else 1, np.sum(least < np.inf))].tolist():
        tolerance = fit.mse if space.oblique else max(BOX_TOLERANCE * fit.mse, -TOLERATED_GAIN * least[way])
        mass = np.exp((least[way] - change[way]) / tolerance).cumsum()
        at, along = int(mass.searchsorted(mass[-1] / 2)), way % len(directions)
        # The default keeps the larger part, since trimmed rows go to it later.
        side = -1 if way != along or (not partial and 2 * taken[way, at, -1] > whole[-1]) else 1
        cut = np.append(-edges[along, at], directions[along])
        splits.append(Split(least[way], prices[way], cut, side if edges[along, at] < np.inf else 0))
    return splits


def _directions(fit: Fit, label: int, rows: Array) -> Array:
    """Slanted directions to try: the function's own slope, and those in which its residuals curve most."""
    Z, plane = fit.space.Z[rows], fit.planes[label]
    centre, spread = moments(Z, np.ones(len(rows)))
    residuals = fit.space.residuals(plane)[rows]
    curvature, bends = eigh(((Z - centre).T * (residuals - residuals.mean())) @ (Z - centre), spread)
    found = [np.zeros((0, len(centre)))]
    for direction in (plane[1:], *bends.T[np.argsort(-np.abs(curvature))[:2]]):
        nested = sparser_directions(direction * fit.space.mixable, spread)
        if len(nested) > 1:
            found.append(nested[sorted({max(0, len(nested) - 5), len(nested) - 2})])
    directions = np.vstack(found)
    return directions / np.maximum(np.linalg.norm(directions, axis=1, keepdims=True), 1e-300)
