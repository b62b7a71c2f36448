"""Layouts with one more area: split an area, or carve one from the default region."""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import eigh

from calr_core.arrays import Array
from calr_core.solvers.search.cuts import TIE, moments, sparser_directions
from calr_core.solvers.search.layout import Layout
from calr_core.solvers.search.score import Fit
from calr_core.solvers.search.space import Space

THRESHOLDS = 12
DEFAULT_CELLS = 3
SPLITS_PER_CELL = 3
SPLITS_TRIED = 10
# On so few rows, the half-space that would lead to a slab is often too small to be an area itself.
MOST_ROWS_FOR_SLABS = 60


def larger_layouts(fit: Fit) -> Iterator[Layout]:
    """The most promising ways to add one area."""
    layout, new = fit.layout, fit.n_areas
    options: list[tuple[float, Layout]] = []
    for area in range(fit.n_areas):
        twin = layout.with_area(layout.signs[area])
        options += [
            (loss, twin.with_cut(cut, {area: -side, new: side}))
            for loss, cut, side in _splits(fit, area + 1, fit.members[area + 1])
        ]
    for signs, cell in default_cells(fit):
        carved = layout.with_area(signs)
        options += [(loss, carved.with_cut(cut, {new: side})) for loss, cut, side in _splits(fit, 0, cell)]
        if cell.sum() + fit.space.min_rows <= fit.counts[0]:
            yield carved
    options.sort(key=lambda option: option[0])
    yield from (option for _, option in options[:SPLITS_TRIED])
    if not fit.n_areas and fit.space.n <= MOST_ROWS_FOR_SLABS:
        yield from _slabs(fit.space)


def _slabs(space: Space) -> Iterator[Layout]:
    """For each predictor, the interval whose rows gain most from a plane of their own."""
    whole = space.grams(np.ones((1, space.n)))
    for values, axis in zip(space.Z.T, np.eye(space.d), strict=True):
        distinct = np.unique(values)
        edges = (distinct[1:] + distinct[:-1]) / 2
        low, high = (edges[ends] for ends in np.triu_indices(len(edges), 1))
        inside = space.grams(((values > low[:, None]) & (values < high[:, None])).astype(float))
        allowed = np.flatnonzero(np.minimum(inside[:, 0, 0], space.n - inside[:, 0, 0]) >= space.min_rows)
        if len(allowed):
            errors = space.expected_error(inside[allowed]) + space.expected_error(whole - inside[allowed])
            best = allowed[errors.argmin()]
            yield Layout.of([np.array([[low[best], *-axis], [-high[best], *axis]])])


def default_cells(fit: Fit) -> Iterator[tuple[Array, Array]]:
    """Large convex parts of the default region, as signs and rows. Each lies beyond one facet of every area."""
    signs, above = fit.layout.signs, fit.above > 0
    uncovered = fit.members[0].copy()
    for _ in range(DEFAULT_CELLS):
        cell, taken = fit.members[0].copy(), np.zeros(signs.shape[1])
        while len(open_areas := np.flatnonzero(~(signs * taken < 0).any(axis=1))):
            wanted = cell & uncovered
            count_above = fit.above @ wanted.astype(np.float32)
            kept = np.where(signs[open_areas] > 0, count_above, wanted.sum() - count_above)
            kept = np.where((signs[open_areas] != 0) & (taken == 0), kept, -1)
            # The area that leaves the fewest rows has the least choice, so it chooses first.
            hardest = kept.max(axis=1).argmin()
            index = kept[hardest].argmax()
            if kept[hardest, index] <= 0:
                return
            taken[index] = -signs[open_areas[hardest], index]
            cell &= above[index] == (taken[index] < 0)
        if cell.sum() < fit.space.min_rows:
            return
        yield taken, cell
        uncovered &= ~cell
        if uncovered.sum() < fit.space.min_rows:
            return


