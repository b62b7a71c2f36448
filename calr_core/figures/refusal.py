"""What casCALR or cas2 had found when it refused a table: its planes, and the rows that fit none of them."""

import numpy as np
import plotly.graph_objects as go

from calr_core.analysis.fitted import Fitted
from calr_core.figures.areas import line_trace
from calr_core.figures.planes import NO_MARGIN, plane_mesh, space_layout, within_the_data
from calr_core.figures.scene import Scene
from calr_core.figures.style import ALERT_COLOUR, Trace, area_colour, figure
from calr_core.figures.viewpoint import best_viewpoint
from calr_core.model import CALF, LinearFunction


def refusal_figure(rows: Fitted, planes: list[LinearFunction], epsilon: float) -> go.Figure:
    """``rows`` has one plane through the table, which chooses the axes. Each row keeps its least miss."""
    scene = Scene(rows, best_viewpoint(rows))
    is_flat = len(scene.axes) == 1
    X = rows.X[rows.sample]
    y = rows.y[rows.sample]
    candidates = planes or [rows.model.default]
    misses = np.array([y - plane(X) for plane in candidates])
    nearest = np.abs(misses).argmin(axis=0)
    each = np.arange(len(y))
    feet = np.array([scene.height(plane, scene.points) for plane in candidates])
    places = scene.coordinates(scene.points, (feet + misses)[nearest, each].clip(*scene.height_span))
    fits = (np.abs(misses[nearest, each]) < epsilon) & bool(planes)

    def dots(which: np.ndarray, name: str, marker: Trace) -> Trace:
        kind = {"type": "scatter" if is_flat else "scatter3d", "mode": "markers", "hoverinfo": "skip"}
        marker |= {"size": marker["size"] * (2 if is_flat else 1)}
        return kind | {"name": name, "marker": marker} | {axis: values[which] for axis, values in places.items()}

    traces = []
    for k, plane in enumerate(planes):
        colour = area_colour(k + 1)
        name = f"Plane {k + 1}"
        if is_flat:
            ends = scene.spans.T
            line = line_trace(scene.coordinates(ends, scene.height(plane, ends)), name, {"color": colour, "width": 3})
            traces.append(line | {"showlegend": False, "meta": {"role": "plane", "area": k + 1}})
        elif parts := within_the_data(scene, plane, scene.polygons_of(CALF(plane))[0]):
            traces.append(plane_mesh(scene, plane, parts, colour, 0.35) | {"meta": {"role": "plane", "area": k + 1}})
        own = fits & (nearest == k)
        traces.append(dots(own, f"{name}: {own.mean():.0%} of rows", {"color": colour, "size": 3}))
    strays = dots(~fits, f"Fit no plane: {np.mean(~fits):.0%}", {"color": ALERT_COLOUR, "size": 4, "symbol": "diamond"})
    traces.append(strays | {"meta": {"role": "strays"}})
    if is_flat:
        return figure(traces, xaxis=scene.axis(0), yaxis=scene.target_axis(), showlegend=True)
    return figure(traces, scene=space_layout(scene), showlegend=True, margin=NO_MARGIN)
