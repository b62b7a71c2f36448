"""Layouts with one more area: split an area, or carve one from the default region."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh

from calr_core.arrays import Array, with_ones
from calr_core.solvers.common.layout import Layout, default_cells
from calr_core.solvers.kernels.lines import binned
from calr_core.solvers.kernels.sums import accumulated, group_sums, split_changes
from calr_core.solvers.slanted.cuts import moments, rough_orders, sparser_directions
from calr_core.solvers.slanted.fit import WholePlanesFit

# Slanted splits are rough guesses, so several are fitted.
SLANTED_SPLITS_TRIED = 5
SPLITS_OF_A_CELL = 3
# A cell is cut at the borders of so many bins along each direction.
BINS = 20


class Split(NamedTuple):
    """A way to make part of a cell a new area: the ``change`` in squared error, and the ``price`` of the cut.

    The area takes the ``side`` 1, below the cut, or -1, above it. The side 0 takes the whole cell.
    """

    change: float
    price: float
    cut: Array
    side: int


def larger_layouts(fit: WholePlanesFit) -> Iterator[Layout]:
    """The most promising ways to add one area."""
    layout = fit.layout
    space = fit.space
    cells = [(area + 1, sides, fit.labels == area + 1) for area, sides in enumerate(layout.sides)]
    cells += [(0, sides, inside) for sides, inside in default_cells(layout, fit.above, fit.labels, space.min_rows)]

    options = []
    for label, sides, inside in cells:
        # Most cells outlast a move, so their splits are remembered, by their rows and their region's sums.
        key = np.packbits(inside).tobytes() + fit.sums[label].tobytes()
        if key not in space.scans:
            space.scans[key] = _splits(fit, label, inside)
        for split in space.scans[key]:
            options.append((split.change / fit.mse + split.price, label, sides, split))
    options.sort(key=lambda option: option[0])

    for _, label, sides, split in options[:SLANTED_SPLITS_TRIED]:
        larger = layout.with_area(sides)
        if not split.side:
            yield larger
        elif label == 0:
            yield larger.with_cut(split.cut, {fit.n_areas: split.side})
        else:
            yield larger.with_cut(split.cut, {fit.n_areas: split.side, label - 1: -split.side})


def _splits(fit: WholePlanesFit, label: int, cell: Array) -> list[Split]:
    """The best splits of a cell of the region ``label``. ``cell`` marks its rows."""
    space = fit.space
    region_sums = fit.sums[label]
    region_rows = region_sums[-1]
    if region_rows < 2 * space.min_rows:
        return []
    directions, orders, heights = _directions_to_scan(fit, label, cell)
    bins, edges = binned(orders, heights, cell, BINS, space.min_rows)
    below = accumulated(group_sums(space.products, bins, BINS))

    # A way to split is a direction and the side that the new area takes. The sides differ only in a cell that is part
    # of the default, since the rest of the default then goes with one of them.
    is_part_of_region = below[0, -1, -1] < region_rows
    taken = below
    prices = space.prices.cuts(with_ones(directions))
    if is_part_of_region:
        taken = np.concatenate([below, below[:, -1:] - below])
        prices = np.tile(prices, 2)
    changes = split_changes(taken, region_sums, space.p, space.min_rows)
    least = changes.min(axis=1)

    ranked = (least / fit.mse + prices).argsort(kind="stable")
    count = min(SPLITS_OF_A_CELL, np.sum(least < np.inf))
    splits = []
    for way in ranked[:count].tolist():
        place = _median_of_good_places(changes[way], fit.mse)
        direction = way % len(directions)
        edge = edges[direction, place]
        if edge == np.inf:
            side = 0
        elif is_part_of_region:
            side = 1 if way == direction else -1
        else:
            # The default keeps the larger part, since trimmed rows go to it later.
            side = -1 if 2 * taken[way, place, -1] > region_rows else 1
        splits.append(Split(least[way], prices[way], np.append(-edge, directions[direction]), side))
    return splits


def _median_of_good_places(changes: Array, tolerance: float) -> int:
    """It is steadier from sample to sample than the very best place. A place counts by exp(-change / tolerance)."""
    mass = np.exp((changes.min() - changes) / tolerance).cumsum()
    return int(mass.searchsorted(mass[-1] / 2))


def _directions_to_scan(fit: WholePlanesFit, label: int, cell: Array) -> tuple[Array, Array, Array]:
    """The axes and any slanted directions, with the order of the rows along each, and their heights."""
    space = fit.space
    directions, orders, heights = space.along_axes
    if not space.oblique:
        return directions, orders, heights
    slanted = _slanted_directions(fit, label, np.flatnonzero(cell))
    slanted_heights = slanted @ space.columns[1:]
    return (
        np.vstack([directions, slanted]),
        np.vstack([orders, rough_orders(slanted_heights)]),
        np.vstack([heights, slanted_heights]),
    )


def _slanted_directions(fit: WholePlanesFit, label: int, rows: Array) -> Array:
    """The plane's own slope, and the two directions in which its residuals curve most.

    Those are the principal Hessian directions of Li (1992). Each is tried on two predictors, and on up to five.
    """
    Z = fit.space.Z[rows]
    plane = fit.planes[label]
    centre, covariance = moments(Z, np.ones(len(rows)))
    residuals = fit.space.residuals(plane)[rows]
    hessian = ((Z - centre).T * (residuals - residuals.mean())) @ (Z - centre)
    curvatures, principal = eigh(hessian, covariance)
    most_curved = principal.T[np.argsort(-np.abs(curvatures))[:2]]

    found = [np.zeros((0, len(centre)))]
    for direction in (plane[1:], *most_curved):
        ever_sparser = sparser_directions(direction * fit.space.mixable, covariance)
        if len(ever_sparser) > 1:
            on_five = max(0, len(ever_sparser) - 5)
            on_two = len(ever_sparser) - 2
            found.append(ever_sparser[sorted({on_five, on_two})])
    directions = np.vstack(found)
    return directions / np.maximum(np.linalg.norm(directions, axis=1, keepdims=True), 1e-300)
