"""Each edge on one predictor, with its interval."""

import streamlit as st

from calr_core.export.markup import area_label, table_html
from calr_core.text.describe import number_text, value_text
from calr_core.text.summary import interval_text
from pages.widgets import text
from pages.work.fits import Result


def show(result: Result) -> None:
    fitted, rows = result.fitted, []
    for edge in fitted.edges:
        predictor = fitted.inputs[edge.feature]
        place = (area_label(fitted.areas[edge.area]), predictor.name, value_text(predictor, edge.value))
        if edge.jump is None:
            rows.append((*place, interval_text(predictor, edge.low, edge.high), "–"))
        else:
            rows.append((*place, "given", "{} ({} to {})".format(*(number_text(figure, 3) for figure in edge.jump))))
    if rows:
        st.html(table_html(("Area", "Predictor", "Edge", "95% interval", "Jump at a known edge"), rows, "edges wordy"))
    text.aside(
        "An interval says where the edge may be, if it is there at all and the other edges are right. "
        "Slanted edges, and those between a category's levels, have none."
        if rows
        else "This model has no edge on a single numeric predictor."
    )
