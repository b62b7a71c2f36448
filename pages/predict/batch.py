"""Upload rows, and download their predictions."""

import pandas as pd
import streamlit as st

from calr_core.export.rows import csv_pieces, predicted_rows, prediction_notes, read_for
from calr_core.model import CALF
from calr_core.model.calf import columns_of
from calr_core.tables.options import ReadOptions
from pages.visitor import caches, choices, source, state
from pages.widgets import text

PREVIEW_ROWS = 500


def show(model: CALF) -> None:
    text.aside(f"The file needs these columns, in any order: {', '.join(column.name for column in columns_of(model))}.")
    source.uploader("Rows to predict", "rows", lambda name, data: st.session_state.update(batch=(name, data)))
    if "batch" not in st.session_state:
        return
    name, data = st.session_state["batch"]
    # A model of format 1 does not know how its file was read, so the Data page's answers stand in.
    chosen = source.read_options()
    options = ReadOptions() if model.ranges else ReadOptions(decimal=chosen.decimal, day_first=chosen.day_first)

    about = "Adds the columns low and high." if model.spread else "This model file has no intervals."
    wanted = st.toggle("With 95% intervals", help=about, disabled=not model.spread, **state.bound(choices.INTERVALS))
    level = 0.95 if wanted and model.spread else None

    def predict() -> tuple[pd.DataFrame, list[str]]:
        with st.spinner("Predicting"):
            reading = read_for(model, data, options)
            rows = predicted_rows(model, reading, level=level)
        return rows, reading.account.notes + prediction_notes(rows, reading)

    rows, notes = caches.remembered("batch", (model, data, repr(options), level), predict, size=1)
    with st.container(horizontal=True, vertical_alignment="center"):
        about = f"{len(rows):,} rows"
        if len(rows) > PREVIEW_ROWS:
            about += f"; the first {PREVIEW_ROWS} are shown"
        text.heading(name, about)
        st.download_button(
            "Download the predictions",
            lambda: b"".join(piece.encode() for piece in csv_pieces(rows)),
            "predictions.csv",
            "text/csv",
            on_click="ignore",
            type="primary",
        )
    for note in notes:
        st.warning(text.literal(note))
    added = [column for column in ("prediction", "low", "high", "area", "problem", "warning") if column in rows]
    order = [*added, *(column for column in rows if column not in added)]
    st.dataframe(rows.head(PREVIEW_ROWS), hide_index=True, column_order=order)
