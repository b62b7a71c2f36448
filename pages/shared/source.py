"""Where the table comes from: a demo, or one of the visitor's own, and how it is read."""

import hashlib
import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import streamlit as st

from calr_core.commands.app import OPENING_FILE
from calr_core.errors import CALRError
from calr_core.model import CALF
from calr_core.model.columns import KINDS
from calr_core.tables import limits
from calr_core.tables.options import DELIMITERS, Account, ReadOptions
from calr_core.tables.read import Reading, bytes_of, read
from demo_data.catalogue import DEMOS
from demo_data.make import FOLDER
from pages.shared import state

FIRST_DEMO = "paper_example"
OWN_TABLES_KEPT = 2
ENCODINGS = ("utf-8", "utf-16", "cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp932", "gb18030", "cp949", "big5")


@dataclass(frozen=True, eq=False)
class Source:
    key: str
    title: str
    file_name: str
    about: str = ""
    data: bytes | None = None
    truth: CALF | None = None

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


def sources() -> dict[str, Source]:
    if "opened" not in st.session_state:
        st.session_state["opened"] = True
        if (path := os.environ.get(OPENING_FILE)) and not state.get("table", "", state.one_of(DEMOS)):
            add_own(Path(path).name, bytes_of(path))
    demos = {key: Source(key, demo.title, f"{key}.csv", demo.about, truth=demo.truth) for key, demo in DEMOS.items()}
    return {source.key: source for source in reversed(state.cache("own tables").values())} | demos


def add_own(file_name: str, data: bytes, about: str = "", truth: CALF | None = None) -> None:
    """Keep a visitor's table and choose it. It is known by its contents, so a namesake replaces it."""
    key = f"own-{hashlib.sha256(file_name.encode(errors='replace') + data).hexdigest()[:16]}"
    state.cache("own tables").pop(file_name, None)
    state.remembered(
        "own tables", file_name, lambda: Source(key, file_name, file_name, about, data, truth), OWN_TABLES_KEPT
    )
    state.put("table", key, clearing=state.OF_TABLE)


def uploader(label: str, name: str, take: Callable[[str, bytes], None], about: str | None = None) -> None:
    """Hand a file's name and contents to ``take``. A new key then empties the box, so that it takes a namesake."""
    key = f"upload-{name}-{st.session_state.setdefault('uploads', 0)}"

    def changed() -> None:
        if upload := st.session_state.get(key):
            take(upload.name, upload.getvalue())
            st.session_state["uploads"] += 1

    st.file_uploader(label, key=key, on_change=changed, max_upload_size=limits.MOST_BYTES // 2**20, help=about)


def current_table() -> Table:
    known = sources()
    source, options = known[state.get("table", FIRST_DEMO, state.one_of(known))], read_options()
    return state.remembered("tables", (source.key, repr(options)), lambda: _read(source, options), size=2)


def read_options() -> ReadOptions:
    def are_kinds(kinds: object) -> bool:
        return isinstance(kinds, dict) and all(map(state.one_of(KINDS), kinds.values()))

    return ReadOptions(
        sheet=state.get("read.sheet", None, lambda sheet: isinstance(sheet, str)),
        encoding=state.get("read.encoding", None, state.one_of(ENCODINGS)),
        delimiter=state.get("read.delimiter", None, state.one_of(DELIMITERS)),
        decimal=state.get("read.decimal", None, state.one_of(".,")),
        day_first=state.get("read.day_first", None, state.is_flag),
        header_row=state.get("read.header_row", None, state.between(0, whole=True)),
        kinds=state.get("read.kinds", None, are_kinds),
    )


def _read(source: Source, options: ReadOptions) -> Table:
    account = Account()
    try:
        with st.spinner("Reading the table"):
            return Table(source, options, account, read(source.contents(), options, account=account))
    except CALRError as error:
        return Table(source, options, account, None, str(error))
