"""The Learn page, and the sidebar that it has in place of the usual one."""

import streamlit as st

from pages.learn import draw, lessons, sandbox, watch
from pages.visitor import choices, state

SECTIONS = {
    "watch": ("Watch it run", watch.show),
    "sandbox": ("Sandbox", sandbox.show),
    "draw": ("Draw your own", draw.show),
    "lessons": ("Lessons", lessons.show),
}


def show() -> None:
    if state.get(choices.LESSON) in lessons.LESSONS and not state.get(choices.LEARN_SECTION.or_else("")):
        state.put(choices.LEARN_SECTION, "lessons")
    with st.container(horizontal=True, vertical_alignment="center"):
        st.html('<div class="calr-title"><h1>Learn</h1></div>', width="content")
        section = state.tabs(choices.LEARN_SECTION, {key: title for key, (title, _) in SECTIONS.items()})
    with st.container():
        SECTIONS[section][1]()
