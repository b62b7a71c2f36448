"""The 3-D view: each plane over its own polygon only, so the default has holes and jumps stay jumps."""

from html import unescape
from itertools import pairwise, product
from typing import Any

import numpy as np
import plotly.graph_objects as go
import shapely
from scipy.stats import rankdata

from calr_core.figures.areas import TRUTH_LINE, line_trace, stem_points
from calr_core.figures.dots import MARK, row_traces
from calr_core.figures.scene import Scene, outline
from calr_core.figures.style import ALERT_COLOUR, DEFAULT_COLOUR, Trace, area_colour, figure
from calr_core.geometry.slices import triangles, within
from calr_core.model import CALF, LinearFunction
from calr_core.text.names import area_name

NO_MARGIN = dict.fromkeys("lrtb", 0)
CAMERA: dict[str, Any] = {"eye": {"x": 0.8, "y": -1.72, "z": 1.0}, "center": {"x": 0, "y": 0, "z": -0.17}}
# A plane that looks curved is drawn in this many strips.
STRIPS = 12
LONGEST_TICK = 11
MOST_TICKS = 4
# The view is turned if the surface rises toward it with this rank correlation.
CLEAR_RISE = 0.3


def planes_figure(scene: Scene) -> go.Figure:
    model = scene.fitted.model
    traces = []
    for number, (function, whole) in enumerate(zip(model.functions, scene.polygons, strict=True)):
        parts = within_the_data(scene, function, whole)
        if parts:
            colour = area_colour(number)
            solidity = scene.solidity(number)
            mesh = plane_mesh(scene, function, parts, colour, (0.72 if number else 0.4) * solidity)
            traces.append(mesh | {"name": area_name(number), "meta": {"role": "plane", "area": number}})
            traces.append(
                _edge(scene, function, parts, {"color": colour, "width": 3})
                | {"opacity": solidity, "meta": {"role": "edge", "area": number}}
            )
        for offset in (-scene.fitted.epsilon, scene.fitted.epsilon) if "band" in scene.layers else ():
            shifted = LinearFunction(function.intercept + offset, function.coef)
            parts = within_the_data(scene, shifted, whole)
            if parts:
                mesh = plane_mesh(scene, shifted, parts, area_colour(number), 0.16 * scene.solidity(number))
                traces.append(mesh | {"name": "±ε", "meta": {"role": "epsilon", "area": number}})
    traces += row_traces(scene, scene.coordinates(scene.points, scene.heights))
    if "stems" in scene.layers and not scene.is_binned:
        stems = stem_points(scene, scene.near & ~scene.wild)
        traces.append(line_trace(scene.coordinates(stems, stems[:, 2]), "Residuals", {"color": DEFAULT_COLOUR}))
    if "plane" in scene.layers:
        plane = scene.fitted.one_plane
        parts = within_the_data(scene, plane, scene.polygons_of(CALF(plane))[0])
        if parts:
            traces.append(plane_mesh(scene, plane, parts, ALERT_COLOUR, 0.2) | {"name": "One plane"})
    if "truth" in scene.layers and scene.truth is not None:
        for area, parts in zip(scene.truth.areas, scene.polygons_of(scene.truth)[1:], strict=True):
            traces.append(_edge(scene, area.function, parts, TRUTH_LINE | {"width": 4}))
    if scene.marked is not None:
        marker = MARK | {"symbol": "diamond", "size": 7}
        place = scene.coordinates(scene.marked_place, [scene.marked_height])
        traces.append({"type": "scatter3d", "mode": "markers", "marker": marker, "hoverinfo": "skip"} | place)
    return figure(traces, scene=space_layout(scene), showlegend=False, margin=NO_MARGIN)


def space_layout(scene: Scene) -> dict[str, Any]:
    axes = {"xaxis": scene.axis(0), "yaxis": scene.axis(1), "zaxis": scene.target_axis()}
    for axis in axes.values():
        axis["title"]["text"] = _for_webgl(axis["title"]["text"])
        if "ticktext" in axis:
            # WebGL neither turns nor drops labels that collide.
            shown = slice(None, None, 1 + (len(axis["ticktext"]) - 1) // MOST_TICKS)
            texts = [_for_webgl(text, LONGEST_TICK) for text in axis["ticktext"][shown]]
            axis |= {"tickvals": axis["tickvals"][shown], "ticktext": texts}
            axis.pop("tickangle", None)
        else:
            axis["nticks"] = 6
    # What is high stands at the back, where it hides nothing. The first axis always runs from left to right.
    across, deep = _rises(scene)
    if deep < -CLEAR_RISE:
        axes["yaxis"]["range"] = axes["yaxis"]["range"][::-1]
    eye = CAMERA["eye"] | ({"x": -CAMERA["eye"]["x"]} if across > CLEAR_RISE else {})
    return axes | {"camera": CAMERA | {"eye": eye}, "aspectmode": "manual", "aspectratio": {"x": 1, "y": 1, "z": 0.8}}


def _rises(scene: Scene) -> list[float]:
    """The rank correlation of the surface's height with each axis."""
    heights = rankdata(scene.feet)
    return [
        float(np.corrcoef(rankdata(places), heights)[0, 1]) if np.ptp(places) and np.ptp(heights) else 0.0
        for places in scene.points.T
    ]


def plane_mesh(
    scene: Scene, function: LinearFunction, parts: list[shapely.Polygon], colour: str, opacity: float
) -> Trace:
    if any(map(scene.bends_along, scene.axes)):
        cuts = [pairwise(axis.steps(STRIPS + 1 if scene.bends_along(axis) else 2)) for axis in scene.axes]
        tiles = [shapely.box(left, low, right, high) for (left, right), (low, high) in product(*cuts)]
        pieces = shapely.get_parts(shapely.intersection(shapely.make_valid(parts)[:, None], tiles).ravel())
        parts = list(pieces[shapely.area(pieces) > 0])
    corners = triangles(parts).reshape(-1, 2)
    first = list(range(0, len(corners), 3))
    coordinates = scene.coordinates(corners, scene.height(function, corners))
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


def within_the_data(scene: Scene, function: LinearFunction, parts: list[shapely.Polygon]) -> list[shapely.Polygon]:
    """What is left of these polygons where the plane stays within the picture's heights."""
    if scene.height_span == (scene.fitted.family.lowest_height, scene.fitted.family.highest_height):
        # No chance can leave a picture that runs from 0 to 1.
        return parts
    slopes = np.array([0 if axis.predictor is None else function.coef[axis.predictor] for axis in scene.axes])
    low, high = scene.height_span
    kept = []
    for part in parts:
        corner = shapely.get_coordinates(part)[:1]
        level = float(scene.height(function, corner)[0] - corner[0] @ slopes)
        kept += within(part, np.array([slopes, -slopes]), np.array([high - level, level - low]))
    return kept


def _edge(scene: Scene, function: LinearFunction, parts: list[shapely.Polygon], line: dict[str, Any]) -> Trace:
    rings = scene.curved(outline(parts), everywhere=True)
    return line_trace(scene.coordinates(rings, scene.height(function, rings)), "Edge", line)


def _for_webgl(text: str, longest: int = 60) -> str:
    """WebGL text shows entities as they are, but still obeys tags."""
    plain = unescape(text).replace("<", "‹")
    return plain if len(plain) <= longest else plain[: longest - 1] + "…"
