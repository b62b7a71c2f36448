"""The flat views: a map of the areas over two predictors, and segments over intervals for one."""

from typing import Any

import numpy as np
import plotly.graph_objects as go
import shapely

from calr_core.arrays import Array, with_ones
from calr_core.figures.dots import MARK, UNLISTED, row_traces
from calr_core.figures.scene import Scene, broken_line, keyhole, outline
from calr_core.figures.sides import sides_of
from calr_core.figures.style import (
    ABOVE_COLOUR,
    ALERT_COLOUR,
    BELOW_COLOUR,
    CLEAR,
    DEFAULT_COLOUR,
    Trace,
    area_colour,
    darker,
    figure,
    label,
    translucent,
)
from calr_core.figures.viewpoint import are_longitude_and_latitude
from calr_core.model.calf import heights_in
from calr_core.text.names import area_name, ratio_name
from calr_core.text.slopes import change_text

TRUTH_LINE = {"color": ALERT_COLOUR, "width": 2, "dash": "dash"}
HATCHING = {"shape": "/", "size": 6, "solidity": 0.2, "fgcolor": DEFAULT_COLOUR, "fgopacity": 0.8, "bgcolor": CLEAR}
# With more rows an edge's interval is too thin to see, and slow to work out.
BANDED_ROWS = 100_000
MOST_LISTED = 4
# More numbers than this would bury the lines that they stand on.
MOST_NUMBERED = 12
BAND_STEPS = 25
WIDEST_FILLED = 0.6
EDGE_STRIP = 0.06


def map_figure(scene: Scene) -> go.Figure:
    """Each area as an exact polygon, over its rows. The default region is the remainder."""
    numbers = [*range(1, len(scene.polygons)), 0]
    traces = [_polygon(scene, number) for number in numbers if scene.polygons[number]]
    if "gap" in scene.layers:
        traces = _filled_by_their_gaps(scene, traces)
    traces += _bands(scene) + row_traces(scene, scene.coordinates(scene.points))
    for number, parts in enumerate(scene.polygons[1:], 1):
        if parts:
            traces.append(_number(scene, number, scene.coordinates(_label_place(scene, parts))))
    if "truth" in scene.layers and scene.truth is not None:
        rings = outline([part for parts in scene.polygons_of(scene.truth)[1:] for part in parts])
        traces.append(line_trace(scene.coordinates(scene.curved(rings)), "True areas", TRUTH_LINE))
    if scene.marked is not None:
        traces.append(mark_trace(scene.coordinates(scene.marked_place)))
    across, up = scene.axis(0), scene.axis(1)
    if are_longitude_and_latitude(scene.fitted, scene.viewpoint.axes) and not any(axis.log for axis in scene.axes):
        # A degree of longitude is shorter than one of latitude by the latitude's cosine.
        ratio = 1 / max(float(np.cos(np.radians(scene.spans[1].mean()))), 0.1)
        across |= {"constrain": "domain"}
        up |= {"scaleanchor": "x", "scaleratio": ratio, "constrain": "domain"}
    return figure(traces, xaxis=across, yaxis=up, showlegend=True)


