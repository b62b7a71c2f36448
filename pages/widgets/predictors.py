"""Choosing the predictors: in the sidebar for a few columns, and in a dialog for many."""

from functools import partial

import streamlit as st

from pages.visitor import choices, entries, state
from pages.visitor.entries import queued
from pages.widgets import text

# With more columns than this, the sidebar's box is too small to choose in.
FEW_COLUMNS = 20


def control(columns: list[str], usual: list[str]) -> list[str]:
    """Returns the chosen ones of the ``columns``."""
    choice = choices.FEATURES.within(choices.some_of(columns)).or_else(usual)
    chosen = state.get(choice)
    if len(columns) <= FEW_COLUMNS:
        about = "The columns that the areas and planes may use."
        return st.multiselect(f"Predictors ({len(chosen)})", columns, help=about, **state.bound(choice).as_default)
    if st.button(f"Predictors: {len(chosen)} of {len(columns)}", icon=":material/checklist:", width="stretch"):
        _tick(chosen)
        _dialog(columns, usual)
    return chosen


@st.dialog("Choose the predictors", width="large")
def _dialog(columns: list[str], usual: list[str]) -> None:
    """Only this dialog reruns on a click, so nothing is fitted until the choice is made."""
    entries.take()
    ticked = st.session_state["ticked"]
    with st.container(horizontal=True, vertical_alignment="center"):
        sought = st.text_input("Find", placeholder="Find a column", label_visibility="collapsed", width=240)
        st.button("The usual ones", on_click=queued(_tick, usual))
        strongest = [name for name in st.session_state.get("strongest", ()) if name in columns]
        if strongest:
            st.button(f"The {len(strongest)} that matter most", on_click=queued(_tick, strongest))
        st.button("None", on_click=queued(_tick, []))
        if st.button(f"Fit with {len(ticked)}", type="primary", disabled=not ticked):
            state.put(choices.FEATURES, [name for name in columns if name in ticked])
            st.rerun()
    shown = [name for name in columns if sought.casefold() in name.casefold()]
    hidden = [name for name in ticked if name not in shown]
    binding = state.driven("ticked", [name for name in shown if name in ticked], partial(_tick, also=hidden))
    st.pills(
        "Columns",
        shown,
        selection_mode="multi",
        format_func=text.literal,
        label_visibility="collapsed",
        **binding.as_default,
    )


def _tick(names: list[str], also: list[str] | None = None) -> None:
    st.session_state["ticked"] = [*names, *(also or ())]
