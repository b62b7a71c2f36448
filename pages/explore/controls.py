"""What the Explore page's pictures show: the axes, the highlight, the colours and the layers."""

from functools import partial

import streamlit as st

from calr_core.analysis.fitted import Fitted
from calr_core.figures.axes import can_be_log
from calr_core.figures.scene import LAYERS, Scene
from pages.visitor import choices, state
from pages.widgets import text, view
from pages.work.fits import Result


def scene_of(result: Result, fitted: Fitted) -> Scene:
    """``fitted`` is the result's, or that adjusted by hand. The axes stay put through an edit."""
    rows, colour = (
        view.chosen_rows(fitted),
        state.get(choices.COLOUR.within(choices.one_of(result.request.table.frame))),
    )
    marked, residual = (tuple(fitted.X[rows[0]]), float(fitted.residuals[rows[0]])) if len(rows) == 1 else (None, 0.0)
    return Scene(
        fitted,
        view.viewpoint_of(result.fitted, result.shared),
        frozenset(state.get(choices.SHOWN_LAYERS)),
        view.highlighted(fitted),
        marked,
        residual,
        result.truth,
        tuple(rows),
        result.column(colour) if colour else None,
    )


def show(result: Result, scene: Scene) -> None:
    view.highlight_control(scene.fitted)
    columns = {"": "Colour: area"} | {name: f"Colour: {name}" for name in result.request.table.frame}
    if len(scene.fitted.columns) <= 2:
        state.choose("Colour the rows by", choices.COLOUR, columns, label_visibility="collapsed", width=220)
    with st.popover("View", icon=":material/tune:"):
        if len(scene.fitted.columns) > 2:
            state.choose("Colour the rows by", choices.COLOUR, columns)
        offered = [layer for layer in LAYERS if layer != "truth" or scene.truth is not None]
        shown = [layer for layer in offered if layer in scene.layers]
        tie = state.driven("layers", shown, partial(state.put, choices.SHOWN_LAYERS))
        st.pills("Layers", offered, selection_mode="multi", format_func=LAYERS.__getitem__, **tie)
        for j, axis in zip(scene.viewpoint.axes, scene.axes, strict=True):
            if can_be_log(scene.fitted, j):
                tie = state.bound(choices.LOG_SCALE[j].or_else(axis.log))
                st.toggle(f"Log scale for {text.literal(axis.column.name)}", **tie)
        view.held_controls(scene.fitted, scene.viewpoint)
