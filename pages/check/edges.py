"""Each edge on one predictor, with its interval."""

import streamlit as st

from calr_core.analysis.intervals.coefficients import allowances_text
from calr_core.export.markup import area_label, table_html
from calr_core.text.summary import effect_text, place_texts
from pages.widgets import text
from pages.work.fits import RequestedFit


def show(result: RequestedFit) -> None:
    fitted = result.fitted
    rows = []
    for edge in fitted.edges:
        predictor = fitted.inputs[edge.feature]
        place, interval = place_texts(predictor, edge.value, edge.low, edge.high)
        changes = (
            "–" if change is None else effect_text(fitted.model, *change, label="")
            for change in (edge.slope_change, edge.jump)
        )
        area = area_label(fitted.areas[edge.area])
        rows.append((area, predictor.name, place, "given" if edge.is_known else interval, *changes))
    if rows:
        header = ("Area", "Predictor", "Edge", "95% interval", "Change of slope", "Jump at a known edge")
        st.html(table_html(header, rows, "edges wordy"))
    text.aside(
        "An interval says where the edge may be, if it is there at all and the other edges are right. "
        "Changes run from below the edge to above it, and a jump is measured on the rows near the edge. "
        "Slanted edges, and those between a category's levels, have none. " + allowances_text(fitted)
        if rows
        else "This model has no edge on a single numeric predictor."
    )
