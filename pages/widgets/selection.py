"""The rows that were clicked or lassoed: one is explained, several are listed."""

import numpy as np
import streamlit as st

from calr_core.figures.scene import Scene
from calr_core.numerals import number_text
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
                actual = scene.in_units(fitted.y[rows[0]])
                predicted = scene.in_units(fitted.training.calr[rows[0]])
                figures = f"{fitted.model.target} is {number_text(actual)}; the model gives {number_text(predicted)}."
                text.heading(f"Row {fitted.row_numbers[rows[0]]:,}", figures)
                if len(fitted.columns) > 2:
                    args = (fitted, scene.viewpoint, fitted.X[rows[0]])
                    st.button("Hold the others at this row", on_click=view.move_through, args=args)
            else:
                text.heading(f"{len(rows):,} rows", "Those of the drawn rows that you enclosed.")
            st.button("Clear", on_click=view.choose_rows, args=([],))
        if len(rows) == 1:
            show_explanation(fitted, fitted.X[rows[0]])
        else:
            show_rows(result, fitted.model, np.sort(rows))
