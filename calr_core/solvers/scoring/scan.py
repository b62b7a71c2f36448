"""Every way to cut one more area from a layout, and what its best term would gain."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from calr_core.arrays import Array
from calr_core.cached import cached_property
from calr_core.solvers.common.axes import Axis
from calr_core.solvers.kernels.levels import scan_category
from calr_core.solvers.kernels.scans import best_cut, candidates_at, cuts_along, raise_to_best_gains, sums_below
from calr_core.solvers.scoring.fit import SharedFit

# A model with groups, or with more predictors than this, is measured by so many random probes.
PROBES = 64
# The test's draws try a knot at so many quantiles of each predictor.
KNOT_PLACES = 17
# A few yeses or counts are so skewed that they would rule the draws. Areas of fewer rows than this, or than a tenth
# of all rows, are left to the test's bound. That finds a faint kink in counts 5 more times in 100.
DRAWN_ROWS = 30


class Cell(NamedTuple):
    """A convex set of rows: an area, or a part of the default region. ``sides`` has its side of each cut."""

    label: int
    sides: Array
    inside: Array


class Split(NamedTuple):
    """A cut through a cell. The term that gains most lies on the ``side`` 1, below the cut, or -1, above it.

    A slanted cut has no ``axis``.
    """

    gain: float
    cell: Cell
    axis: Axis | None
    cut: Array
    side: int


class _Cuts(NamedTuple):
    """The cuts of one cell along one direction, with their candidate terms. ``kernels/scans.py`` explains the parts."""

    cell: Cell
    rows: Array
    ends: Array
    places: Array
    handicaps: Array
    origins: Array
    scales: Array


class Scan:
    """The candidates for one more area, scored as in MARS (Friedman 1991).

    A candidate's gain is the fall in squared error from its best term, in noise variances. A handicap is taken off
    for the number of cuts that its axis offers, so that a number and a yes/no column compete fairly.
    """

    def __init__(self, fit: SharedFit, steps_along: Axis | None = None) -> None:
        """With ``steps_along``, the only candidates are steps along that axis."""
        rows = fit.own_rows
        self.fit = fit
        self._open_axes = fit.open_axes if steps_along is None else [steps_along]
        self._has_slopes = steps_along is None
        self.rows = rows
        self.regression = fit.regression
        cells = [Cell(area + 1, sides, fit.members[area + 1]) for area, sides in enumerate(fit.layout.sides)]
        cells += [Cell(0, sides, inside) for sides, inside in fit.default_cells]
        self.cells = [cell for cell in cells if np.count_nonzero(cell.inside) >= 2 * rows.min_rows]
        self._cuts: dict[tuple[Axis, bool, int], list[_Cuts]] = {}

        # A candidate term is one of these columns on one side of a cut:
        # the ones for a step, or a predictor for a slope.
        self._columns = [0, *rows.scanned.tolist()] if self._has_slopes else [0]
        columns = self._columns
        if self._has_slopes and len(rows.scanned) < len(rows.differing):
            # Not all predictors are scanned, so a spare column holds each axis's own in turn.
            columns = [*columns, 0]
        self._terms = rows.table.take(columns, axis=1)
        if rows.is_weighted:
            self._terms *= rows.noise.roots

        # A term's gain depends on how much of it the model does not hold already. Its products with these columns tell.
        self._exact = rows.noise.is_independent and len(rows.sloping) < PROBES
        if self._exact:
            measures = _basis_by_region(fit)
        else:
            # The mean squared product with random probes estimates the same (Hutchinson 1990).
            probes = 2.0 * np.random.default_rng(0).integers(0, 2, (rows.n, PROBES), dtype=np.int8) - 1
            measures = self._as_the_terms_see(fit.regression.unexplained(probes)) / PROBES**0.5
        self._measures = np.ascontiguousarray(measures)

    def splits(self) -> Iterator[Split]:
        """For each cell and axis, the best cut. The most promising come first."""
        for gain, cell, axis, where, side in self._best_cuts:
            if axis.is_category:
                yield Split(gain, cell, axis, *self._shortest_cut(axis, cell.inside, where))
            else:
                yield Split(gain, cell, axis, axis.cut_at(where, self.rows.d), side)

    def best_across(self, cell: Cell, direction: Array) -> Split | None:
        """The best slanted cut through one cell. ``direction`` is a cut whose offset is still 0."""
        heights = direction @ self.rows.columns
        price = float(self.rows.prices.cuts(direction))
        cuts = self._cuts_of(cell, heights.argsort(), heights, 0, False, self.rows.min_rows, 0.0)
        if cuts is None:
            return None
        gain, place, side = self._best_of(cuts, 0, is_alone=False)
        return Split(gain - price, cell, None, np.append(-place, direction[1:]), side)

    def _best_of(self, cuts: _Cuts, own_term: int, is_alone: bool) -> tuple[float, float, int]:
        """The best gain, with the place and the side of its cut."""
        _, rows, ends, places, handicaps, origins, scales = cuts
        residuals = self._residuals.ravel()
        gain, cut, side = best_cut(rows, ends, origins, scales, own_term, self._terms, residuals, handicaps, is_alone)
        return gain, places[cut], side

    @cached_property
    def _residuals(self) -> Array:
        return self._as_the_terms_see(self.regression.residuals[:, None] / self.regression.variance**0.5)

    @cached_property
    def _best_cuts(self) -> list[tuple[float, Cell, Axis, Any, int]]:
        """Each cell's and axis's best gain, with its levels, or with its place and side."""
        least = self.rows.min_rows
        vectors = self._for_categories(self._residuals)
        # Trying every place pays for placing an edge, and not for the test's many samples.
        is_alone = len(self.rows.axes) == 1
        found: list[tuple[float, Cell, Axis, Any, int]] = []
        for axis in self._open_axes:
            if axis.is_category:
                for cell in self.cells:
                    gain, levels = self._scan_category(axis, cell, vectors, least, np.full(1, -np.inf))
                    if gain > -np.inf:
                        found.append((gain, cell, axis, levels, 0))
                continue
            own_term = self._own_term(axis, self._terms)
            for cuts in self._cuts_along(axis, is_alone, least):
                gain, place, side = self._best_of(cuts, own_term, is_alone)
                found.append((gain, cuts.cell, axis, place, side))
        return sorted(found, key=lambda candidate: -round(candidate[0], 6))

    def largest_gains(self, samples: Array) -> Array:
        """The largest gain of any one term, for each column of whitened residuals with unit variance."""
        rows = self.rows
        least = rows.min_rows if rows.is_least_squares else max(rows.min_rows, min(DRAWN_ROWS, rows.n // 10))
        samples = np.ascontiguousarray(self._as_the_terms_see(samples), dtype=np.float32)
        vectors = self._for_categories(samples)
        terms = self._terms.astype(np.float32)
        largest = np.full(samples.shape[1], -np.inf)
        for axis in self._open_axes:
            if axis.is_category:
                for cell in self.cells:
                    self._scan_category(axis, cell, vectors, least, largest)
                continue
            own_term = self._own_term(axis, terms)
            for cuts in self._cuts_along(axis, False, least):
                products = sums_below(cuts.rows, cuts.ends, terms, samples)
                raise_to_best_gains(products, cuts.origins, cuts.scales, own_term, cuts.handicaps, largest)
        return largest

    def _as_the_terms_see(self, whitened: Array) -> Array:
        """Columns whose products with the weighted terms equal those of ``whitened`` with the whitened terms."""
        noise = self.rows.noise
        return whitened if noise.is_independent else noise.pulled_back(whitened) / noise.roots

    def _cuts_along(self, axis: Axis, is_alone: bool, least: int) -> list[_Cuts]:
        """For each cell that can be cut along this number, with ``least`` rows on each side."""
        key = axis, is_alone, least
        if key not in self._cuts:
            own_term = self._own_term(axis, self._terms)
            along = axis.order, axis.values, own_term, is_alone, least, axis.log_choices
            self._cuts[key] = list(filter(None, (self._cuts_of(cell, *along) for cell in self.cells)))
        return self._cuts[key]

    def _cuts_of(
        self, cell: Cell, order: Array, heights: Array, own_term: int, is_alone: bool, least: int, handicap: float
    ) -> _Cuts | None:
        rows, ends, places, handicaps = cuts_along(cell.inside, order, heights, is_alone, least, handicap)
        if not len(places):
            return None
        products = sums_below(rows, ends, self._terms, self._measures)
        origins, scales = candidates_at(rows, ends, places, own_term, self._terms, products, self._exact)
        return _Cuts(cell, rows, ends, places, handicaps, origins, scales)

    def _for_categories(self, samples: Array) -> Array:
        """The samples beside the measures, which only the scan of a category needs."""
        if not any(axis.is_category for axis in self._open_axes):
            return samples
        return np.concatenate([samples, self._measures], axis=1)

    def _scan_category(self, axis: Axis, cell: Cell, vectors: Array, least: int, largest: Array) -> tuple[float, Array]:
        self._own_term(axis, self._terms)
        handicap = 2 * axis.log_choices
        return scan_category(
            cell.inside,
            axis.values,
            len(axis.predictors),
            self._terms,
            vectors,
            len(largest),
            self._exact,
            least,
            handicap,
            largest,
        )

    def _own_term(self, axis: Axis, terms: Array) -> int:
        """The position among the terms of the axis's own predictor, or 0 if it can have no kink.

        If the terms have a spare column, this puts the predictor there.
        """
        column = self.rows.kink_column(axis) if self._has_slopes else 0
        spare = len(self._columns)
        if terms.shape[1] > spare:
            terms[:, spare] = axis.values * self.rows.noise.roots[:, 0] if column else 0
            return spare if column else 0
        return self._columns.index(column)

    def _shortest_cut(self, axis: Axis, inside: Array, levels: Array) -> tuple[Array, int]:
        """The cut that names the marked ``levels`` or the cell's others, whichever are fewer; and the marked side."""
        others = np.zeros(len(levels), dtype=bool)
        others[axis.values[inside]] = True
        others &= ~levels
        if others.sum() < levels.sum():
            return axis.cut_around(others, self.rows.d), 1
        return axis.cut_around(levels, self.rows.d), -1


