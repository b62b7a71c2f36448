"""What stands above the pictures: the target, and the verdict."""

from functools import partial
from typing import Any

import streamlit as st

from calr_core.analysis.adjusting import AS_SAVED
from calr_core.analysis.guidance.family import is_an_amount
from calr_core.analysis.verdict.assessment import Assessment
from calr_core.export.markup import by_hand_html
from calr_core.model.families import GAUSSIAN, POISSON
from calr_core.solvers.settings import FAMILY_TITLES
from calr_core.text.names import listing
from pages.explore import question
from pages.visitor import choices, state
from pages.visitor.entries import queued
from pages.widgets import text, verdict
from pages.widgets.sidebar import Request
from pages.work.by_hand import Board


def show_title(request: Request) -> None:
    """The table's name, and the target, its family and what to look for."""
    table = request.table
    target = request.roles.target
    text.title(table.source.title, table.source.about)
    if target is None:
        return
    targets = [name for name in table.predictable if name in (target, *table.offered_targets)]
    _choose("Predict", choices.TARGET_COLUMN.or_else(target), {name: f"Predict: {name}" for name in targets}, target)

    family = request.params["family"]
    suited = table.families(target, request.roles.per)
    if request.roles.per is None and family != POISSON.name and is_an_amount(target, table.frame[target]):
        suited = [each for each in suited if each != POISSON.name]
    if suited != [GAUSSIAN.name]:
        _show_families([each for each in FAMILY_TITLES if each in suited], family)
    question.show_choice(request)


def _choose(label: str, choice: choices.Choice[str], options: dict[str, str], now: str) -> None:
    width = text.width_of_a_list(options[now])
    state.choose(label, choice, options, label_visibility="collapsed", width=width)


def _show_families(families: list[str], family: str) -> None:
    text.aside("as", width="content")
    binding = state.driven("family", family, partial(state.put, choices.FAMILY))
    st.segmented_control(
        "Family",
        families,
        format_func=FAMILY_TITLES.__getitem__,
        required=True,
        label_visibility="collapsed",
        **binding.as_default,
    )


def show_verdict(board: Board, found: Assessment | None) -> Any:
    """Returns the verdict's place, which is filled again once the check is done."""
    with st.container(horizontal=True, vertical_alignment="top", gap="xsmall", key="verdict"):
        line = st.empty()
        with st.container(gap=None, width="content", key="verdict-actions"):
            st.page_link(st.session_state["pages"]["Check"], label="More evidence", icon=":material/fact_check:")
    if AS_SAVED in board.now.fitted.notes:
        with line.container(horizontal=True, vertical_alignment="center", gap="xsmall", key="remark-saved"):
            text.aside(AS_SAVED)
            st.button("Fit again", on_click=queued(board.reset))
    elif board.is_changed:
        line.html(by_hand_html(board.now.fitted, board.solved))
    else:
        verdict.show(line, found)
    if board.is_offering:
        with st.container(horizontal=True, vertical_alignment="center", gap="xsmall", key="remark-adjusted"):
            text.aside("These are the solver's areas. You adjusted them by hand under other settings.")
            st.button("Put mine back", on_click=queued(board.undo))
    elif board.refusal and not state.get(choices.ADJUSTING):
        st.error(text.literal(board.refusal))
    return line


def offer_to_keep_steady_areas(board: Board, found: Assessment) -> None:
    steady = [number for number in range(1, len(found.fitted.model.functions)) if number not in found.doubtful]
    if not steady or not found.doubtful:
        return

    def keep() -> None:
        board.change(lambda regions: tuple(regions[number - 1] for number in steady))
        state.put(choices.HIGHLIGHT, None)
        state.put(choices.ADJUSTING, True)

    about = f"Remove the faint areas, and keep {listing(list(map(str, steady)))}. Undo brings them back."
    st.button("Keep what held", on_click=queued(keep), help=about, type="tertiary", icon=":material/filter_alt:")