def _splits(fit: Fit, label: int, cell: Array) -> list[tuple[float, Array, int]]:
    """The best cuts that take a part of ``cell`` from its function: the change in score, the cut and the side taken."""
    space, rows = fit.space, np.flatnonzero(cell)
    whole = fit.grams[label]
    if len(rows) <= space.min_rows or whole[0, 0] < 2 * space.min_rows:
        return []
    key = np.packbits([cell, fit.members[label]]).tobytes()
    if key not in space.split_cache:
        space.split_cache[key] = _scan(fit, label, rows)
    priced = [
        (change / fit.mse + float(space.price(int(np.count_nonzero(cut[1:])))), cut, side)
        for change, cut, side in space.split_cache[key]
    ]
    return sorted(priced, key=lambda option: option[0])[:SPLITS_PER_CELL]


def _scan(fit: Fit, label: int, rows: Array) -> list[tuple[float, Array, int]]:
    space, whole = fit.space, fit.grams[label]
    directions = _directions(fit, label, rows)
    heights = directions @ space.Z[rows].T
    ordered = np.sort(heights, axis=1)
    inner = np.linspace(0, len(rows) - 1, THRESHOLDS)[1:-1].astype(int)
    ends = [space.min_rows - 1, len(rows) - space.min_rows - 1, len(rows) // 30, len(rows) - 1 - len(rows) // 30]
    along, limits = [], []
    for index, values in enumerate(ordered):
        gaps = np.flatnonzero(np.diff(values) > TIE)
        if len(gaps) > THRESHOLDS:
            gaps = gaps[np.unique(np.searchsorted(gaps, [*inner, *ends]).clip(max=len(gaps) - 1))]
        along += [index] * len(gaps)
        limits += list((values[gaps] + values[gaps + 1]) / 2)
    if not along:
        return []
    direction_of, limit_of = np.array(along), np.array(limits)
    taken = space.grams((heights[direction_of] <= limit_of[:, None]).astype(float), rows)
    side_of = np.ones(len(taken), dtype=int)
    if len(rows) < whole[0, 0]:
        taken = np.vstack([taken, space.grams(np.ones((1, len(rows))), rows) - taken])
        direction_of, limit_of, side_of = np.tile(direction_of, 2), np.tile(limit_of, 2), np.append(side_of, -side_of)
    count = taken[:, 0, 0]
    allowed = np.flatnonzero(np.minimum(count, whole[0, 0] - count) >= space.min_rows)
    change = space.expected_error(taken[allowed]) + space.expected_error(whole - taken[allowed])
    change -= space.expected_error(whole[None])
    order = change.argsort(kind="stable")
    best = order[np.unique(direction_of[allowed[order]], return_index=True)[1]]
    options = []
    for option, k in zip(best, allowed[best], strict=True):
        # The default keeps the larger part, since trimmed rows go to it later.
        side = -1 if len(rows) == whole[0, 0] and 2 * count[k] > len(rows) else int(side_of[k])
        options.append((float(change[option]), np.append(-limit_of[k], directions[direction_of[k]]), side))
    return options


def _directions(fit: Fit, label: int, rows: Array) -> Array:
    """The axes, the function's own slope, and the directions in which its residuals curve most."""
    space = fit.space
    if not space.oblique:
        return np.eye(space.d)
    Z, plane = space.Z[rows], fit.planes[label]
    centre, spread = moments(Z, np.ones(len(rows)))
    residuals = space.t[rows] - space.design[rows] @ plane
    curvature, bends = eigh(((Z - centre).T * (residuals - residuals.mean())) @ (Z - centre), spread)
    found = [np.eye(space.d)]
    for direction in (plane[1:], *bends.T[np.argsort(-np.abs(curvature))[:2]]):
        nested = sparser_directions(direction * space.mixable, spread)
        if len(nested) > 1:
            found.append(nested[sorted({max(0, len(nested) - 5), len(nested) - 2})])
    directions = np.vstack(found)
    return directions / np.maximum(np.linalg.norm(directions, axis=1, keepdims=True), 1e-300)