class KnotScan:
    """The candidates for one more knot, where there may be no jump."""

    def __init__(self, fit: SharedFit) -> None:
        self.rows = rows = fit.own_rows
        # A further knot may pay only once the others move. A step at each stands for such a move (Muggeo 2003).
        steps = fit.above[len(rows.given) :].T
        self.regression = rows.regression(np.column_stack([fit.design, steps]))

    def largest_gains(self, samples: Array) -> Array:
        """The largest gain of any one knot, for each column of whitened residuals with unit variance."""
        rows = self.rows
        model = self.regression
        largest = np.zeros(samples.shape[1])
        ranks = np.unique(np.linspace(rows.min_rows - 1, rows.n - rows.min_rows, KNOT_PLACES).astype(int))
        for axis in filter(rows.kink_column, rows.axes):
            hinges = (axis.values[:, None] - axis.values[axis.order[ranks]]).clip(min=0)
            hinges = model.unexplained(model.noise.whitened(hinges))
            lengths = np.einsum("ij,ij->j", hinges, hinges).clip(min=1e-9 * rows.n)
            largest = np.maximum(largest, ((hinges.T @ samples) ** 2 / lengths[:, None]).max(axis=0))
        return largest


def _basis_by_region(fit: SharedFit) -> Array:
    """An orthonormal basis of the model, or fewer columns that have the same products within each region.

    A cell lies in one region, where the whole model is a plane. So a plane's number of columns is enough.
    """
    rows = fit.own_rows
    terms = fit.selection.terms
    regression = fit.regression
    used = np.append(0, rows.sloping)
    if regression.rank < len(used) + 8:
        return regression.basis
    functions = terms.functions(rows.d + 1)[:, used]
    columns = np.empty((rows.n, len(used)))
    for label, support in enumerate(terms.supports):
        inside = fit.members[label].nonzero()[0]
        triangle = np.asarray(np.linalg.qr(regression.root.T @ (support[:, None] * functions), mode="r"))
        columns[inside] = rows.table.take(inside, axis=0)[:, used] @ triangle.T
    return columns * rows.noise.roots
