"""Controls that overrule the reader's guesses."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import streamlit as st

from calr_core.model.columns import KINDS
from calr_core.tables.options import DELIMITERS, Account
from pages.visitor import choices, state
from pages.visitor.choices import Choice
from pages.visitor.source import Table


def show(table: Table) -> None:
    places = for_a_file(choices.FOR_TABLE, table.account, was_read=table.reading is not None)
    about = "Use each predictor's median or commonest level, instead of dropping the row."
    next(places).toggle("Fill gaps", help=about, **state.bound(choices.FILL))
    if table.reading is not None:
        _kind_controls(table, list(table.reading.table.columns))


def for_a_file(own: Mapping[str, Choice[Any]], account: Account, was_read: bool) -> Iterator[Any]:
    """The controls that any file has. Returns the places that are left beside them."""
    lists: list[tuple[str, Choice[Any], dict[Any, str]]] = [
        ("Decimal mark", own["decimal"], {".": "Point: 1,234.5", ",": "Comma: 1.234,5"}),
        ("03/04/2020 means", own["day_first"], {True: "3 April", False: "March 4"}),
    ]
    if account.sheets:
        lists.insert(0, ("Sheet", own["sheet"], {name: name for name in account.sheets}))
    if account.tables > 1:
        numbers = range(1, account.tables + 1)
        lists.insert(0, ("Which table", own["table"], {number: f"Table {number}" for number in numbers}))
    if "Encoding" in account.facts or not was_read:
        lists.append(("Delimiter", own["delimiter"], {name: name.capitalize() for name in DELIMITERS}))
        lists.append(("Encoding", own["encoding"], {name: name for name in choices.ENCODINGS}))
    places = iter([place for _ in range(4) for place in st.columns(3, vertical_alignment="bottom")])
    for label, choice, options in lists:
        with next(places):
            state.choose(label, choice, {None: "Detect"} | options, placeholder="Detect")
    rows = {"header_row": "Header row (0: none)", "first_row": "First row of data", "last_row": "Last row of data"}
    for name, label in rows.items():
        least = 0 if name == "header_row" else 1
        next(places).number_input(label, least, 10**7, placeholder="Detect", **state.bound(own[name]).emptiable)
    binding = state.bound(own["missing"], lambda values: "; ".join(values or ()), _values_in)
    about = "Values that mean a gap in any column, parted by semicolons or spaces."
    next(places).text_input("Values for a gap", placeholder="Detect, or as -200; M", help=about, **binding)
    return places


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
