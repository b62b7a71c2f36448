"""The map beside the 3-D view, or the one picture of a single predictor, with the slice's controls."""

from collections.abc import Callable, Hashable

import streamlit as st

from calr_core.analysis.viewpoint import slice_text
from calr_core.figures.areas import flat_figure
from calr_core.figures.planes import planes_figure
from calr_core.figures.scene import Scene
from pages.shared import text, view
from pages.shared.chart import Event, chart

SLICE = "A slice, with the other predictors held as below. Far rows are faded; in 3-D each row keeps its residual."
HINT = "Click a row to explain it, or draw around several."


def show(scene: Scene, revision: Hashable, height: int, on_event: Callable[[Event], None] | None = None) -> None:
    """The camera and the zoom last until ``revision`` changes."""
    fitted, flat = scene.fitted, flat_figure(scene).update_layout(dragmode="lasso" if on_event else "zoom")
    with st.container():
        if len(scene.axes) == 1:
            chart("line", flat, height, revision, on_event)
        else:
            left, right = st.columns(2)
            with left:
                chart("map", flat, height, (revision, scene.axes), on_event)
            with right:
                chart("planes", planes_figure(scene), height, revision, on_event)
    sliced = len(fitted.inputs) > 2
    text.aside(" ".join([SLICE * sliced, scene.sample_text, HINT * bool(on_event)]))
    with st.container():
        if sliced:
            view.missed_areas(scene)
            view.slice_controls(fitted, scene.viewpoint)
            text.aside(slice_text(fitted, scene.viewpoint))
