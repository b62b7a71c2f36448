"""The leading picture beside the 3-D view, and what they hold fixed."""

from collections.abc import Callable, Hashable
from functools import partial
from typing import Any

import plotly.graph_objects as go
import streamlit as st

from calr_core.analysis.guidance.answers import outside_text
from calr_core.analysis.wording.effects import CAUSE
from calr_core.figures.areas import flat_figure
from calr_core.figures.effects import effect_figure, telling_column
from calr_core.figures.planes import planes_figure
from calr_core.figures.scene import Scene
from calr_core.figures.subgroups import subgroups_figure
from calr_core.figures.viewpoint import edge_columns, view_text
from pages.visitor import caches, choices, state
from pages.widgets import text, view
from pages.widgets.chart import Drawing, Event, chart

HEIGHT = 400
FIGURES_KEPT = 16
LONGEST_NAME = 20


def drawing(make: Callable[[], go.Figure], key: Hashable, shared: bool) -> Drawing:
    """A figure as the browser gets it, made once for ``key``."""
    return caches.remembered("figures", caches.of_current_rows(key), lambda: Drawing.of(make()), FIGURES_KEPT, shared)


def key_of(scene: Scene) -> Hashable:
    return scene.fitted, scene.viewpoint, scene.layers, scene.selected, scene.doubtful, scene.is_a_draft


def makers_of(scene: Scene) -> dict[str, Callable[[], go.Figure]]:
    """The pictures that could lead, by name. The one that answers best comes first."""
    makers: dict[str, Callable[[], go.Figure]] = {}
    if scene.fitted.treatment is not None:
        makers["subgroups"] = partial(subgroups_figure, scene.fitted, scene.doubtful)
    if len(scene.axes) == 1:
        return makers | {"line": partial(flat_figure, scene)}
    column = telling_column(scene.fitted)
    on_edges = edge_columns(scene.fitted)
    if column is None or (column in on_edges and len(on_edges) > 1):
        # Along the number alone, one line would mix the levels of the category that bounds an area too.
        makers["map"] = partial(flat_figure, scene)
    if column is not None:
        makers["effect"] = partial(effect_figure, scene, column)
    return makers | {"map": partial(flat_figure, scene)}


def lead_of(scene: Scene) -> str:
    """The visitor's choice. Whoever has chosen the map's axes wants the map."""
    names = list(makers_of(scene))
    usual = "map" if "map" in names and state.get(choices.ACROSS) else names[0]
    return state.get(choices.PICTURE.within(choices.one_of(names)).or_else(usual))


def lead_control(scene: Scene) -> None:
    names = list(makers_of(scene))
    if len(names) < 2:
        return
    column = telling_column(scene.fitted)
    against = "" if column is None else text.literal(scene.fitted.inputs[column].column.name[:LONGEST_NAME])
    titles = {"subgroups": "Effects", "effect": f"Against {against}", "line": "Lines", "map": "Map"}
    binding = state.driven("picture", lead_of(scene), partial(state.put, choices.PICTURE)).as_default
    st.segmented_control(
        "Picture", names, required=True, format_func=titles.__getitem__, label_visibility="collapsed", **binding
    )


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
    name = ("map" if is_solid else "line") if flat else lead_of(scene)
    make = makers_of(scene)[name]
    row = st.container(horizontal=True, gap="xsmall", key="pictures")
    with row:
        mode = "lasso" if on_event else "zoom"
        own = flat[0] if flat else drawing(lambda: make().update_layout(dragmode=mode), (name, key), shared)
        zoom = revision, scene.viewpoint.axes, scene.viewpoint.logs
        chart(name, own, HEIGHT, zoom, flat[1] if flat else on_event, follows=bool(on_event))
        if is_solid:
            planes = drawing(partial(planes_figure, scene), ("planes", key), shared)
            chart("planes", planes, HEIGHT, revision, on_event, follows=bool(on_event))
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall", key="missed"):
        hint = (
            "Click a dot to explain it, or draw around several."
            if on_event and not flat and not scene.is_binned
            else ""
        )
        held = view_text(scene.fitted, scene.viewpoint)
        if name == "effect":
            held = "The other predictors are held fixed, and each dot keeps its residual."
        if name == "subgroups":
            held = CAUSE
        outside = f"{outside_text(scene.fitted)} lie outside ±ε." if "band" in scene.layers else ""
        text.aside(" ".join([held or hint, outside, scene.sample_text_for(name == "map")]), width="content")
        if name == "map":
            view.missed_areas(scene)
    return row
