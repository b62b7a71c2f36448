"""What stands above the pictures: the target, and the verdict."""

from functools import partial
from typing import Any

import streamlit as st

from calr_core.analysis.assessment import Assessment
from calr_core.export.markup import by_hand_html
from calr_core.solvers import SOLVERS
from calr_core.text.describe import listing
from pages.visitor import choices, state
from pages.widgets import text, verdict
from pages.widgets.sidebar import Request
from pages.work.by_hand import Board

# So many letters of columns' names fit beside the title. The other columns go into a list.
TARGET_LETTERS = 62


def show_title(request: Request) -> None:
    """The table's name, any solver but the default, and the target, which one click changes."""
    source, solver, target = request.table.source, request.params["solver"], request.roles.target
    text.title(source.title, source.about if solver == "search" else f"Solver: {SOLVERS[solver].title}. {source.about}")
    if target is None:
        return
    # A demo's description takes some of the room.
    most_letters = TARGET_LETTERS * 2 // 3 if source.about else TARGET_LETTERS
    names = [name for name in request.table.targets if name != target]
    shown, letters = [target], len(target)
    while names and ((letters := letters + len(names[0]) + 4) <= most_letters or len(names) == 1):
        shown.append(names.pop(0))
    change = partial(state.put, choices.TARGET_COLUMN)
    text.aside("Predict:", width="content")
    tie = state.driven("predict", target, change)
    shown = [name for name in request.table.numeric if name in shown]
    st.pills("Predict", shown, format_func=text.literal, required=True, label_visibility="collapsed", **tie.as_default)
    if names:
        tie = state.driven("predict.other", None, lambda name: name and change(name))
        more = f"{len(names)} more…"
        st.selectbox(
            "Other targets", names, placeholder=more, label_visibility="collapsed", width=130, **tie.among(names)
        )


def show_verdict(board: Board, found: Assessment | None) -> Any:
    """Returns the verdict's place, which is filled again once the check is done."""
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall", key="verdict"):
        line = st.empty()
        with st.container(gap=None, width="content", key="verdict-actions"):
            st.page_link(st.session_state["pages"]["Check"], label="The evidence", icon=":material/fact_check:")
            if found is not None and not board.is_changed:
                _offer_to_keep_steady_areas(board, found)
    if board.is_changed:
        line.html(by_hand_html(board.now.fitted, board.solved))
    else:
        verdict.show(line, found)
    return line


def _offer_to_keep_steady_areas(board: Board, found: Assessment) -> None:
    steady = [number for number in range(1, len(found.fitted.model.functions)) if number not in found.doubtful]
    if not steady or not found.doubtful:
        return

    def keep() -> None:
        board.change(lambda regions: tuple(regions[number - 1] for number in steady))
        state.put(choices.HIGHLIGHT, None)
        state.put(choices.ADJUSTING, True)

    about = f"Remove the faint areas, and keep {listing(list(map(str, steady)))}. Undo brings them back."
    st.button("Keep what held", on_click=keep, help=about, type="tertiary", icon=":material/filter_alt:")
