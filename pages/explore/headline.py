"""What stands above the pictures: the target, and the verdict."""

from functools import partial
from typing import Any

import streamlit as st

from calr_core.analysis.verdict.assessment import Assessment
from calr_core.export.markup import by_hand_html
from calr_core.solvers.settings import FAMILY_TITLES
from calr_core.text.names import listing
from pages.visitor import choices, state
from pages.visitor.source import Table
from pages.widgets import sidebar, text, verdict
from pages.widgets.sidebar import Request
from pages.work.by_hand import Board

# So many letters of columns' names fit beside the title. The other columns go into a list.
TARGET_LETTERS = 74
# A button's padding is as wide as so many letters.
PADDING_LETTERS = 4
LOOK_FOR_WIDTH = 195
LOOK_FOR_LETTERS = 22


def show_title(request: Request) -> None:
    """The table's name, and the target, its family and what to look for, which one click changes."""
    source = request.table.source
    solver = request.params["solver"]
    text.title(source.title, source.about)
    if request.roles.target is not None:
        suited = request.table.families(request.roles.target, request.roles.per)
        families = [family for family in FAMILY_TITLES if family in suited] if suited != ["gaussian"] else []
        taken = sum(len(FAMILY_TITLES[family]) + PADDING_LETTERS for family in families)
        treatments = sidebar.treatments(request.table, request.features, solver)
        _show_targets(request.table, request.roles.target, taken + LOOK_FOR_LETTERS * bool(treatments))
        if families:
            _show_families(families, request.params["family"])
        if treatments:
            wanted = {"": "Look for: any change"} | {name: f"Effect of: {name}" for name in treatments}
            state.choose("Look for", choices.EFFECT_OF, wanted, label_visibility="collapsed", width=LOOK_FOR_WIDTH)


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


def _show_targets(table: Table, target: str, letters_taken: int) -> None:
    """A button for each of the likeliest targets, as far as there is room, and a list of the others."""
    # A demo's description takes some of the room.
    room = TARGET_LETTERS * 2 // 3 if table.source.about else TARGET_LETTERS
    others = [name for name in table.targets if name != target]
    shown = [target]
    letters = letters_taken + len(target)
    while others:
        letters += len(others[0]) + PADDING_LETTERS
        # A list of one would take more room than a short name's button.
        if letters > room and (len(others) > 1 or len(others[0]) > 2 * PADDING_LETTERS):
            break
        shown.append(others.pop(0))

    change = partial(state.put, choices.TARGET_COLUMN)
    text.aside("Predict:", width="content")
    binding = state.driven("predict", target, change)
    in_order = [name for name in table.predictable if name in shown]
    st.pills(
        "Predict", in_order, format_func=text.literal, required=True, label_visibility="collapsed", **binding.as_default
    )
    if others:
        binding = state.driven("predict.other", None, lambda name: name and change(name))
        more = f"{len(others)} more…"
        st.selectbox(
            "Other targets", others, placeholder=more, label_visibility="collapsed", width=110, **binding.among(others)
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
