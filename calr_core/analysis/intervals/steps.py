"""The step between an area's plane and its neighbour's, for the area's average row at their edge."""

from typing import NamedTuple

import numpy as np

from calr_core.analysis.model_on_rows import ModelOnRows
from calr_core.arrays import Array
from calr_core.regression.areas import AreaRegression

# The neighbour across a facet is the region that has most of so many of the nearest rows beyond it.
NEAREST_ROWS = 10


class Step(NamedTuple):
    """From the region ``outside`` into an area, across one of its facets. ``point`` has a 1 before its predictors."""

    facet: int
    outside: int
    point: Array
    size: float


def step_into(fitted: ModelOnRows, regression: AreaRegression, number: int) -> Step | None:
    """That of the facet with the clearest step; or None if no rows face the area. An edge on a number comes first."""
    X = fitted.X[fitted.tame_sample]
    labels = fitted.labels[fitted.tame_sample]
    region = fitted.model.areas[number - 1].region
    beyond = X @ region.A.T - region.b
    is_inside = labels == number
    steps = {}
    for facet, normal in enumerate(region.A):
        # A row outside faces this facet if no other keeps it out.
        facing = np.flatnonzero(~is_inside & (np.delete(beyond, facet, axis=1) <= 0).all(axis=1))
        if not len(facing) or not is_inside.any():
            continue
        reach = np.sort(beyond[facing, facet])[:NEAREST_ROWS][-1]
        outside = int(np.bincount(labels[facing[beyond[facing, facet] <= reach]]).argmax())

        point = np.average(X[is_inside], axis=0, weights=fitted.weights[fitted.tame_sample][is_inside])
        is_on_a_number = not all(map(fitted.is_two_valued, np.flatnonzero(normal).tolist()))
        if is_on_a_number:
            # The shortest way to the facet, in deviations of the predictors.
            way = normal * fitted.spread**2
            point = point - way * (normal @ point - region.b[facet]) / (normal @ way)
        point = np.append(1.0, point)
        planes = regression.with_every_level(number) - regression.with_every_level(outside)
        size = float(point @ planes @ regression.coefficients)
        steps[is_on_a_number, abs(size) * min(len(facing), is_inside.sum()) ** 0.5] = Step(facet, outside, point, size)
    return steps[max(steps)] if steps else None
