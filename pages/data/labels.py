"""Giving a column a name and a unit of one's own."""

from functools import partial

import streamlit as st

from calr_core.text.units import Label
from pages.visitor import choices, state
from pages.visitor.choices import Choice
from pages.widgets import text
from pages.widgets.sidebar import Request

LONGEST_NAME = 80
LONGEST_UNIT = 24


def show(request: Request) -> None:
    text.heading("Names and units", "They reach the sentences, the axes and the downloads.")
    columns = list(request.table.frame)
    picker, naming, measuring = st.columns([2, 3, 2])
    with picker:
        first = request.roles.target or columns[0]
        column = state.choose("Column", choices.LABELLED.or_else(first), {name: name for name in columns})
    usual = Label.of(column)
    with naming:
        _box("Its name", choices.NAMES, column, columns.index(column), column, LONGEST_NAME)
    with measuring:
        _box("Its unit", choices.UNITS_OF, column, columns.index(column), usual.unit or "None", LONGEST_UNIT)
    for own, name in state.get(choices.NAMES).items():
        if own in columns and name != own and own not in request.labels.names:
            st.warning(text.literal(f"Another column is called {name!r}, so {own!r} keeps its own name."))


def _box(title: str, choice: Choice[dict[str, str]], column: str, position: int, usual: str, longest: int) -> None:
    binding = state.driven(
        f"{choice.link}.{position}", state.get(choice).get(column, ""), partial(_put, choice, column)
    )
    st.text_input(title, placeholder=usual, max_chars=longest, **binding)


def _put(choice: Choice[dict[str, str]], column: str, words: str) -> None:
    entries = state.get(choice) | {column: words}
    state.put(choice, {name: entry for name, entry in entries.items() if entry.strip()} or None)
