"""Controls that overrule the reader's guesses."""

from functools import partial
from typing import Any

import streamlit as st

from calr_core.model.columns import KINDS
from calr_core.tables.options import DELIMITERS
from pages.visitor import choices, state
from pages.visitor.choices import Choice
from pages.visitor.source import Table


def show(table: Table) -> None:
    lists: list[tuple[str, Choice[Any], dict[Any, str]]] = [
        ("Decimal mark", choices.DECIMAL, {".": "Point: 1,234.5", ",": "Comma: 1.234,5"}),
        ("03/04/2020 means", choices.DAY_FIRST, {True: "3 April", False: "March 4"}),
    ]
    if table.account.sheets:
        lists.insert(0, ("Sheet", choices.SHEET, {name: name for name in table.account.sheets}))
    if table.account.tables > 1:
        numbers = range(1, table.account.tables + 1)
        lists.insert(0, ("Which table", choices.WHICH_TABLE, {number: f"Table {number}" for number in numbers}))
    if "Encoding" in table.account.facts or table.reading is None:
        lists.append(("Delimiter", choices.DELIMITER, {name: name.capitalize() for name in DELIMITERS}))
        lists.append(("Encoding", choices.ENCODING, {name: name for name in choices.ENCODINGS}))
    places = iter([place for _ in range(4) for place in st.columns(3, vertical_alignment="bottom")])
    for label, choice, options in lists:
        with next(places):
            state.choose(label, choice, {None: "Detect"} | options, placeholder="Detect")
    binding = state.bound(choices.HEADER_ROW)
    next(places).number_input("Header row (0: none)", 0, 10**7, placeholder="Detect", **binding.emptiable)
    for label, choice in (("First row of data", choices.FIRST_ROW), ("Last row of data", choices.LAST_ROW)):
        next(places).number_input(label, 1, 10**7, placeholder="Detect", **state.bound(choice).emptiable)
    binding = state.bound(choices.MISSING, lambda values: "; ".join(values or ()), _values_in)
    about = "Values that mean a gap in any column, parted by semicolons or spaces."
    next(places).text_input("Values for a gap", placeholder="Detect, or as -200; M", help=about, **binding)
    about = "Use each predictor's median or commonest level, instead of dropping the row."
    next(places).toggle("Fill gaps", help=about, **state.bound(choices.FILL))
    if table.reading is not None:
        _kind_controls(table, list(table.reading.table.columns))


def _values_in(typed: str) -> list[str] | None:
    parts = typed.split(";") if ";" in typed else typed.split()
    return [part.strip().rstrip(",") for part in parts if part.strip()] or None


def _kind_controls(table: Table, names: list[str]) -> None:
    kinds = dict(table.options.kinds or {})

    def change(kind: str, chosen: list[str]) -> None:
        others = {name: other for name, other in kinds.items() if other != kind}
        state.put(choices.COLUMN_KINDS, others | dict.fromkeys(chosen, kind))

    for place, kind in zip(st.columns(len(KINDS)), KINDS, strict=True):
        binding = state.driven(f"as.{kind}", [name for name in names if kinds.get(name) == kind], partial(change, kind))
        place.multiselect(f"Read as a {kind}", names, placeholder="Detect", **binding.as_default)
