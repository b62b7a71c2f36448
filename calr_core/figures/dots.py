"""The rows as dots, the same on the map, along one predictor and in 3-D."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from calr_core.arrays import Array
from calr_core.figures.scene import Scene
from calr_core.figures.style import ALERT_COLOUR, DEFAULT_COLOUR, LEVEL_COLOURS, Trace, area_colour, label
from calr_core.model.columns import as_numbers, date_text, kind_of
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
        for which, number, look, entry in _colours(scene, scene.near == near, listed=near and not solid):
            opacity = (0.9 if near else FADED) * (1 if number is None else scene.emphasis(number))
            if scene.marks_answers:
                look = look | {"symbol": np.where(scene.fitted.y[scene.fitted.sample][which], "circle", "circle-open")}
            traces.append(
                dots(which, look | {"size": size, "opacity": opacity}) | scene.row_details(which, number) | entry
            )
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
            "marker": marker | {"opacity": 0.9 * scene.emphasis(number)},
            "text": [f"{rows:,} rows, {area_name(number)}" for rows in bins.rows[own]],
            "hovertemplate": f"%{{text}}<br>mean %{{{'z' if solid else 'y'}:.3~g}}<extra></extra>",
            "meta": {"role": "bins", "area": number},
            "showlegend": False,
        }
        traces.append(trace | {name: values[own] for name, values in coordinates.items()})
    return traces


def _colours(scene: Scene, among: Array, listed: bool) -> Iterator[tuple[Array, int | None, Trace, Trace]]:
    """Each trace's rows, its area if it has one, its marker's colour, and its entry in the legend."""
    if scene.colouring is None:
        for number in np.unique(scene.labels[among]).tolist():
            yield among & (scene.labels == number), number, {"color": area_colour(number)}, {}
        return
    cells = scene.colouring.iloc[scene.fitted.sample]
    kind = kind_of(scene.colouring)
    if kind != "category" and cells.nunique() > len(LEVEL_COLOURS):
        values = as_numbers(cells)
        ends = np.nanquantile(values[np.isfinite(values)], [0.01, 0.99]).tolist()
        bar = {"title": {"text": label(str(cells.name), 24), "side": "right"}, "thickness": 8, "outlinewidth": 0}
        bar |= {"tickvals": ends, "ticktext": [date_text(end, "D") for end in ends]} if kind == "date" else {}
        scale = {"colorscale": "Viridis", "cmin": ends[0], "cmax": ends[1], "showscale": listed, "colorbar": bar}
        if among.any():
            yield among, None, scale | {"color": values[among]}, {}
        return
    names = pd.Series(cells.astype(str).to_numpy()).mask(cells.isna().to_numpy())
    commonest = sorted(names.value_counts().index[: len(LEVEL_COLOURS)])
    names = names.where(names.isin(commonest), "other or missing")
    for name, colour in [*zip(commonest, LEVEL_COLOURS, strict=False), ("other or missing", DEFAULT_COLOUR)]:
        which = among & (names == name).to_numpy()
        if which.any():
            yield which, None, {"color": colour}, {"name": label(name, 18), "showlegend": listed}
