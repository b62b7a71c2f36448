"""The leading picture beside the 3-D view, and what they hold fixed."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import partial
from typing import Any

import plotly.graph_objects as go
import streamlit as st

from calr_core.analysis.changes.account import Statement
from calr_core.analysis.guidance.answers import outside_text
from calr_core.analysis.intervals.effects import MOST_LEVELS
from calr_core.analysis.wording.effects import CAUSE, adjustment_notes
from calr_core.figures.areas import flat_figure
from calr_core.figures.change import caption_of, change_figure, has_a_picture
from calr_core.figures.effects import effect_figure, telling_column
from calr_core.figures.leading import change_map, is_of_a_region
from calr_core.figures.planes import planes_figure
from calr_core.figures.scene import Scene
from calr_core.figures.subgroups import subgroups_figure
from calr_core.figures.viewpoint import edge_columns, view_of_planes, view_text
from pages.visitor import caches, choices, state
from pages.widgets import text, view
from pages.widgets.chart import Drawing, Event, chart

HEIGHT = 400
FIGURES_KEPT = 16
TITLES = {"subgroups": "Effects", "change": "Change", "effect": "Lines", "line": "Areas", "map": "Map", "planes": "3-D"}


def drawing(make: Callable[[], go.Figure], key: Hashable, shared: bool) -> Drawing:
    """A figure as the browser gets it, made once for ``key``."""
    return caches.remembered("figures", caches.of_current_rows(key), lambda: Drawing.of(make()), FIGURES_KEPT, shared)


def key_of(scene: Scene) -> Hashable:
    return scene.fitted, scene.viewpoint, scene.layers, scene.selected, scene.doubtful, scene.is_a_draft


def makers_of(scene: Scene, statement: Statement | None = None) -> dict[str, Callable[[], go.Figure]]:
    """The pictures that could lead, by name. The one that answers best comes first."""
    fitted = scene.fitted
    makers: dict[str, Callable[[], go.Figure]] = {}
    areas = "line" if len(scene.axes) == 1 else "map"
    column = telling_column(fitted) if areas == "map" else None
    if fitted.treatment is not None:
        makers["subgroups"] = partial(subgroups_figure, fitted, scene.doubtful, forest_columns(scene))
    elif statement is not None:
        if is_of_a_region(statement):
            makers[areas] = partial(change_map, scene, statement)
        if has_a_picture(scene, statement):
            makers["change"] = partial(change_figure, scene, statement)
    elif column is not None and not (column in edge_columns(fitted) and len(edge_columns(fitted)) > 1):
        # With a category on an edge too, one line along the number would mix its levels.
        makers["effect"] = partial(effect_figure, scene, column)
    makers.setdefault(areas, partial(flat_figure, scene))
    if areas == "map" and (fitted.treatment is not None or over_numbers(scene) is None):
        # Over categories, the planes are a few floating tiles. They are there for whoever asks.
        makers["planes"] = partial(planes_figure, scene)
    return makers


def forest_columns(scene: Scene) -> tuple[str, ...]:
    """Those that the visitor added to the forest plot, under the names that the fit has for them."""
    fitted = scene.fitted
    others = (
        each.name for each, own in fitted.columns.items() if fitted.treatment not in own and len(own) <= MOST_LEVELS
    )
    names = {fitted.file_names.get(name, name): name for name in others}
    return tuple(names[name] for name in state.get(choices.FOREST_BY) if name in names)


def over_numbers(scene: Scene) -> Scene | None:
    """The scene for the 3-D view, or None if there are no two numbers to put it over."""
    if len(scene.axes) < 2 or state.get(choices.ACROSS):
        return scene if len(scene.axes) == 2 else None
    key = caches.of_current_rows((scene.fitted, scene.viewpoint))
    viewpoint = caches.remembered("views of planes", key, partial(view_of_planes, scene.fitted, scene.viewpoint), 4)
    if viewpoint is None:
        return None
    return scene if viewpoint == scene.viewpoint else replace(scene, viewpoint=viewpoint)


def lead_of(scene: Scene, statement: Statement | None = None) -> str:
    """The visitor's choice. Whoever has chosen the map's axes, or a layer that only it has, wants the areas."""
    names = list(makers_of(scene, statement))
    wants_the_areas = state.get(choices.ACROSS) or not scene.layers <= {"rows", "sure"}
    usual = next(name for name in names if name in ("map", "line")) if wants_the_areas else names[0]
    return state.get(choices.PICTURE.within(choices.one_of(names)).or_else(usual))


def lead_control(scene: Scene, statement: Statement | None = None) -> None:
    names = list(makers_of(scene, statement))
    if len(names) < 2:
        return
    titles = TITLES | ({} if statement and statement.told else {"change": "Trend"})
    binding = state.driven("picture", lead_of(scene, statement), partial(state.put, choices.PICTURE)).as_default
    st.segmented_control(
        "Picture", names, required=True, format_func=titles.__getitem__, label_visibility="collapsed", **binding
    )


def show(
    scene: Scene,
    revision: Hashable,
    on_event: Callable[[Event], None] | None = None,
    shared: bool = False,
    flat: tuple[go.Figure, Callable[[Event], None]] | None = None,
    statement: Statement | None = None,
) -> Any:
    """Return the row, to which a further picture may be added. The camera and the zoom last until ``revision`` changes.

    ``flat`` is another figure for the map's place, with what to do on its events.
    """
    key = (key_of(scene), bool(on_event))
    name = ("map" if len(scene.axes) == 2 else "line") if flat else lead_of(scene, statement)
    make = makers_of(scene, statement)[name]
    told = forest_columns(scene) if name == "subgroups" else statement and statement.hedged
    # A forest plot needs the whole width.
    solid = None if scene.fitted.treatment is not None else over_numbers(scene)
    row = st.container(horizontal=True, gap="xsmall", key="pictures")
    with row:
        mode = "lasso" if on_event else "zoom"
        own = flat[0] if flat else drawing(lambda: make().update_layout(dragmode=mode), (name, key, told), shared)
        zoom = revision, scene.viewpoint.axes, scene.viewpoint.logs, told if name == "change" else None
        chart(name, own, HEIGHT, zoom, flat[1] if flat else on_event, follows=bool(on_event))
        if solid is not None:
            planes = drawing(partial(planes_figure, solid), ("planes", key_of(solid), key), shared)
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
        if name == "change" and statement is not None:
            held = caches.remembered(
                "captions", caches.of_current_rows((key, told)), partial(caption_of, scene, statement), 4
            )
        if name == "subgroups":
            held = " ".join([*adjustment_notes(scene.fitted), CAUSE])
        outside = f"{outside_text(scene.fitted)} lie outside ±ε." if "band" in scene.layers else ""
        text.aside(
            " ".join(
                [held or hint, outside, scene.sample_text_for(name == "map", name not in ("change", "subgroups"))]
            ),
            width="content",
        )
        if name == "map":
            view.missed_areas(scene)
    return row
