"""The 3-D view: each plane over its own polygon only, so the default has holes and jumps stay jumps."""

from html import unescape
from typing import Any

import numpy as np
import plotly.graph_objects as go
import shapely

from calr_core.arrays import Array
from calr_core.figures.areas import FADED, MARK, TRUTH_LINE, UNLISTED, Trace, line_trace, stem_points
from calr_core.figures.scene import Scene, outline
from calr_core.figures.style import ALERT_COLOUR, DEFAULT_COLOUR, area_colour, figure
from calr_core.geometry.slices import triangles
from calr_core.model import LinearFunction
from calr_core.text.describe import area_name

NO_MARGIN = dict.fromkeys("lrtb", 0)
CAMERA = {"eye": {"x": 0.8, "y": -1.72, "z": 1.0}, "center": {"x": 0, "y": 0, "z": -0.17}}


def planes_figure(scene: Scene) -> go.Figure:
    model, traces = scene.fitted.model, []
    for number, (function, parts) in enumerate(zip(model.functions, scene.polygons, strict=True)):
        if parts:
            colour, emphasis = area_colour(number), scene.emphasis(number)
            mesh = plane_mesh(scene, function, parts, colour, (0.72 if number else 0.4) * emphasis)
            traces.append(mesh | {"name": area_name(number), "meta": {"role": "plane", "area": number}})
            traces.append(_edge(scene, function, parts, {"color": colour, "width": 3}) | {"opacity": emphasis})
    for number in np.unique(scene.labels).tolist() if "rows" in scene.layers else ():
        for near in (True, False):
            which = (scene.labels == number) & (scene.near == near)
            opacity = (0.9 if near else FADED) * scene.emphasis(number)
            marker = {"color": area_colour(number), "size": 3.5 if len(which) < 400 else 2, "opacity": opacity}
            traces += [_dots(scene, which, marker) | scene.row_details(which, number)] if which.any() else []
    if "misfits" in scene.layers:
        marker = {"color": ALERT_COLOUR, "size": 5, "symbol": "circle-open"}
        traces.append(_dots(scene, scene.misfits & scene.near, marker) | {"name": "Beyond ε", "hoverinfo": "skip"})
    if scene.lassoed.any():
        traces.append(_dots(scene, scene.lassoed, MARK | {"symbol": "circle", "size": 3.5}) | UNLISTED)
    if "stems" in scene.layers:
        stems = stem_points(scene, scene.near)
        traces.append(line_trace(scene.coordinates(stems) | {"z": stems[:, 2]}, "Residuals", {"color": DEFAULT_COLOUR}))
    if "plane" in scene.layers:
        whole = [shapely.box(*scene.spans.T.ravel())]
        traces.append(plane_mesh(scene, scene.fitted.one_plane, whole, ALERT_COLOUR, 0.2) | {"name": "One plane"})
    if "truth" in scene.layers and scene.truth is not None:
        for area, parts in zip(scene.truth.areas, scene.polygons_of(scene.truth)[1:], strict=True):
            traces.append(_edge(scene, area.function, parts, TRUTH_LINE | {"width": 4}))
    if scene.marked is not None:
        marker = MARK | {"symbol": "diamond", "size": 7}
        place = scene.coordinates(np.array([scene.marked])[:, scene.axes]) | {"z": [scene.marked_height]}
        traces.append({"type": "scatter3d", "mode": "markers", "marker": marker, "hoverinfo": "skip"} | place)
    return figure(traces, scene=space_layout(scene), showlegend=False, margin=NO_MARGIN)


def space_layout(scene: Scene) -> dict[str, Any]:
    axes = {"xaxis": scene.axis(0), "yaxis": scene.axis(1), "zaxis": scene.target_axis()}
    for axis in axes.values():
        # WebGL text shows entities as they are, but still obeys tags.
        axis["title"]["text"] = unescape(axis["title"]["text"]).replace("<", "‹")
    return axes | {"camera": CAMERA, "aspectmode": "manual", "aspectratio": {"x": 1, "y": 1, "z": 0.75}}


def plane_mesh(
    scene: Scene, function: LinearFunction, parts: list[shapely.Polygon], colour: str, opacity: float
) -> Trace:
    corners = np.vstack([triangles(part) for part in parts]).reshape(-1, 2)
    first = list(range(0, len(corners), 3))
    coordinates = scene.coordinates(corners) | {"z": scene.height(function, corners)}
    return {name: values.tolist() for name, values in coordinates.items()} | {
        "type": "mesh3d",
        "i": first,
        "j": [corner + 1 for corner in first],
        "k": [corner + 2 for corner in first],
        "color": colour,
        "opacity": opacity,
        "hoverinfo": "skip",
        "lighting": {"ambient": 1, "diffuse": 0, "specular": 0},
    }


def _edge(scene: Scene, function: LinearFunction, parts: list[shapely.Polygon], line: dict[str, Any]) -> Trace:
    rings = outline(parts)
    return line_trace(scene.coordinates(rings) | {"z": scene.height(function, rings)}, "Edge", line)


def _dots(scene: Scene, which: Array, marker: dict[str, Any]) -> Trace:
    place = scene.coordinates(scene.points[which]) | {"z": scene.heights[which]}
    return {"type": "scatter3d", "mode": "markers", "marker": marker} | place
