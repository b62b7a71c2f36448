"""The rows that were clicked or lassoed: one is explained, several are listed."""

import numpy as np
import streamlit as st

from calr_core.figures.scene import Scene
from calr_core.model import CALF
from calr_core.numerals import number_text
from calr_core.text.names import outcome_name
from calr_core.text.slopes import prediction_text
from pages.visitor.entries import queued
from pages.widgets import text, view
from pages.widgets.explanation import show_explanation
from pages.widgets.rows import show_rows
from pages.work.fits import RequestedFit


def show(result: RequestedFit, scene: Scene) -> None:
    fitted = scene.fitted
    rows = scene.selected
    if not rows:
        return
    with st.container(border=True, key="selection"):
        with st.container(horizontal=True, vertical_alignment="center"):
            if len(rows) == 1:
                actual = fitted.model.target_transform.inverse(fitted.y[rows[0]])
                predicted = prediction_text(fitted.model, scene.in_units(fitted.heights[rows[0]]))
                figures = f"{_actual_text(fitted.model, actual)}; the model gives {predicted}."
                text.heading(f"Row {fitted.row_numbers[rows[0]]:,}", figures)
                if len(fitted.columns) > 2:
                    args = (fitted, scene.viewpoint, fitted.X[rows[0]])
                    st.button("Hold the others at this row", on_click=queued(view.move_through, *args))
            else:
                text.heading(f"{len(rows):,} rows", "Those of the drawn rows that you enclosed.")
            st.button("Clear", on_click=queued(view.choose_rows, []))
        if len(rows) == 1:
            show_explanation(fitted, fitted.X[rows[0]])
        else:
            show_rows(result, fitted, np.sort(rows))


def _actual_text(model: CALF, actual: float) -> str:
    if model.classes is None:
        return f"{outcome_name(model)} is {number_text(actual)}"
    return f"{model.target} is {model.classes[int(actual)]}"
