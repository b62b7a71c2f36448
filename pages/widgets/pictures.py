"""The map beside the 3-D view, or the one picture of a single column, and what they hold fixed."""

from collections.abc import Callable, Hashable
from functools import partial
from typing import Any

import plotly.graph_objects as go
import streamlit as st

from calr_core.analysis.guidance.answers import outside_text
from calr_core.figures.areas import flat_figure
from calr_core.figures.effects import effect_figure, stand_in_column
from calr_core.figures.planes import planes_figure
from calr_core.figures.scene import Scene
from calr_core.figures.viewpoint import view_text
from pages.visitor import caches, choices, state
from pages.widgets import text, view
from pages.widgets.chart import Drawing, Event, chart

HEIGHT = 400
FIGURES_KEPT = 16


def drawing(make: Callable[[], go.Figure], key: Hashable, shared: bool) -> Drawing:
    """A figure as the browser gets it, made once for ``key``."""
    return caches.remembered("figures", caches.of_current_rows(key), lambda: Drawing.of(make()), FIGURES_KEPT, shared)


def key_of(scene: Scene) -> Hashable:
    colour = None if scene.colouring is None else scene.colouring.name
    looks = scene.layers, scene.highlight, scene.selected, colour, scene.doubtful, scene.ghost is None
    return scene.fitted, scene.viewpoint, *looks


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
    key = (key_of(scene), bool(on_event))
    is_solid = len(scene.axes) == 2
    # A map with no edge on it says nothing, unless the visitor has chosen its axes or is drawing on it.
    stand_in = stand_in_column(scene) if is_solid and not flat and not state.get(choices.ACROSS) else None
    if stand_in is None:
        name = "map" if is_solid else "line"
        make = partial(flat_figure, scene)
    else:
        name = "effect"
        make = partial(effect_figure, scene.banded, stand_in)
    row = st.container(horizontal=True, gap="xsmall", key="pictures")
    with row:
        mode = "lasso" if on_event else "zoom"
        own = flat[0] if flat else drawing(lambda: make().update_layout(dragmode=mode), (name, key), shared)
        chart(name, own, HEIGHT, (revision, scene.viewpoint.axes, scene.viewpoint.logs), flat[1] if flat else on_event)
        if is_solid:
            chart("planes", drawing(partial(planes_figure, scene), ("planes", key), shared), HEIGHT, revision, on_event)
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall", key="missed"):
        hint = (
            "Click a dot to explain it, or draw around several."
            if on_event and not flat and not scene.is_binned
            else ""
        )
        held = view_text(scene.fitted, scene.viewpoint)
        if stand_in is not None:
            held = "The other predictors are held fixed, and each dot keeps its residual."
        outside = f"{outside_text(scene.fitted)} lie outside ±ε." if "band" in scene.layers else ""
        text.aside(" ".join([held or hint, outside, scene.sample_text]), width="content")
        view.missed_areas(scene)
    return row
