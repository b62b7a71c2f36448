"""The flat views: a map of the areas over two predictors, and segments over intervals for one."""

from typing import Any

import numpy as np
import plotly.graph_objects as go

from calr_core.arrays import Array
from calr_core.figures.scene import Scene, broken_line, keyhole, outline
from calr_core.figures.style import ALERT_COLOUR, DEFAULT_COLOUR, area_colour, figure, translucent
from calr_core.text.describe import area_name

Trace = dict[str, Any]
FADED = 0.13
TRUTH_LINE = {"color": ALERT_COLOUR, "width": 2, "dash": "dash"}
MARK: Trace = {"symbol": "star", "size": 20, "color": "#FFFFFF", "line": {"color": "#111111", "width": 2}}
UNLISTED = {"hoverinfo": "skip", "showlegend": False}


def map_figure(scene: Scene, shaded: bool = False) -> go.Figure:
    """Each area as an exact polygon, over its rows. The default region is the remainder.

    With ``shaded``, the rows are coloured by their target instead of their area.
    """
    traces = [_polygon(scene, number) for number, parts in enumerate(scene.polygons) if parts]
    if shaded:
        bar = {"title": scene.target_axis()["title"] | {"side": "right"}, "thickness": 10, "outlinewidth": 0}
        marker = {"color": scene.heights, "colorscale": "Viridis", "size": 7, "colorbar": bar}
        traces.append(
            {"type": "scatter", "mode": "markers", "marker": marker} | scene.coordinates(scene.points) | UNLISTED
        )
    else:
        traces += _rows(scene, scene.coordinates(scene.points))
    if "truth" in scene.layers and scene.truth is not None:
        rings = outline([part for parts in scene.polygons_of(scene.truth)[1:] for part in parts])
        traces.append(line_trace(scene.coordinates(rings), "True areas", TRUTH_LINE))
    if scene.marked is not None:
        traces.append(_mark(scene.coordinates(np.array([scene.marked])[:, scene.axes])))
    return figure(traces, xaxis=scene.axis(0), yaxis=scene.axis(1), showlegend=True)


def line_figure(scene: Scene) -> go.Figure:
    """Each function as a segment over its own shaded interval, so that jumps stay jumps."""
    model, traces, bands = scene.fitted.model, [], []

    def curve(function: Any, spans: Any) -> dict[str, Array]:
        ends = broken_line([np.array(span)[:, None] for span in spans], 1)
        return scene.coordinates(ends) | {"y": np.where(np.isnan(ends[:, 0]), np.nan, scene.height(function, ends))}

    traces += _rows(scene, scene.coordinates(scene.points) | {"y": scene.heights})
    for number, spans in enumerate(scene.intervals_of(model)):
        colour = area_colour(number)
        if spans:
            segment = line_trace(
                curve(model.functions[number], spans), area_name(number), {"color": colour, "width": 4}
            )
            traces.append(segment | {"opacity": scene.emphasis(number), "meta": {"role": "segment", "area": number}})
        for span in spans if number else ():
            start, end = scene.coordinates(np.array(span)[:, None])["x"].tolist()
            fill = translucent(colour, 0.14 * scene.emphasis(number))
            bands.append(
                {"type": "rect", "x0": start, "x1": end, "yref": "paper", "y0": 0, "y1": 1}
                | {"fillcolor": fill, "line": {"width": 0}, "layer": "below"}
            )
    if "stems" in scene.layers:
        stems = stem_points(scene, np.ones(len(scene.points), dtype=bool))
        line = {"color": translucent(DEFAULT_COLOUR, 0.6), "width": 1}
        traces.append(line_trace(scene.coordinates(stems) | {"y": stems[:, 1]}, "Residuals", line))
    if "plane" in scene.layers:
        line = {"color": DEFAULT_COLOUR, "width": 2, "dash": "dot"}
        traces.append(line_trace(curve(scene.fitted.one_plane, scene.spans), "One plane", line))
    if "truth" in scene.layers and scene.truth is not None:
        pieces = [curve(*part) for part in zip(scene.truth.functions, scene.intervals_of(scene.truth), strict=True)]
        traces += [
            line_trace(piece, "Truth", TRUTH_LINE) | {"legendgroup": "truth", "showlegend": k == 0}
            for k, piece in enumerate(pieces)
        ]
    if scene.marked is not None:
        traces.append(_mark(scene.coordinates(np.array([scene.marked])[:, scene.axes]) | {"y": [scene.marked_height]}))
    return figure(traces, xaxis=scene.axis(0), yaxis=scene.target_axis(), shapes=bands, showlegend=True)


def flat_figure(scene: Scene) -> go.Figure:
    return line_figure(scene) if len(scene.axes) == 1 else map_figure(scene)


def _polygon(scene: Scene, number: int) -> Trace:
    colour, emphasis = area_colour(number), scene.emphasis(number)
    line = {"color": translucent(colour, emphasis), "width": (3 if scene.highlight == number else 2) * bool(number)}
    corners = outline(scene.polygons[number]) if number else keyhole(scene.polygons[0])
    return line_trace(scene.coordinates(corners), area_name(number), line) | {
        "fill": "toself",
        "fillcolor": translucent(colour, (0.2 if number or scene.highlight == 0 else 0.1) * emphasis),
        "meta": {"role": "polygon", "area": number},
    }


def line_trace(coordinates: dict[str, Any], name: str, line: dict[str, Any]) -> Trace:
    """Lists, not arrays, so that a gap reaches the browser as null whatever the axis."""
    lists = {
        key: [None if value != value or value == "NaT" else value for value in np.asarray(values).tolist()]
        for key, values in coordinates.items()
    }
    kind = "scatter3d" if "z" in coordinates else "scatter"
    return {"type": kind, "mode": "lines", "name": name, "line": line, "hoverinfo": "skip"} | lists


def stem_points(scene: Scene, which: Array) -> Array:
    """A line from each of these drawn rows to its plane, as coordinates and then height."""
    ends = [np.column_stack([scene.points, heights])[which] for heights in (scene.feet, scene.heights)]
    return broken_line(np.stack(ends, axis=1), len(scene.axes) + 1)


def _rows(scene: Scene, coordinates: dict[str, Array]) -> list[Trace]:
    def dots(which: Array, marker: dict[str, Any]) -> Trace:
        return {"type": "scatter", "mode": "markers", "marker": marker} | {k: v[which] for k, v in coordinates.items()}

    traces, size = [], 7 if len(scene.points) < 400 else 4.5
    for near in (False, True) if "rows" in scene.layers else ():
        for number in np.unique(scene.labels[scene.near == near]).tolist():
            which = (scene.labels == number) & (scene.near == near)
            marker = {
                "color": area_colour(number),
                "size": size,
                "opacity": (0.9 if near else FADED) * scene.emphasis(number),
            }
            traces.append(dots(which, marker) | scene.row_details(which, number))
    if "misfits" in scene.layers:
        opacity = np.where(scene.near[scene.misfits], 1, 2 * FADED)
        ring = {"symbol": "circle-open", "size": size + 6, "color": ALERT_COLOUR, "opacity": opacity}
        traces.append(dots(scene.misfits, ring) | {"name": "Beyond ε", "hoverinfo": "skip"})
    if scene.lassoed.any():
        traces.append(dots(scene.lassoed, MARK | {"symbol": "circle", "size": size + 2}) | UNLISTED)
    return traces


def _mark(coordinates: dict[str, Any]) -> Trace:
    return {"type": "scatter", "mode": "markers", "marker": MARK, "meta": {"role": "mark"}} | UNLISTED | coordinates