def line_figure(scene: Scene) -> go.Figure:
    """Each function as a segment over its own shaded interval, so that jumps stay jumps."""
    model = scene.fitted.model
    shades = []
    intervals = scene.intervals_of(scene.fitted.model)

    def ends_of(spans: Any) -> Array:
        return scene.curved(broken_line([np.array(span)[:, None] for span in spans], 1))

    def curve(function: Any, spans: Any, number: int | None = None) -> dict[str, Array]:
        return scene.coordinates(ends_of(spans), scene.height(function, ends_of(spans), number))

    numbers = [number for number in [*range(1, len(intervals)), 0] if intervals[number]]
    traces = [_band_about(scene, number, intervals[number]) for number in numbers if "band" in scene.layers]
    if "sure" in scene.layers and scene.fitted.joint.estimates.fit.freedom >= 1:
        traces += [_sure_band(scene, number, intervals[number]) for number in numbers]
    traces += _bands(scene) + row_traces(scene, scene.coordinates(scene.points, scene.heights))
    for number in numbers:
        colour = area_colour(number)
        spans = intervals[number]
        line = {"color": darker(colour), "width": 4, "dash": "dot" if number in scene.doubtful else "solid"}
        segment = line_trace(curve(model.functions[number], spans, number), area_name(number), line)
        segment |= {"showlegend": _is_listed(scene)}
        traces.append(segment | {"meta": {"role": "segment", "area": number}})
        if number and len(model.areas) <= MOST_NUMBERED:
            middle = np.array([[np.mean(max(spans, key=np.ptp))]])
            height = scene.height(model.functions[number], middle, number).clip(*scene.height_span)
            traces.append(_number(scene, number, scene.coordinates(middle, height)))
        for span in spans if number and (scene.holds_the_edges or not scene.is_partial) else ():
            start, end = scene.coordinates(np.array(span)[:, None])["x"].tolist()
            fill = translucent(colour, 0.12 * scene.solidity(number))
            shades.append(
                {"type": "rect", "x0": start, "x1": end, "yref": "paper", "y0": 0, "y1": 1}
                | {"fillcolor": fill, "line": {"width": 0}, "layer": "below"}
            )
    if "stems" in scene.layers and not scene.is_binned:
        stems = stem_points(scene, ~scene.wild)
        line = {"color": translucent(DEFAULT_COLOUR, 0.6), "width": 1}
        traces.append(line_trace(scene.coordinates(stems, stems[:, 1]), "Residuals", line))
    if "plane" in scene.layers:
        line = {"color": DEFAULT_COLOUR, "width": 2, "dash": "dot"}
        traces.append(line_trace(curve(scene.fitted.one_plane, scene.axes[0].cells), "One plane", line))
    if "truth" in scene.layers and scene.truth is not None:
        pieces = [curve(*part) for part in zip(scene.truth.functions, scene.intervals_of(scene.truth), strict=True)]
        traces += [
            line_trace(piece, "Truth", TRUTH_LINE) | {"legendgroup": "truth", "showlegend": k == 0}
            for k, piece in enumerate(pieces)
        ]
    if scene.marked is not None:
        traces.append(mark_trace(scene.coordinates(scene.marked_place, [scene.marked_height])))
    return figure(traces, xaxis=scene.axis(0), yaxis=scene.target_axis(), shapes=shades, showlegend=True)


def flat_figure(scene: Scene) -> go.Figure:
    return line_figure(scene) if len(scene.axes) == 1 else map_figure(scene)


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


def _polygon(scene: Scene, number: int) -> Trace:
    colour = area_colour(number)
    line = {"color": colour, "dash": "dot" if number in scene.doubtful else "solid", "width": 2 if number else 0}
    corners = outline(scene.polygons[number]) if number else keyhole(scene.polygons[0])
    return line_trace(scene.coordinates(scene.curved(corners)), area_name(number), line) | {
        "fill": "toself",
        "fillcolor": translucent(colour, (0.2 if number else 0.1) * scene.solidity(number)),
        "showlegend": _is_listed(scene),
        "meta": {"role": "polygon", "area": number},
    }


def _filled_by_their_gaps(scene: Scene, polygons: list[Trace]) -> list[Trace]:
    """Red above one plane and blue below it, by the mean of each region's rows. The legend has the figures."""
    fitted = scene.fitted
    X = fitted.X[fitted.tame_sample]
    labels = fitted.labels[fitted.tame_sample]
    gaps = heights_in(fitted.model, X, labels) - fitted.one_plane(X)
    means = {number: float(gaps[labels == number].mean()) for number in np.unique(labels).tolist()}
    largest = max(map(abs, means.values())) or 1.0
    filled = []
    for polygon in polygons:
        gap = means.get(polygon["meta"]["area"], 0.0)
        sign = "" if ratio_name(fitted.model) else "+" if gap > 0 else "-"
        fill = translucent(ABOVE_COLOUR if gap > 0 else BELOW_COLOUR, 0.5 * abs(gap) / largest)
        name = f"{polygon['name']}: {label(sign + change_text(fitted.model, gap))}"
        filled.append(polygon | {"fillcolor": fill, "name": name, "showlegend": True})
    return filled


def _bands(scene: Scene) -> list[Trace]:
    """Each edge's 95% interval, along the stretch of it that the picture shows."""
    fitted = scene.fitted
    boxes = set()
    along = [axis.predictor for axis in scene.axes]
    # Where several columns bound the areas, a plot along one of them has no edges of its own.
    has_no_edges = scene.is_partial and not scene.holds_the_edges
    if scene.is_a_draft or len(fitted.y) > BANDED_ROWS or has_no_edges or not fitted.edges:
        return []
    intervals = {(edge.area, edge.feature, edge.value): (edge.low, edge.high) for edge in fitted.edges}
    for side in sides_of(scene):
        region = fitted.model.areas[side.area - 1].region
        j = int(np.abs(region.A[side.facet]).argmax())
        key = side.area, j, float(region.b[side.facet] / region.A[side.facet, j])
        if key in intervals and np.ptp(intervals[key]) > 0:
            ends = np.sort(side.ends, axis=0)
            ends[:, along.index(j)] = np.clip(intervals[key], *scene.spans[along.index(j)])
            if len(along) == 1:
                # A low strip says as much as a band of full height, and hides no rows.
                ends[1, 1] = scene.share_of_height(EDGE_STRIP)
            boxes.add(tuple(ends.ravel().tolist()))
    return edge_band(scene, boxes)


