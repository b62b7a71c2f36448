"""The rows as dots, the same on the map, along one predictor and in 3-D."""

from typing import Any

import numpy as np

from calr_core.arrays import Array
from calr_core.figures.scene import Scene
from calr_core.figures.style import ALERT_COLOUR, Trace, area_colour
from calr_core.text.names import area_name

FADED = 0.16
MARK: Trace = {"symbol": "star", "size": 20, "color": "#FFFFFF", "line": {"color": "#111111", "width": 2}}
UNLISTED = {"hoverinfo": "skip", "showlegend": False}


def row_traces(scene: Scene, coordinates: dict[str, Array]) -> list[Trace]:
    """``coordinates`` has every drawn row's. With a z, the traces are for 3-D."""
    solid = "z" in coordinates
    has_heights = len(coordinates) > len(scene.axes)
    if scene.is_binned and has_heights:
        return _bin_traces(scene, solid) if "rows" in scene.layers else []
    traces = []
    size = (7 if len(scene.points) < 400 else 4.5) * (0.48 if solid else 1)

    def dots(which: Array, marker: dict[str, Any]) -> Trace:
        kind = {"type": "scatter3d" if solid else "scatter", "mode": "markers", "marker": marker}
        return kind | {name: values[which] for name, values in coordinates.items()}

    for near in (False, True) if "rows" in scene.layers else ():
        for number in np.unique(scene.labels[scene.near == near]).tolist():
            which = (scene.near == near) & (scene.labels == number)
            marker: Trace = {"color": area_colour(number), "size": size, "opacity": 0.9 if near else FADED}
            if scene.marks_answers:
                marker["symbol"] = np.where(scene.fitted.y[scene.fitted.sample][which], "circle", "circle-open")
            traces.append(dots(which, marker) | scene.row_details(which, number))
    if "misfits" in scene.layers:
        ring = {"symbol": "circle-open", "size": 2.3 * size, "color": ALERT_COLOUR}
        traces.append(dots(scene.misfits & scene.near, ring) | {"name": "Beyond ε", "hoverinfo": "skip"})
    if scene.wild.any():
        cross = {"symbol": "x", "size": 3 if solid else 12, "color": ALERT_COLOUR}
        details = scene.row_details(scene.wild, None) | {"meta": {"role": "wild"}, "showlegend": not solid}
        traces.append(
            dots(scene.wild, cross) | details | {"name": "Wild row"} | ({} if solid else {"cliponaxis": False})
        )
    if scene.lassoed.any():
        traces.append(dots(scene.lassoed, MARK | {"symbol": "circle", "size": 1.5 * size}) | UNLISTED)
    return traces


def _bin_traces(scene: Scene, solid: bool) -> list[Trace]:
    """A diamond for each bin, which grows with its rows."""
    bins = scene.bins
    coordinates = scene.coordinates(bins.places, bins.heights.clip(*scene.height_span))
    sizes = (5 + 7 * np.sqrt(bins.rows / bins.rows.max(initial=1))) * (0.6 if solid else 1)
    traces = []
    for number in np.unique(bins.labels).tolist():
        own = bins.labels == number
        marker = {"symbol": "diamond", "size": sizes[own], "color": area_colour(number), "line": {"width": 0}}
        trace = {
            "type": "scatter3d" if solid else "scatter",
            "mode": "markers",
            "marker": marker | {"opacity": 0.9},
            "text": [f"{rows:,} rows, {area_name(number)}" for rows in bins.rows[own]],
            "hovertemplate": f"%{{text}}<br>mean %{{{'z' if solid else 'y'}:.3~g}}<extra></extra>",
            "meta": {"role": "bins", "area": number},
            "showlegend": False,
        }
        traces.append(trace | {name: values[own] for name, values in coordinates.items()})
    return traces
