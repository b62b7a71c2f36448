"""Where two regions meet on an edge, and the regression of a plane on each side of it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from calr_core.analysis.intervals.related import RelatedRows
from calr_core.arrays import Array
from calr_core.model import CALF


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

    @property
    def along(self) -> Array:
        return self.rows.data.X[:, self.feature]

    @property
    def distances(self) -> Array:
        """From the edge, in deviations of its predictor. They are negative below it."""
        return (self.along - self.value) / (self.along.std() or 1.0)

    @property
    def target(self) -> Array:
        return self.rows.data.y - self.rows.data.y.mean()

    def moved_to(self, value: float) -> "Border":
        return replace(self, value=value, is_above=np.where(self.facing, self.along > value, self.is_above))

    def centred(self, columns: Array) -> Array:
        """These predictors in deviations from their mean among the facing rows."""
        values = self.rows.data.X[:, columns]
        spreads = values.std(axis=0)
        return (values - values[self.facing].mean(axis=0)) / np.where(spreads > 0, spreads, np.inf)

    def two_planes(self) -> Array:
        """The design of a plane on each side. Its first terms are the jump and the turn; its last are shared."""
        own = np.column_stack([np.ones(len(self.along)), self.distances * self.may_slope, self.centred(self.differing)])
        return np.column_stack([own * self.is_above[:, None], own, self.centred(self.shared)])


def borders_of(
    model: CALF, rows: RelatedRows, number: int, feature: int, value: float, may_slope: bool
) -> Iterator[Border]:
    """One for each region that lies across this edge from the area."""
    X, labels = rows.data.X, model.apply(rows.data.X)
    just_below, just_above = (_labels_at(model, X, feature, np.nextafter(value, end)) for end in (-np.inf, np.inf))
    # A row faces the edge if no other edge lies between them.
    faces = labels == np.where(X[:, feature] > value, just_above, just_below)
    faces |= X[:, feature] == value
    meets = faces & (just_below != just_above) & ((just_below == number) | (just_above == number))
    regions = len(model.functions)
    for code in np.unique(just_below[meets] * regions + just_above[meets]).tolist():
        below, above = divmod(code, regions)
        inside = (labels == below) | (labels == above)
        facing = (meets & (just_below == below) & (just_above == above))[inside]
        lower, upper = model.functions[below].coef, model.functions[above].coef
        in_use = ((lower != 0) | (upper != 0)) & (np.arange(len(lower)) != feature)
        is_shared = np.isclose(lower, upper, rtol=1e-9, atol=0)
        shared, differing = np.flatnonzero(in_use & is_shared), np.flatnonzero(in_use & ~is_shared)
        is_above = labels[inside] == above
        if facing.any() and 0 < is_above.sum() < len(is_above):
            yield Border(
                rows.take(inside), below, above, feature, value, is_above, facing, may_slope, shared, differing
            )


def _labels_at(model: CALF, X: Array, feature: int, value: float) -> Array:
    moved = np.array(X, order="F")
    moved[:, feature] = value
    return model.apply(moved)
