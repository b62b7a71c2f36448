"""The best area that was turned down: its rule, its reason, and the button that lets it in."""

from functools import partial
from html import escape

import streamlit as st

from calr_core.analysis.guidance.next_area import NextArea
from pages.visitor import choices, state

LONGEST_RULE = 90


def show(ghost: NextArea) -> None:
    rule = ghost.where
    where = rule if len(rule) <= LONGEST_RULE else "an area with a long rule"
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall", key="ghost"):
        words = f"Turned down: {where}, because {ghost.reason}."
        st.html(f'<div class="calr-quiet"><span class="calr-ghost"></span>{escape(words)}</div>', width="content")
        st.button(f"Show it, with {ghost.settings_text}", on_click=partial(_take, ghost))


def _take(ghost: NextArea) -> None:
    for name, value in ghost.changes.items():
        state.put(choices.AREAS if name == "n_areas" else choices.FOR_OPTION[name], value)
