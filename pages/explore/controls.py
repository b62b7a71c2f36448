"""What the Explore page's pictures show: the axes, the highlight, the colours and the layers."""

from functools import partial

import streamlit as st

from calr_core.analysis.changes.account import Statement
from calr_core.analysis.fitted import Fitted
from calr_core.figures.axes import can_be_log
from calr_core.figures.scene import LAYERS, Scene
from calr_core.solvers import honours
from pages.explore import maps
from pages.visitor import choices, state
from pages.widgets import looks, pictures, text, view
from pages.work.fits import RequestedFit


def scene_of(result: RequestedFit, fitted: Fitted) -> Scene:
    """``fitted`` is the result's, or that adjusted by hand. The axes stay put through an edit."""
    rows = view.chosen_rows(fitted)
    # A single chosen row is marked with a star.
    marked = None
    residual = 0.0
    if len(rows) == 1:
        marked = tuple(fitted.X[rows[0]])
        residual = float(fitted.residuals[rows[0]])
    return Scene(
        fitted,
        view.viewpoint_of(result.fitted, result.shared),
        frozenset(state.get(choices.SHOWN_LAYERS.or_else(_usual_layers(result)))),
        marked,
        residual,
        result.truth,
        tuple(rows),
    )


def show_toolbar(result: RequestedFit, scene: Scene, statement: Statement) -> None:
    is_adjusting = state.get(choices.ADJUSTING)
    if not is_adjusting:
        pictures.lead_control(scene, statement)
    if len(scene.fitted.columns) > 2 and (is_adjusting or pictures.lead_of(scene, statement) == "map"):
        view.axis_controls(scene.fitted, scene.viewpoint)
    looks.controls(result, scene.fitted, with_colours=True)


def show_view(result: RequestedFit, scene: Scene) -> None:
    """A panel above the pictures, so that they stay in sight while it changes them."""
    with st.container(border=True, key="view", gap="xsmall"):
        with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
            offered = [layer for layer in LAYERS if layer != "truth" or scene.truth is not None]
            offered = [layer for layer in offered if layer != "gap" or len(scene.axes) == 2]
            shown = [layer for layer in offered if layer in scene.layers]
            binding = state.driven("layers", shown, partial(state.put, choices.SHOWN_LAYERS)).as_default
            names = LAYERS.__getitem__
            st.pills(
                "Layers", offered, selection_mode="multi", format_func=names, label_visibility="collapsed", **binding
            )
            for j, axis in zip(scene.viewpoint.axes, scene.axes, strict=True):
                if can_be_log(scene.fitted, j):
                    label = f"Log axis for {text.literal(axis.column.name)}"
                    st.toggle(label, **state.bound(choices.LOG_SCALE[j].or_else(False)))
        if len(scene.fitted.columns) > 2:
            with st.container(horizontal=True, vertical_alignment="center"):
                view.held_controls(scene.fitted, scene.viewpoint)
                with st.container(gap="xxsmall", width="content", key="map-buttons"):
                    maps.buttons(result, scene)


def _usual_layers(result: RequestedFit) -> list[str]:
    """The band of ±ε looks like a confidence band, so it is drawn only where ε matters."""
    if result.request.params["epsilon"] is not None:
        return ["rows", "band", "misfits"]
    return ["rows", "band"] if honours(result.fitted.recipe.solver, "draws") else ["rows", "sure"]
