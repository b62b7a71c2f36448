"""What the Explore page's pictures show: the axes, the highlight and the layers."""

import streamlit as st

from calr_core.figures.scene import LAYERS, Scene
from pages.shared import state, view
from pages.shared.fits import Result


def scene_of(result: Result) -> Scene:
    fitted, rows = result.fitted, view.chosen_rows(result.fitted)
    layers = frozenset(state.get("layers", ["rows"], state.some_of(LAYERS)))
    marked, residual = (tuple(fitted.X[rows[0]]), float(fitted.residuals[rows[0]])) if len(rows) == 1 else (None, 0.0)
    return Scene(
        fitted, view.viewpoint_of(fitted), layers, view.highlighted(fitted), marked, residual, result.truth, tuple(rows)
    )


def show(scene: Scene) -> None:
    sliced = len(scene.fitted.inputs) > 2
    if sliced:
        view.axis_controls(scene.fitted, scene.viewpoint)
    view.highlight_control(scene.fitted)
    offered = [layer for layer in LAYERS if layer != "truth" or scene.truth is not None]
    tie = state.driven("layers", [layer for layer in offered if layer in scene.layers])
    with st.popover("Layers", icon=":material/layers:") if sliced else st.container(width="content"):
        st.pills(
            "Layers",
            offered,
            selection_mode="multi",
            format_func=LAYERS.__getitem__,
            label_visibility="collapsed",
            **tie,
        )
    st.space("stretch")
