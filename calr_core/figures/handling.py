"""Handles for dragging edges on a flat picture, and what a drag or a stroke there means for the areas."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from calr_core.analysis.adjusting import Regions, hull_of, regions_of, with_edge_at
from calr_core.arrays import Array
from calr_core.errors import CALRError
from calr_core.figures.axes import Axis
from calr_core.figures.scene import Scene
from calr_core.figures.sides import Side, sides_of
from calr_core.figures.style import area_colour
from calr_core.model import Polyhedron
from calr_core.model.columns import as_numbers
from calr_core.model.polyhedron import intersection, overlap

# A dragged edge is rounded at this share of the picture, which is about a pixel.
PIXEL = 0.003


def with_handles(picture: go.Figure, scene: Scene) -> go.Figure:
    """The picture's only shapes become one line for each side, in the order of ``sides_of``."""
    handles = []
    for side in sides_of(scene):
        ends = scene.with_posts(side.ends)
        places = {f"{name}{k}": ends[name].tolist()[k] for name in "xy" for k in (0, 1)}
        handles.append({"type": "line", "line": {"color": area_colour(side.area), "width": 5}} | places)
    picture.layout.shapes = handles
    return picture


def dragged(scene: Scene, handle: int, moved: Mapping[str, Any]) -> Regions:
    """The areas after a handle's ends moved to ``x0``, ``y0``, ``x1`` and ``y1``. An edge keeps its direction."""
    side: Side = sides_of(scene)[handle]
    middle = _points(scene, {name: [moved[f"{name}0"], moved[f"{name}1"]] for name in "xy"}).mean(axis=0)
    weights = scene.fitted.model.areas[side.area - 1].region.A[side.facet]
    rows = scene.lifted(side.ends[:1])
    pixel = 0.0
    for axis, place in zip(scene.axes, middle, strict=True):
        if axis.predictor is not None:
            rows[0, axis.predictor] = place
            pixel += (
                PIXEL
                * abs(weights[axis.predictor])
                * (abs(place) * np.ptp(np.log(axis.span)) if axis.log else np.ptp(axis.span))
            )
    limit = round(float(rows[0] @ weights), -math.floor(math.log10(pixel or 1.0)))
    return with_edge_at(regions_of(scene.fitted), side.area, side.facet, limit)


def drawn_region(scene: Scene, lasso: Mapping[str, Any]) -> tuple[Polyhedron, Array | None]:
    """The area within a stroke; and the stroke, if its hull had to replace it.

    It holds whatever the other columns are, but stops at any area that the picture does not show there.
    """
    stroke = _points(scene, lasso)
    region, replaced = _within(scene, stroke)
    corners = scene.lifted(stroke)
    on_the_axes = [j for axis in scene.axes for j in axis.own]
    for other in regions_of(scene.fitted):
        is_off_the_axes = np.delete(other.A, on_the_axes, axis=1).any(axis=1)
        between = np.flatnonzero(is_off_the_axes & (corners @ other.A.T > other.b).all(axis=0))[:1]
        if len(between) and overlap(region, other):
            region = intersection(region, Polyhedron(-other.A[between], -other.b[between]))
    return region, replaced


def _within(scene: Scene, stroke: Array) -> tuple[Polyhedron, Array | None]:
    width = scene.fitted.X.shape[1]
    if len(stroke) < 3:
        raise CALRError("That shape has no inside. Hold the button down and draw around some rows.")
    along = [axis.predictor for axis in scene.axes]
    if len(scene.axes) == 2 and None not in along:
        flat, was_convex = hull_of(stroke, scene.spans)
        return Polyhedron(flat.A @ np.eye(width)[np.array(along)], flat.b), None if was_convex else stroke
    facets = [facet for axis, places in zip(scene.axes, stroke.T, strict=True) for facet in _between(axis, places)]
    A = np.array([sign * np.eye(width)[j] for j, sign, _ in facets]).reshape(-1, width)
    return Polyhedron(A, np.array([limit for *_, limit in facets])), None


def _between(axis: Axis, places: Array) -> list[tuple[int, float, float]]:
    """The facets that keep a column within these places, as predictor, sign and limit."""
    if axis.predictor is not None:
        digits = -math.floor(math.log10(PIXEL * (np.ptp(places) or 1.0)))
        return [(axis.predictor, sign, round(float((sign * places).max()), digits)) for sign in (-1, 1)]
    barred = [code for k, code in enumerate(axis.order) if not places.min() - 0.25 <= k <= places.max() + 0.25]
    if len(axis.own) == 1:
        return [(axis.own[0], 1, 0.5) if k else (axis.own[0], -1, -0.5) for k in barred]
    return [(axis.own[k], 1, 0.5) for k in barred]


def _points(scene: Scene, coordinates: Mapping[str, Any]) -> Array:
    """Shape (points, axes), from what the browser reports."""
    columns = []
    for name, axis in zip("xy", scene.axes, strict=False):
        values = pd.Series(coordinates[name])
        numbers = as_numbers(pd.to_datetime(values, format="ISO8601") if axis.column.kind == "date" else values)
        columns.append(axis.transform.forward(numbers))
    return np.column_stack(columns)
