"""Where the table comes from: a demo, or one of the visitor's own, and how it is read."""

import hashlib
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import pandas as pd
import streamlit as st

from calr_core.analysis.guidance.family import families_for
from calr_core.cached import cached_property
from calr_core.errors import CALRError
from calr_core.model import CALF
from calr_core.tables import limits
from calr_core.tables.design.defaults import (
    is_a_row_number,
    likely_targets,
    numeric_columns,
    possible_targets,
    unusable_columns,
)
from calr_core.tables.design.subjects import repeated_subjects
from calr_core.tables.options import Account, ReadOptions
from calr_core.tables.read import Reading, read
from demo_data.catalogue import DEMOS
from demo_data.make import FOLDER
from pages.visitor import caches, choices, state
from pages.visitor.entries import queued
from pages.visitor.link import OWN

OWN_TABLES_KEPT = 2
LOST = (
    "Your uploaded table is gone: a reload or a link cannot keep it. This is a demo; upload the file again. "
    "To keep your work, download the whole analysis."
)
ADJUSTMENT_LOST = (
    "The areas that you adjusted by hand are gone: a reload or a link cannot keep them. These are the solver's."
)


@dataclass(frozen=True, eq=False)
class Source:
    """``held_back`` are columns that are no predictors at first, for a class to reveal. ``target`` is a demo's own."""

    key: str
    title: str
    file_name: str
    about: str = ""
    data: bytes | None = None
    truth: CALF | None = None
    held_back: tuple[str, ...] = ()
    target: str | None = None

    def contents(self) -> bytes:
        return (FOLDER / self.file_name).read_bytes() if self.data is None else self.data


@dataclass(frozen=True, eq=False)
class Table:
    """A source as read with some options. ``reading`` is None when it could not be, and ``error`` says why."""

    source: Source
    options: ReadOptions
    account: Account
    reading: Reading | None
    error: str = ""

    @property
    def key(self) -> tuple[str, str]:
        return self.source.key, repr(self.options)

    @property
    def is_demo(self) -> bool:
        return self.source.data is None

    @property
    def frame(self) -> pd.DataFrame:
        if self.reading is None:
            raise CALRError(self.error)
        return self.reading.table

    @cached_property
    def numeric(self) -> list[str]:
        return numeric_columns(self.frame) if self.reading else []

    @cached_property
    def predictable(self) -> list[str]:
        """The numeric and the yes/no columns, in the table's order."""
        return possible_targets(self.frame) if self.reading else []

    @cached_property
    def targets(self) -> list[str]:
        """The same, with the guess that the app opens with first."""
        try:
            return sorted(likely_targets(self.frame), key=lambda name: name != self.source.target)
        except CALRError:
            return self.predictable[::-1]

    @cached_property
    def offered_targets(self) -> list[str]:
        """Less the columns that only number the rows."""
        return [name for name in self.predictable if not is_a_row_number(name, self.frame[name])]

    def left_out(self, target: str, fill: bool) -> dict[str, str]:
        key = self.key, target, fill
        return caches.remembered("left out", key, lambda: unusable_columns(self.frame, target, fill), 4, self.is_demo)

    def families(self, target: str, per: str | None) -> list[str]:
        key = self.key, target, per
        return caches.remembered("families", key, lambda: families_for(self.frame, target, per), 4, self.is_demo)

    def repeated_subjects(self, target: str | None) -> str | None:
        key = self.key, target
        return caches.remembered("subjects", key, lambda: repeated_subjects(self.frame, target), 4, self.is_demo)

    def with_text(self) -> Reading:
        """Read again with the cells as they were written, which only a download needs."""
        return read(self.source.contents(), self.options, keep_text=True)


def notice_if_lost(wanted: str) -> None:
    """Notice if the table that a link ``wanted`` is an upload that is no longer here."""
    if wanted.startswith(OWN) and wanted not in sources():
        state.put(choices.SOURCE, state.get(choices.SOURCE) if state.get(choices.SOURCE) != wanted else None)
        st.session_state["lost while on"] = state.get(choices.SOURCE)


def say_if_lost() -> None:
    with st.container():
        if st.session_state.get("lost while on") == state.get(choices.SOURCE):
            st.warning(
                LOST if current_table().is_demo else LOST.replace("a demo", "the file that the app started with")
            )
        else:
            st.session_state.pop("lost while on", None)
            if st.session_state.get("lost adjustment") == state.made():
                st.warning(ADJUSTMENT_LOST)


def sources() -> dict[str, Source]:
    demos = {
        key: Source(key, d.title, f"{key}.csv", d.about, None, d.truth, d.held_back, d.target)
        for key, d in DEMOS.items()
    }
    return {source.key: source for source in reversed(caches.cache("own tables").values())} | demos


def add_own(file_name: str, data: bytes, about: str = "", truth: CALF | None = None) -> None:
    """Keep a visitor's table and choose it. It is known by its contents, so a namesake replaces it."""
    key = OWN + hashlib.sha256(file_name.encode(errors="replace") + data).hexdigest()[:16]
    caches.cache("own tables").keep(file_name, Source(key, file_name, file_name, about, data, truth), OWN_TABLES_KEPT)
    state.put(choices.SOURCE, key)


def uploader(label: str, name: str, take: Callable[[str, bytes], None], about: str | None = None) -> None:
    """Hand a file's name and contents to ``take``. A new key then empties the box, so that it takes a namesake."""
    key = f"upload-{name}-{st.session_state.setdefault('uploads', 0)}"

    def changed() -> None:
        upload = st.session_state.get(key)
        # A second click can report the change again, when Streamlit has only a marker left of the released file.
        if upload and hasattr(upload, "getvalue"):
            take(upload.name, upload.getvalue())
            st.session_state["uploads"] += 1
            _release(upload.file_id)

    st.file_uploader(label, key=key, on_change=queued(changed), max_upload_size=limits.MOST_BYTES // 2**20, help=about)


def _release(file_id: str) -> None:
    """Streamlit would keep its own copy of every upload until the visitor leaves. It has no public way to drop one."""
    with suppress(ImportError, AttributeError, TypeError):
        from streamlit.runtime.scriptrunner import get_script_run_ctx

        context = get_script_run_ctx()
        if context is not None:
            context.uploaded_file_mgr.remove_file(context.session_id, file_id)  # type: ignore[attr-defined]


def current_table() -> Table:
    known = sources()
    source = known[state.get(choices.SOURCE.within(choices.one_of(known)))]
    try:
        options = read_options()
    except CALRError as error:
        # The Data page must still show its controls, so that the visitor can mend what they entered.
        return Table(source, ReadOptions(), Account(), None, str(error))
    return caches.remembered(
        "tables", (source.key, repr(options)), lambda: _read(source, options), 2, source.data is None
    )


def read_options(overrides: Mapping[str, choices.Choice[Any]] = choices.FOR_TABLE) -> ReadOptions:
    return ReadOptions(**{name: state.get(choice) for name, choice in overrides.items()})


def _read(source: Source, options: ReadOptions) -> Table:
    account = Account()
    try:
        with st.spinner("Reading the table"):
            return Table(source, options, account, read(source.contents(), options, account=account))
    except CALRError as error:
        return Table(source, options, account, None, str(error))
