"""Figures that only the lessons use."""

from collections.abc import Callable, Sequence

import numpy as np
import plotly.graph_objects as go
import shapely

from calr_core.arrays import Array
from calr_core.figures.areas import line_trace
from calr_core.figures.dots import MARK
from calr_core.figures.scene import Scene, outline
from calr_core.figures.style import ALERT_COLOUR, AREA_COLOURS, DEFAULT_COLOUR, figure, translucent
from calr_core.geometry.slices import slice_polygons
from calr_core.model import CALF, Area, LinearFunction, Polyhedron


def enclosure_figure(members: Array, others: Array, moved: Array, region: Polyhedron | None, side: float) -> go.Figure:
    """Members with their hull, the other rows, and cac's area if there is one."""

    def dots(points: Array, name: str, marker: dict[str, object]) -> dict[str, object]:
        return {
            "type": "scatter",
            "mode": "markers",
            "name": name,
            "x": points[:, 0],
            "y": points[:, 1],
            "marker": marker,
        }

    def ring(shapes: list[shapely.Polygon], name: str, line: dict[str, object]) -> dict[str, object]:
        return line_trace(dict(zip("xy", outline(shapes).T, strict=True)), name, line)

    colour = AREA_COLOURS[1]
    hull = {"color": ALERT_COLOUR if region is None else colour, "dash": "dot", "width": 2}
    traces = [ring([shapely.MultiPoint(members).convex_hull], "Convex hull", hull)]
    if region is not None:
        flat = LinearFunction(0, np.zeros(2))
        shapes = slice_polygons(CALF(flat, (Area(flat, region),)), (0, 1), np.zeros(2), [(0, side)] * 2)[1]
        fill = {"fill": "toself", "fillcolor": translucent(colour, 0.15), "meta": {"role": "polygon"}}
        traces.append(ring(shapes, "cac's area", {"color": colour}) | fill)
    traces += [
        dots(members, "Rows to enclose", {"color": colour, "size": 9}),
        dots(others, "Other rows", {"color": DEFAULT_COLOUR, "size": 7}),
        dots(moved[None], "The row that you move", MARK),
    ]
    axis = {"range": [0, side], "fixedrange": True}
    return figure(traces, xaxis=axis | {"title": {"text": "x1"}}, yaxis=axis | {"title": {"text": "x2"}})


def surface_figure(scene: Scene, surface: Callable[[Array], Array]) -> go.Figure:
    """A surface that has no areas to draw, as a heat map."""
    x, y = (np.linspace(low, high, 120) for low, high in scene.spans)
    heights = surface(np.column_stack([np.tile(x, len(y)), np.repeat(y, len(x))])).reshape(len(y), len(x))
    trace = {"type": "heatmap", "x": x, "y": y, "z": heights, "colorscale": "Viridis", "showscale": False}
    return figure([trace], xaxis=scene.axis(0), yaxis=scene.axis(1))


def draws_figure(dimensions: Sequence[int], bound: Array, exact: Array, simulated: Array) -> go.Figure:
    x = list(dimensions)
    traces = [
        line_trace({"x": x, "y": bound}, "The paper's bound", {"color": DEFAULT_COLOUR, "dash": "dash"}),
        line_trace({"x": x, "y": exact}, "Exact expectation", {"color": AREA_COLOURS[1]}),
        {"type": "scatter", "mode": "markers", "name": "Simulated", "x": x, "y": simulated}
        | {"marker": {"color": AREA_COLOURS[0], "size": 11}},
    ]
    return figure(
        traces,
        xaxis={"title": {"text": "Predictors (d)"}, "dtick": 1},
        yaxis={"title": {"text": "Draws until one lies in a single group (log scale)"}, "type": "log", "dtick": 1},
    )
