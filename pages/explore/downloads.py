"""The downloads. Each is made only when it is asked for."""

from collections.abc import Callable
from functools import partial

import streamlit as st

from calr_core.analysis.verdict.assessment import Assessment
from calr_core.analysis.verdict.refits import FoldRefits
from calr_core.export.formats import FORMATS, Work
from calr_core.export.sql import DIALECTS
from calr_core.figures.scene import Scene
from pages.visitor import caches, choices, state
from pages.work.fits import RequestedFit
from pages.work.waiting import in_turn


def show(result: RequestedFit, scene: Scene) -> None:
    table = result.request.table
    verdicts = caches.cache("verdict", result.shared)
    by_hand = None if scene.fitted is result.fitted else scene.fitted

    def maker(name: str) -> Callable[[], bytes]:
        def make() -> bytes:
            found = verdicts.get(result.key)
            if name == "report" and found is None:
                found = in_turn(
                    verdicts, result.key, partial(Assessment, FoldRefits(result.fitted, result.fitted.recipe))
                )
            reading = table.with_text() if name == "rows" else table.reading
            assert reading is not None
            notes = [*filter(None, [table.source.about]), *table.account.notes, *result.table_fit.notes]
            file = table.source.file_name, table.options, reading
            work = Work(*file, result.table_fit, found, notes, scene.viewpoint, by_hand, dialect)
            return b"".join(piece.encode() for piece in FORMATS[name].pieces(work))

        return make

    dialect = state.get(choices.SQL_DIALECT)
    with st.popover("Download", icon=":material/download:"):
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
