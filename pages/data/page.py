"""The Data page: how the file was read, what each column holds, what was left out, and the overrides."""

import streamlit as st

from calr_core.export.markup import table_html
from calr_core.tables.design.overview import column_summaries
from pages.data import labels, lines
from pages.visitor import caches, source
from pages.visitor.entries import queued
from pages.widgets import overrides, sidebar, text
from pages.widgets.sidebar import Request
from pages.work import fits

PREVIEW_ROWS = 200


def show() -> None:
    request = sidebar.request()
    table = request.table
    text.title(table.source.title, table.source.about)
    with st.container():
        with text.errors_in_place():
            _headline(request)
        for note in table.account.notes:
            st.warning(text.literal(note))
    facts, controls = st.columns([2, 3], gap="large")
    with facts:
        text.heading("How it was read")
        st.html(table_html(("What", "Found"), table.account.facts.items(), "facts"))
    with controls:
        text.heading("Overrides")
        overrides.show(table)
    if table.reading is not None:
        labels.show(request)
    lines.show(table.account)
    if table.reading is not None:
        frame = table.reading.table
        text.heading("Columns")
        summaries = caches.remembered("summaries", table.key, lambda: column_summaries(frame), 2)
        rows = [(name, _use(request, name), *summary) for name, summary in summaries.items()]
        st.html(table_html(("Column", "Use", "Kind", "Missing", "Distinct", "Values"), rows, "columns wordy"))
        text.heading("Preview", f"The first {min(PREVIEW_ROWS, len(frame))} rows, as they were read.")
        preview = frame.head(PREVIEW_ROWS)
        st.dataframe(preview.set_axis(preview.index + 1), height=min(38 + 35 * len(preview), 320))
    text.heading("Paste cells", "Copy a range from a spreadsheet, with its header.")
    with st.form("paste", border=False):
        st.text_area("Cells", key="pasted", label_visibility="collapsed")
        st.form_submit_button("Use these cells", on_click=queued(_take_pasted))


def _headline(request: Request) -> None:
    design = fits.design_of(request)
    tiles = [
        ("Rows used", len(design.y), ""),
        ("Rows dropped", design.rows_dropped, "missing or infinite"),
        ("Cells filled", design.cells_filled, ""),
        ("Predictors", design.X.shape[1], "after encoding"),
    ]
    st.html(text.tiles_html(tiles))


def _use(request: Request, name: str) -> str:
    roles = request.roles
    if roles.target is None:
        return "–"
    use = {roles.groups: "Groups", roles.weights: "Weights", roles.per: "Counted per", roles.target: "Target"}.get(name)
    if use:
        return use
    reason = request.table.left_out(roles.target, roles.fill).get(name)
    chosen = reason is None if roles.features is None else name in roles.features
    return "Predictor" if chosen else f"Left out: {reason or 'not chosen'}"


def _take_pasted() -> None:
    cells = st.session_state["pasted"]
    if cells.strip():
        source.add_own("pasted cells.txt", cells.encode(errors="replace"))
    else:
        st.toast("The box is empty, so the table stays as it is.")