def edge_band(scene: Scene, boxes: set[tuple[float, ...]]) -> list[Trace]:
    """Each box has its lower left corner, and then its upper right one."""
    if not boxes:
        return []
    rings = broken_line([np.array([(a, b), (c, b), (c, d), (a, d), (a, b)]) for a, b, c, d in sorted(boxes)], 2)
    return [
        line_trace(scene.with_posts(rings), "Edge, 95%", {"width": 0})
        | {
            "fill": "toself",
            "fillcolor": CLEAR,
            "fillpattern": HATCHING,
            "meta": {"role": "band"},
            "legendrank": 2000,
        }
    ]


def _is_listed(scene: Scene) -> bool:
    """A legend of many areas would crowd the picture out, and their numbers are on it anyway."""
    return len(scene.fitted.model.areas) <= MOST_LISTED


def _band_about(scene: Scene, number: int, spans: list[tuple[float, float]]) -> Trace:
    """The band of ±ε about an area's line."""
    function = scene.fitted.model.functions[number]
    epsilon = scene.fitted.epsilon
    rings = []
    for span in spans:
        along = scene.curved(np.array(span)[:, None])
        middle = scene.height(function, along, number)
        rings.append(
            np.column_stack([np.vstack([along, along[::-1]]), np.append(middle + epsilon, middle[::-1] - epsilon)])
        )
    fill = {"fill": "toself", "fillcolor": translucent(area_colour(number), 0.16)}
    band = line_trace(scene.with_posts(broken_line(rings, 2)), "±ε", {"width": 0}) | fill
    return band | {"showlegend": not number, "legendrank": 1500, "meta": {"role": "epsilon", "area": number}}


def _sure_band(scene: Scene, number: int, spans: list[tuple[float, float]]) -> Trace:
    """The 95% interval of a region's line at each place, with its area taken as given."""
    fitted = scene.fitted
    rings = []
    for span in spans:
        along = (np.geomspace if scene.axes[0].log else np.linspace)(*span, BAND_STEPS)[:, None]
        contrasts = with_ones(scene.lifted(along, number)) @ fitted.joint.contrasts(number)
        ends = fitted.joint.estimates.table(contrasts, scene.height(fitted.model.functions[number], along, number))
        heights = np.append(ends["high"], ends["low"][::-1]).clip(*scene.height_span)
        rings.append(np.column_stack([np.vstack([along, along[::-1]]), heights]))
    fill = {"fill": "toself", "fillcolor": translucent(area_colour(number), 0.28)}
    band = line_trace(scene.with_posts(broken_line(rings, 2)), "Line, 95%", {"width": 0}) | fill
    widths = np.concatenate([ring[:BAND_STEPS, 1] - ring[: BAND_STEPS - 1 : -1, 1] for ring in rings])
    if scene.fitted.family.is_additive and np.median(widths) > WIDEST_FILLED * np.ptp(scene.height_span):
        # A fill would only tint the whole picture.
        outline_only = {"color": area_colour(number), "width": 1, "dash": "dot"}
        band |= {"fill": "none", "line": outline_only, "name": "Line, 95%: as wide as the rows"}
    return band | {"showlegend": not number, "legendrank": 1400, "meta": {"role": "sure", "area": number}}


def _label_place(scene: Scene, parts: list[shapely.Polygon]) -> Array:
    """Shape (1, 2): a point well inside an area's largest part."""
    low = scene.spans[:, 0]
    size = np.ptp(scene.spans, axis=1)
    unit = shapely.transform(max(parts, key=lambda part: part.area), lambda corners: (corners - low) / size)
    return low + size * shapely.get_coordinates(unit.centroid)


def _number(scene: Scene, number: int, coordinates: dict[str, Any]) -> Trace:
    """An area's number, so that colour is not the only key."""
    marker = {"size": 20, "color": darker(area_colour(number)), "line": {"color": "#FFFFFF", "width": 1.5}}
    text = {"text": [str(number)], "textfont": {"color": "#FFFFFF", "size": 12, "weight": 700}}
    return (
        {"type": "scatter", "mode": "markers+text", "marker": marker, "meta": {"role": "number", "area": number}}
        | {"opacity": max(scene.solidity(number), 0.55)}
        | text
        | UNLISTED
        | {name: values.tolist() for name, values in coordinates.items()}
    )


def mark_trace(coordinates: dict[str, Any]) -> Trace:
    return {"type": "scatter", "mode": "markers", "marker": MARK, "meta": {"role": "mark"}} | UNLISTED | coordinates
