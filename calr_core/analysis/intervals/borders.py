"""Where two regions meet on an edge, and the regression of a plane on each side of it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from calr_core.arrays import Array
from calr_core.model import CALF, Polyhedron
from calr_core.model.calf import used_by_edges
from calr_core.model.polyhedron import assign
from calr_core.regression.related import RelatedRows


@dataclass(frozen=True, eq=False)
class Border:
    """The rows of two regions that meet where one predictor has a certain value.

    Attributes
    ----------
    below, above : the two regions' numbers.
    feature, value : the edge's predictor, and its place.
    is_above : which rows are in the region above.
    facing : which rows would change between these two regions if the edge moved past them.
    may_slope : whether the planes may have a slope in the edge's predictor.
    shared, differing : the other predictors in the two planes, with one slope or with two.
    heights_across : each row's height if the edge moved past it.
    """

    rows: RelatedRows
    below: int
    above: int
    feature: int
    value: float
    is_above: Array
    facing: Array
    may_slope: bool
    shared: Array
    differing: Array
    heights_across: Array

    @property
    def along(self) -> Array:
        return self.rows.data.X[:, self.feature]

    @property
    def distances(self) -> Array:
        """From the edge, in deviations of its predictor. They are negative below it."""
        return (self.along - self.value) / (self.along.std() or 1.0)

    def moved_to(self, value: float) -> "Border":
        return replace(self, value=value, is_above=np.where(self.facing, self.along > value, self.is_above))

    def centred(self, columns: Array) -> Array:
        """These predictors in deviations from their mean among the facing rows."""
        values = self.rows.data.X[:, columns]
        spreads = values.std(axis=0)
        return (values - values[self.facing].mean(axis=0)) / np.where(spreads > 0, spreads, np.inf)

    def two_planes(self) -> Array:
        """The design of a plane on each side.

        Its first terms are the jump and the change of slope; its last are shared.
        """
        own = np.column_stack([np.ones(len(self.along)), self.distances * self.may_slope, self.centred(self.differing)])
        return np.column_stack([own * self.is_above[:, None], own, self.centred(self.shared)])


def borders_of(
    model: CALF, rows: RelatedRows, labels: Array, number: int, feature: int, value: float, may_slope: bool
) -> Iterator[Border]:
    """One for each region that lies across the edge at ``feature`` = ``value`` from the area ``number``.

    ``labels`` has each row's region.
    """
    X = rows.data.X
    # The region that each row would be in if it were moved to just below the edge, and to just above it.
    just_below, just_above = _labels_beside(model, X, feature, value)
    # A row faces the edge if no other edge lies between them.
    beside_the_edge = np.where(X[:, feature] > value, just_above, just_below)
    faces = (labels == beside_the_edge) | (X[:, feature] == value)
    would_enter_or_leave = (just_below == number) != (just_above == number)
    crosses = faces & would_enter_or_leave

    regions = len(model.functions)
    pair_codes = just_below * regions + just_above
    for code in np.unique(pair_codes[crosses]).tolist():
        below, above = divmod(code, regions)
        in_either = (labels == below) | (labels == above)
        facing = (crosses & (pair_codes == code))[in_either]
        is_above = labels[in_either] == above
        if facing.any() and 0 < is_above.sum() < len(is_above):
            shared, differing = _other_predictors(model, below, above, feature)
            own = rows.take(in_either)
            gaps = _gaps(model, below, above, own.data.X, feature, value)
            across = own.heights + facing * np.where(is_above, -gaps, gaps)
            yield Border(own, below, above, feature, value, is_above, facing, may_slope, shared, differing, across)


def _gaps(model: CALF, below: int, above: int, X: Array, feature: int, value: float) -> Array:
    """How far the upper region's plane lies over the lower's. Far from the edge, the gap is kept near that at it."""
    lower, upper = model.functions[below], model.functions[above]
    gaps = upper(X) - lower(X)
    at_the_edge = gaps - (upper.coef[feature] - lower.coef[feature]) * (X[:, feature] - value)
    return gaps.clip(at_the_edge - 1, at_the_edge + 1)


def _other_predictors(model: CALF, below: int, above: int, feature: int) -> tuple[Array, Array]:
    """Beside the edge's own: the predictors with one slope in these two regions, and those with two."""
    lower = model.functions[below].coef
    upper = model.functions[above].coef
    in_use = (lower != 0) | (upper != 0)
    in_use[feature] = False
    is_shared = np.isclose(lower, upper, rtol=1e-9, atol=0)
    return np.flatnonzero(in_use & is_shared), np.flatnonzero(in_use & ~is_shared)


def _labels_beside(model: CALF, X: Array, feature: int, value: float) -> Iterator[Array]:
    # Only the predictors that edges use are copied.
    is_used = used_by_edges(model)
    regions = [Polyhedron(area.region.A[:, is_used], area.region.b) for area in model.areas]
    moved = np.asfortranarray(X[:, is_used])
    for direction in (-np.inf, np.inf):
        moved[:, np.count_nonzero(is_used[:feature])] = np.nextafter(value, direction)
        yield assign(regions, moved)
