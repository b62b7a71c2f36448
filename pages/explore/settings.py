"""The settings that differ from their defaults, by the title. One click takes each away."""

import streamlit as st

from calr_core.text.settings import changed_settings
from pages.visitor import choices, state
from pages.visitor.entries import queued
from pages.widgets import text
from pages.widgets.sidebar import Request

LONGEST = 60
CHOICES = choices.FOR_OPTION | {
    "solver": choices.SOLVER,
    "n_areas": choices.AREAS,
    "groups": choices.GROUPS,
    "time": choices.TIME,
    "weights": choices.WEIGHTS,
    "per": choices.PER,
    "calendar": choices.CALENDAR,
    "fill": choices.FILL,
    "drop_wild": choices.DROP_WILD,
    "sample": choices.SAMPLE,
}


def show(request: Request) -> None:
    changed = changed_settings(request.params) | request.roles.in_words
    # The question's own line shows these.
    changed.pop("max_areas", None)
    if list(request.params.get("known_edges") or ()) == [state.get(choices.CHANGE_AT)]:
        del changed["known_edges"]
    if not changed:
        return
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall", key="settings"):
        for name, words in changed.items():
            label = text.literal(words if len(words) <= LONGEST else words[: LONGEST - 1] + "…")
            about = "Go back to the default."
            st.button(
                label, f"unset-{name}", about, queued(_unset, name), icon=":material/close:", icon_position="right"
            )


def _unset(name: str) -> None:
    state.put(CHOICES[name], None)
    if name == "edges":
        state.put(choices.BOXES, None)
