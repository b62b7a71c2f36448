"""A file that the visitor opens: a table, a saved analysis, or a model alone."""

import os
import re
from collections.abc import Hashable
from dataclasses import dataclass
from pathlib import Path

import streamlit as st

from calr_core.commands.app import OPENING_FILE
from calr_core.errors import CALRError
from calr_core.export import analysis
from calr_core.model import CALF
from calr_core.tables.read import bytes_of
from demo_data.catalogue import DEMOS
from pages.visitor import caches, choices, source, state
from pages.visitor.entries import queued
from pages.widgets import text

MODEL_FILE = re.compile(rb'(?s)[^{]{0,8}\{.{0,2000}"format"\s*:\s*"calr-model"')
REOPENED_KEPT = 4


@dataclass(frozen=True)
class Loaded:
    """A model that came without its table."""

    name: str
    model: CALF


def begin() -> None:
    """On a visitor's first run, open the file that the command named. A link to a demo comes before it."""
    wanted = state.get(choices.SOURCE.or_else(""))
    if "opened" not in st.session_state:
        st.session_state["opened"] = True
        path = os.environ.get(OPENING_FILE)
        if path and wanted not in DEMOS:
            take(Path(path).name, bytes_of(path))
    source.notice_if_lost(wanted)


def take(name: str, data: bytes) -> None:
    """If a saved file cannot be opened, the page stays as it is, with the reason above it."""
    st.session_state.pop("open refusal", None)
    try:
        if analysis.is_an_analysis(name, data):
            _reopen(analysis.unpacked(data))
        elif MODEL_FILE.match(data):
            load_model(name, data)
            state.put(choices.PREDICT_SECTION, None)
            st.session_state["go to"] = "Predict"
        else:
            source.add_own(name, data)
    except CALRError as error:
        st.session_state["open refusal"] = f"{name} was not opened, and your work is as it was. {error}"


def load_model(name: str, data: bytes) -> None:
    st.session_state["saved model"] = Loaded(name, CALF.from_json(data))
    state.reset(choices.Change.MODEL)


def _reopen(saved: analysis.Analysis) -> None:
    """Its choices are checked when they are used, as those of any link are."""
    source.add_own(saved.file_name, saved.table, saved.about)
    st.session_state["choices"] = saved.choices | {choices.SOURCE.link: state.get(choices.SOURCE)}
    st.session_state["reopening"] = saved._replace(table=b"")
    st.session_state.pop("saved model", None)


def note_the_fit(name: Hashable) -> None:
    """``name`` is that of the fit that the sidebar asks for. An analysis that was just opened has its saved models."""
    saved = st.session_state.pop("reopening", None)
    if saved is not None:
        caches.cache("reopened").keep(name, saved, REOPENED_KEPT)
        st.session_state["start afresh"] = name


def say_if_refused() -> None:
    with st.container():
        if refusal := st.session_state.get("open refusal"):
            with st.container(horizontal=True, vertical_alignment="center"):
                st.error(text.literal(refusal))
                st.button("Close", on_click=queued(st.session_state.pop, "open refusal", None))
