"""Controls that overrule the reader's guesses."""

from typing import Any

import streamlit as st

from calr_core.model.columns import KINDS
from calr_core.tables.options import DELIMITERS
from pages.shared import state
from pages.shared.source import ENCODINGS, Table

# Reading the file anew can change every column, and with them the choices that name columns.
STALE = (*state.OF_TARGET, "target")


def show(table: Table) -> None:
    lists: list[tuple[str, str, dict[Any, str]]] = [
        ("Decimal mark", "decimal", {".": "Point: 1,234.5", ",": "Comma: 1.234,5"}),
        ("03/04/2020 means", "day_first", {True: "3 April", False: "March 4"}),
    ]
    if table.account.sheets:
        lists.insert(0, ("Sheet", "sheet", {name: name for name in table.account.sheets}))
    elif table.account.facts.get("Format") != "Parquet":
        lists.append(("Delimiter", "delimiter", {name: name.capitalize() for name in DELIMITERS}))
        lists.append(("Encoding", "encoding", {name: name for name in ENCODINGS}))
    places = iter([place for _ in range(2) for place in st.columns(3, vertical_alignment="bottom")])
    for label, name, options in lists:
        with next(places):
            stale = () if name in ("decimal", "day_first") else STALE
            state.choose(label, f"read.{name}", {None: "Detect"} | options, None, stale, placeholder="Detect")
    tie = state.bound("read.header_row", None, state.between(0, 10**7, whole=True), STALE)
    next(places).number_input("Header row (0: none)", 0, 10**7, None, placeholder="Detect", **tie)
    about = "Use each predictor's median or commonest level, instead of dropping the row."
    next(places).toggle("Fill gaps", help=about, **state.bound("fill", False, state.is_flag, state.OF_PREDICTORS))
    if table.reading is not None:
        _kind_controls(table, list(table.reading.table.columns))


def _kind_controls(table: Table, names: list[str]) -> None:
    kinds = dict(table.options.kinds or {})
    for place, kind in zip(st.columns(len(KINDS)), KINDS, strict=True):

        def change(kind: str = kind) -> None:
            others = {name: other for name, other in kinds.items() if other != kind}
            state.put(
                "read.kinds", others | dict.fromkeys(st.session_state[f"widget-as.{kind}"], kind), state.OF_TARGET
            )

        tie = state.driven(f"as.{kind}", [name for name in names if kinds.get(name) == kind], change)
        place.multiselect(f"Read as a {kind}", names, placeholder="Detect", **tie)
