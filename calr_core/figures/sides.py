"""Where each facet shows in a flat picture, for drawing its band and for dragging it."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely

from calr_core.arrays import Array
from calr_core.figures.scene import Scene

# A corner is on a facet if it misses by less than this share of the picture.
ON_FACET = 1e-7


class Side(NamedTuple):
    """``ends`` has two points of the picture. Along one predictor, the second coordinate is the target."""

    area: int
    facet: int
    ends: Array


def sides_of(scene: Scene) -> list[Side]:
    model = scene.fitted.model
    sides = []
    if len(scene.axes) == 1:
        posts = [[end for span in spans for end in span] for spans in scene.intervals_of(model)]
        lines = [[np.column_stack([[end, end], scene.height_span]) for end in ends] for ends in posts]
    else:
        rings = [[shapely.get_coordinates(part.exterior) for part in parts] for parts in scene.polygons]
        lines = [[np.array(ends) for ring in own for ends in pairwise(ring)] for own in rings]
    for number, area in enumerate(model.areas, 1):
        A, b = area.region.A, area.region.b
        reach = sum(np.abs(A[:, axis.own[0]]) * np.ptp(axis.span) * (not axis.levels) for axis in scene.axes)
        for ends in lines[number]:
            misses = np.abs(scene.lifted(ends) @ A.T - b).max(axis=0)
            sides += [Side(number, int(facet), ends) for facet in np.flatnonzero(misses < ON_FACET * reach)[:1]]
    return sides
