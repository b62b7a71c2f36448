"""Upload rows, and download their predictions."""

from typing import NamedTuple

import pandas as pd
import streamlit as st

from calr_core.errors import CALRError
from calr_core.export.rows import csv_pieces, predicted_rows, prediction_notes, read_for
from calr_core.model import CALF
from calr_core.model.calf import columns_of
from calr_core.model.columns import sources_of
from calr_core.tables.options import Account
from pages.visitor import caches, choices, source, state
from pages.widgets import overrides, text

PREVIEW_ROWS = 500
MESSAGES = ("problem", "warning", "filled")
LETTER_PIXELS = 7


class Batch(NamedTuple):
    """``rows`` is None if the file could not be predicted, and ``error`` then says why."""

    account: Account
    rows: pd.DataFrame | None = None
    notes: tuple[str, ...] = ()
    error: str = ""


def show(model: CALF) -> None:
    needed = ", ".join(column.name for column in sources_of(columns_of(model)))
    text.aside(f"The file needs these columns, in any order: {needed}.")
    source.uploader("Rows to predict", "rows", _take)
    if "batch" not in st.session_state:
        return
    name, data = st.session_state["batch"]
    about = "Adds the columns low and high." if model.spread else "This model file has no intervals."
    wanted = st.toggle("With 95% intervals", help=about, disabled=not model.spread, **state.bound(choices.INTERVALS))
    level = 0.95 if wanted and model.spread else None

    controls = st.expander("How the file is read", key="batch-reading")
    batch = _predicted(model, data, level)
    with controls:
        overrides.for_a_file(choices.FOR_BATCH, batch.account, was_read=batch.rows is not None)
    if batch.rows is None:
        raise CALRError(batch.error)
    rows = batch.rows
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
    for note in batch.notes:
        st.warning(text.literal(note))
    added = [column for column in ("prediction", "low", "high", "area", *MESSAGES) if column in rows]
    order = [*added, *(column for column in rows if column not in added)]
    preview = rows.head(PREVIEW_ROWS)
    whole = {name: st.column_config.TextColumn(width=_width_of(preview[name])) for name in MESSAGES if name in added}
    st.dataframe(preview, hide_index=True, column_order=order, column_config=whole, placeholder="")


def _take(name: str, data: bytes) -> None:
    st.session_state["batch"] = name, data
    state.reset(choices.Change.BATCH)


def _predicted(model: CALF, data: bytes, level: float | None) -> Batch:
    """An error is kept with what was learnt of the file, so that the controls that could mend it still show."""
    try:
        options = source.read_options(choices.FOR_BATCH)
    except CALRError as error:
        return Batch(Account(), error=str(error))

    def predict() -> Batch:
        account = Account()
        try:
            with st.spinner("Predicting"):
                reading = read_for(model, data, options, account)
                rows = predicted_rows(model, reading, level=level)
        except CALRError as error:
            return Batch(account, error=str(error))
        return Batch(account, rows, (*account.notes, *prediction_notes(rows, reading)))

    return caches.remembered("batch", (model, data, repr(options), level), predict, size=1)


def _width_of(messages: pd.Series) -> int:
    return LETTER_PIXELS * int(messages.astype(str).str.len().max()) + 30
