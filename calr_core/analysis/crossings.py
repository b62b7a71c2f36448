"""What happens on crossing into an area. The findings, the rule table and the differences all quote these figures.

Planes are compared only at the rows that lie near an edge, moved onto it. So no plane is read far from its own rows.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from calr_core.analysis.model_on_rows import ModelOnRows
from calr_core.arrays import Array, varies
from calr_core.model.columns import Column

# The rows near an edge are this share of those on each side, or so many if that is more.
NEAR_SHARE = 0.25
NEAR_ROWS = 10
# In deviations of the target: a smaller jump or change of slope is rounding.
ROUNDING = 1e-9
# In deviations of the predictors: how far beyond an edge the region on its other side is looked up.
JUST_BEYOND = 1e-7


class Crossing(NamedTuple):
    """From the region ``outside`` into the ``area``, over one of its facets.

    Attributes
    ----------
    feature : the facet's predictor, if it is on a single number; otherwise None.
    switched : the category or 0/1 column that the facet is on, if it is. Crossing it is a change of level.
    inner, outer : the rows near the edge, moved to just inside it and to just outside it.
    weights : those rows' weights.
    jump_weights : their weights in the jump. For a chance or a rate, a row counts as far as the jump moves its mean.
    jump : the mean height of the area's plane over the other's at those points.
    jump_size : how large it is, to compare with the sizes.
    sizes : by column, the deviation of what the area's other slopes add within it.
        A chance or a rate is measured by how far it moves, since log odds of 10 and of 20 mean the same.
    support : the number of near rows on the side that has fewer.
    """

    area: int
    outside: int
    facet: int
    feature: int | None
    switched: Column | None
    inner: Array
    outer: Array
    weights: Array
    jump_weights: Array
    jump: float
    jump_size: float
    sizes: dict[Column, float]
    support: int

    @property
    def is_parallel(self) -> bool:
        """Whether the two planes have the same slopes, so that the jump is the same all along the edge."""
        return not self.sizes


def main_crossing(fitted: ModelOnRows, number: int) -> Crossing | None:
    """The one that tells most about an area, or None if no rows face each other across any of its edges.

    An edge on a number comes before a change of level, whose jump holds that level's own effect too.
    """

    def merit(crossing: Crossing) -> tuple[bool, float]:
        size = max([crossing.jump_size, *crossing.sizes.values()])
        return crossing.switched is None and size > 0, size * crossing.support**0.5

    return max(crossings_into(fitted, number), key=merit, default=None)


def crossings_into(fitted: ModelOnRows, number: int) -> Iterator[Crossing]:
    """One for each facet of the area, and each region across it."""
    rows = fitted.tame_sample
    X = fitted.X[rows]
    labels = fitted.labels[rows]
    region = fitted.model.areas[number - 1].region
    beyond = X @ region.A.T - region.b
    is_inside = labels == number
    for facet, normal in enumerate(region.A):
        # A row outside faces this facet if no other keeps it out.
        faces = ~is_inside & (np.delete(beyond, facet, axis=1) <= 0).all(axis=1)
        if not faces.any() or not is_inside.any():
            continue
        switched = _switched_column(fitted, normal)
        if switched is None:
            inner, outer = _moved_onto(fitted, X, normal, beyond[:, facet])
        else:
            inner, outer = _with_other_levels(X, fitted.columns[switched], is_inside, faces)
        across = fitted.model.apply(outer)
        would_enter = fitted.model.apply(inner) == number

        for outside in np.unique(labels[faces & (across == labels)]).tolist():
            meets = would_enter & (across == outside)
            sides = [np.flatnonzero(side & meets) for side in (is_inside, faces & (labels == outside))]
            if switched is None:
                sides = [_nearest(side, np.abs(beyond[side, facet])) for side in sides]
            if all(map(len, sides)):
                near = np.concatenate(sides)
                used = np.flatnonzero(normal)
                feature = int(used[0]) if len(used) == 1 and switched is None else None
                weights = fitted.weights[rows][near]
                jump_weights, jump = _jump(fitted, number, outside, inner[near], outer[near], weights)
                sizes = _sizes_of_slope_changes(fitted, number, outside, X[is_inside])
                support = min(map(len, sides))
                yield Crossing(
                    number,
                    outside,
                    facet,
                    feature,
                    switched,
                    inner[near],
                    outer[near],
                    weights,
                    jump_weights,
                    jump,
                    abs(jump) * float(jump_weights.sum() / weights.sum()) / _usual_slope(fitted),
                    sizes,
                    support,
                )


def _switched_column(fitted: ModelOnRows, normal: Array) -> Column | None:
    used = np.flatnonzero(normal).tolist()
    column = fitted.inputs[used[0]].column
    is_one_column = set(used) <= set(fitted.columns[column])
    return column if is_one_column and (column.levels or fitted.is_two_valued(used[0])) else None


def _moved_onto(fitted: ModelOnRows, X: Array, normal: Array, beyond: Array) -> tuple[Array, Array]:
    """Each row, moved by the shortest way in deviations to just inside the facet, and to just outside it."""
    length = np.linalg.norm(normal * fitted.spread)
    outward = normal * fitted.spread**2 / length
    on_the_edge = X - np.outer(beyond / length, outward)
    # A predictor far from 0 needs a longer step for its floats to differ.
    float_steps = np.spacing(np.abs(on_the_edge).max(axis=0)) / fitted.spread
    step = max(JUST_BEYOND, 16 * float(float_steps[normal != 0].max()))
    return on_the_edge - step * outward, on_the_edge + step * outward


def _with_other_levels(X: Array, own: list[int], is_inside: Array, faces: Array) -> tuple[Array, Array]:
    """Each row with a level from inside the area, and with one from outside. A row keeps its own where it can."""
    found = []
    for side in (is_inside, faces):
        # The other rows take the side's levels in turn, so that each level counts as often as it occurs.
        levels = X[side][:, own]
        levels = levels[np.lexsort(levels.T)]
        turns = np.linspace(0, len(levels) - 1, np.count_nonzero(~side)).round().astype(int)
        moved = X.copy()
        moved[np.ix_(~side, np.array(own))] = levels[np.random.default_rng(0).permutation(turns)]
        found.append(moved)
    return found[0], found[1]


def _nearest(rows: Array, distances: Array) -> Array:
    """Rows that are as near as each other are taken together."""
    count = min(max(NEAR_ROWS, round(NEAR_SHARE * len(rows))), len(rows))
    return rows[distances <= np.sort(distances)[count - 1]] if count else rows


def _jump(
    fitted: ModelOnRows, number: int, outside: int, inner: Array, outer: Array, weights: Array
) -> tuple[Array, float]:
    here, there = fitted.model.functions[number], fitted.model.functions[outside]
    gaps = here(inner) - there(outer)
    if not fitted.family.is_additive:
        # With these weights the jump has the same sign as the change in the mean chance, or in the mean rate.
        moves = np.abs(fitted.family.mean(here(inner)) - fitted.family.mean(there(outer)))
        weights = weights * (moves + 1e-200) / (np.abs(gaps) + 1e-100)
    jump = float(np.average(gaps, weights=weights))
    # The two points lie a hair apart, so planes that meet still differ there by their slopes over that hair.
    apart = np.abs(inner - outer).max(axis=0)
    hair = apart * (apart < 1e-3 * fitted.spread)
    rounding = ROUNDING * fitted.height_spread + hair @ (np.abs(here.coef) + np.abs(there.coef))
    return weights, jump if abs(jump) > rounding else 0.0


def _sizes_of_slope_changes(fitted: ModelOnRows, number: int, outside: int, own_rows: Array) -> dict[Column, float]:
    """A slope can be compared only where its predictor varies on both sides."""
    ends = fitted.ranges[outside]
    assert ends is not None
    changes = fitted.model.functions[number].coef - fitted.model.functions[outside].coef
    changes = changes * (varies(own_rows) & (ends[1] > ends[0]))
    family = fitted.family
    heights = fitted.model.functions[number](own_rows)
    sizes = {}
    for column, own in fitted.columns.items():
        added = own_rows[:, own] @ changes[own]
        if added.std() > ROUNDING * fitted.height_spread:
            moved = added if family.is_additive else family.mean(heights) - family.mean(heights - added + added.mean())
            sizes[column] = float(moved.std()) / _usual_slope(fitted)
    return sizes


def _usual_slope(fitted: ModelOnRows) -> float:
    """How far the mean moves for a unit on the planes' scale, at the table's mean."""
    return float(fitted.family.variance(fitted.y[fitted.sample].mean()).clip(min=1e-12))
