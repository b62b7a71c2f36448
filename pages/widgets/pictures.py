"""The map beside the 3-D view, or the one picture of a single column, and what they hold fixed."""

from collections.abc import Callable, Hashable
from functools import partial
from typing import Any

import plotly.graph_objects as go
import streamlit as st

from calr_core.analysis.viewpoint import view_text
from calr_core.figures.areas import flat_figure
from calr_core.figures.planes import planes_figure
from calr_core.figures.scene import Scene
from pages.visitor import caches
from pages.widgets import text, view
from pages.widgets.chart import Drawing, Event, chart

HEIGHT = 410
FIGURES_KEPT = 12


def drawing(make: Callable[[], go.Figure], key: Hashable, shared: bool) -> Drawing:
    """A figure as the browser gets it, made once for ``key``."""
    return caches.remembered("figures", key, lambda: Drawing.of(make()), FIGURES_KEPT, shared)


def show(
    scene: Scene,
    revision: Hashable,
    on_event: Callable[[Event], None] | None = None,
    shared: bool = False,
    flat: tuple[go.Figure, Callable[[Event], None]] | None = None,
) -> Any:
    """Return the row, to which a further picture may be added. The camera and the zoom last until ``revision`` changes.

    ``flat`` is another figure for the map's place, with what to do on its events.
    """
    colour = None if scene.colouring is None else scene.colouring.name
    key = (scene.fitted, scene.viewpoint, scene.layers, scene.highlight, scene.selected, colour, bool(on_event))
    name, mode = "map" if len(scene.axes) == 2 else "line", "lasso" if on_event else "zoom"
    row = st.container(horizontal=True, gap="xsmall", key="pictures")
    with row:
        own = flat[0] if flat else drawing(lambda: flat_figure(scene).update_layout(dragmode=mode), (name, key), shared)
        chart(name, own, HEIGHT, (revision, scene.viewpoint.axes, scene.viewpoint.logs), flat[1] if flat else on_event)
        if name == "map":
            chart("planes", drawing(partial(planes_figure, scene), ("planes", key), shared), HEIGHT, revision, on_event)
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall", key="missed"):
        hint = "Click a dot to explain it, or draw around several." * bool(on_event and not flat)
        text.aside(" ".join([view_text(scene.fitted, scene.viewpoint) or hint, scene.sample_text]), width="content")
        view.missed_areas(scene)
    return row
