"""The page's link, which holds the choices, and the browser's history of them."""

import copy
import json
import secrets
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl, urlencode

import streamlit as st

from pages.visitor import caches, choices, state

SCRIPT = Path(__file__).with_name("link.js").read_text(encoding="utf-8")
OWN = "own-"
VIEWS_KEPT = 200
# In a link: the areas had been adjusted by hand.
ADJUSTED = "adjusted"


def begin() -> None:
    """On a visitor's first run, take the choices from the link."""
    if "choices" not in st.session_state:
        _restore(st.query_params.to_dict())
        if ADJUSTED in st.query_params:
            st.session_state["lost adjustment"] = copy.deepcopy(state.made())


def publish(page: str, is_adjusted: bool) -> None:
    """Hand the link to the browser. Each change is a step that Back undoes."""
    session = st.session_state
    query = urlencode(_link())
    if query != session.get("link", query):
        session["link steps"] = session.get("link steps", 0) + 1
    session["link"] = query
    if is_adjusted:
        # This is no step of its own, since Back cannot undo an adjustment.
        query = urlencode(_link() | {ADJUSTED: "true"})

    def went_back() -> None:
        session["link heard"], address = session["history"]["back"]
        _restore(dict(parse_qsl(address)))
        del session["link"]

    data = {"query": query, "page": page, "step": session.get("link steps", 0), "heard": session.get("link heard", 0)}
    st.components.v2.component("calr_link", js=SCRIPT)(key="history", data=data, height=0, on_back_change=went_back)


def _link() -> dict[str, str]:
    """A visitor's own table cannot travel, and its columns' names are private. Its link only names the view."""
    made = state.made()
    table = state.get(choices.SOURCE)
    if not table.startswith(OWN):
        return {name: _encoded(value) for name, value in made.items()}
    if made != caches.cache("views").get(st.session_state.get("view")):
        st.session_state["view"] = secrets.token_hex(3)
    caches.cache("views").keep(st.session_state["view"], copy.deepcopy(made), VIEWS_KEPT)
    lesson = {name: _encoded(value) for name, value in made.items() if name.partition(".")[0] in choices.OF_LEARN}
    return {"table": table, "view": st.session_state["view"]} | lesson


def _restore(link: Mapping[str, str]) -> None:
    st.session_state["view"] = link.get("view")
    view = caches.cache("views").get(link.get("view"))
    decoded = {name: _decoded(text) for name, text in link.items() if name not in ("view", ADJUSTED)}
    st.session_state["choices"] = copy.deepcopy(view) if view and view["table"] == link.get("table") else decoded


def _encoded(value: Any) -> str:
    return value if isinstance(value, str) and _decoded(value) == value else json.dumps(value, separators=(",", ":"))


def _decoded(text: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return text
