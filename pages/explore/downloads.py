"""The downloads. Each is made only when it is asked for."""

import copy
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import PurePath
from typing import Any

import pandas as pd
import streamlit as st

from calr_core.analysis.adjusting import BY_HAND
from calr_core.analysis.changes.account import Account
from calr_core.export import analysis
from calr_core.export.formats import FORMATS, Work
from calr_core.export.paper import section_text, tables_of
from calr_core.export.rows import csv_pieces
from calr_core.export.sql import DIALECTS
from calr_core.figures.scene import Scene
from calr_core.model.calf import in_users_units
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

    settings = _choices_in_force(result)

    def whole_analysis() -> bytes:
        source = table.source
        solved, shown = (in_users_units(each.model_for_files) for each in (result.fitted, scene.fitted))
        is_by_hand = BY_HAND in scene.fitted.notes
        models = (solved, shown) if is_by_hand else (shown, None)
        return analysis.packed(analysis.Analysis(source.file_name, source.about, source.contents(), settings, *models))

    dialect = state.get(choices.SQL_DIALECT)
    with st.popover("Download", icon=":material/download:", key=f"downloads-{st.session_state.get('downloads', 0)}"):
        wants_a_picture = st.button("A picture, as SVG or PNG…", width="stretch", on_click=queued(_close))
        name = PurePath(table.source.file_name).stem + analysis.SUFFIX
        title = "The whole analysis, to reopen (it holds the rows)"
        st.download_button(title, whole_analysis, name, "application/octet-stream", on_click="ignore", width="stretch")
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


def _choices_in_force(result: RequestedFit) -> dict[str, Any]:
    """The app's own guesses are spelt out too, since a later release may guess otherwise."""
    request = result.request
    guessed: list[tuple[choices.Choice[Any], Any]] = [
        (choices.TARGET_COLUMN, request.roles.target),
        (choices.FEATURES, list(request.features)),
        (choices.FAMILY, request.params["family"]),
        (choices.ARMS, list(request.params["arms"] or ())),
    ]
    made = state.made() | {choice.link: value for choice, value in guessed if value}
    return copy.deepcopy({link: value for link, value in made.items() if link != choices.SOURCE.link})


def _close() -> None:
    """A new key closes the list, which would otherwise stay open over the dialog."""
    st.session_state["downloads"] = st.session_state.get("downloads", 0) + 1


def _as_csv(table_of: Callable[[], pd.DataFrame]) -> str:
    return "".join(csv_pieces(table_of()))
