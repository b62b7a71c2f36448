"""The downloads. Each is made only when it is asked for."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import pandas as pd
import streamlit as st

from calr_core.analysis.changes.account import Account
from calr_core.export.formats import FORMATS, Work
from calr_core.export.paper import section_text, tables_of
from calr_core.export.rows import csv_pieces
from calr_core.export.sql import DIALECTS
from calr_core.figures.scene import Scene
from pages.visitor import caches, choices, state
from pages.visitor.entries import queued
from pages.work import fits
from pages.work.fits import RequestedFit
from pages.work.waiting import outside_a_page


def show(result: RequestedFit, scene: Scene) -> bool:
    """Returns whether the visitor wants the dialog for a picture."""
    table = result.request.table
    verdicts = caches.cache("verdict", result.shared)
    assessing = fits.assessing(result)
    by_hand = None if scene.fitted is result.fitted else scene.fitted

    def account() -> Account:
        """Which changes hold is known only once the verdict is."""
        found = None if by_hand else outside_a_page(verdicts, result.key, assessing)
        return Account(scene.fitted) if found is None else found.account

    def maker(name: str) -> Callable[[], bytes]:
        def make() -> bytes:
            needs_the_verdict = name in ("report", "check")
            found = outside_a_page(verdicts, result.key, assessing) if needs_the_verdict else verdicts.get(result.key)
            reading = table.with_text() if name == "rows" else table.reading
            assert reading is not None
            notes = [*filter(None, [table.source.about]), *table.account.notes, *result.table_fit.notes]
            file = table.source.file_name, table.options, reading
            work = Work(
                *file, replace(result.table_fit, fitted=result.fitted), found, notes, scene.viewpoint, by_hand, dialect
            )
            return b"".join(piece.encode() for piece in FORMATS[name].pieces(work))

        return make

    def section() -> str:
        return section_text(result.table_fit, account())

    dialect = state.get(choices.SQL_DIALECT)
    with st.popover("Download", icon=":material/download:", key=f"downloads-{st.session_state.get('downloads', 0)}"):
        wants_a_picture = st.button("A picture, as SVG or PNG…", width="stretch", on_click=queued(_close))
        with st.container(horizontal=True, gap="xsmall"):
            for name, table_of in tables_of(scene.fitted, account).items():
                csv = partial(_as_csv, table_of)
                st.download_button(
                    f"{name.capitalize()} (CSV)", csv, f"{name}.csv", "text/csv", on_click="ignore", width="stretch"
                )
        st.download_button(
            "Method and results, for a paper", section, "section.txt", "text/plain", on_click="ignore", width="stretch"
        )
        for name, output in FORMATS.items():
            with st.container(horizontal=True, gap="xsmall"):
                st.download_button(
                    output.title, maker(name), output.file_name, output.mime, on_click="ignore", width="stretch"
                )
                if name == "sql":
                    titles = {key: entry.title for key, entry in DIALECTS.items()}
                    state.choose("SQL dialect", choices.SQL_DIALECT, titles, label_visibility="collapsed", width=140)
        st.download_button(
            "The table itself", table.source.contents, table.source.file_name, on_click="ignore", width="stretch"
        )
    return wants_a_picture


def _close() -> None:
    """A new key closes the list, which would otherwise stay open over the dialog."""
    st.session_state["downloads"] = st.session_state.get("downloads", 0) + 1


def _as_csv(table_of: Callable[[], pd.DataFrame]) -> str:
    return "".join(csv_pieces(table_of()))
