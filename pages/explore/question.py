"""The choice of what to look for, and the line of controls that a planned question needs."""

from functools import partial

import streamlit as st

from calr_core.analysis.intervals.effects import MOST_LEVELS
from calr_core.model.columns import Column, Predictor, as_numbers, kind_of
from calr_core.text.names import value_text
from pages.visitor import choices, question, state
from pages.visitor.entries import queued
from pages.widgets import text
from pages.widgets.sidebar import Request

EDGES = choices.FOR_OPTION["known_edges"]
ANY = ""
AT = "at:"
OF = "of:"


def show_choice(request: Request) -> None:
    asked = request.table, request.features, request.params["solver"]
    options = {ANY: "Look for: any change"}
    options |= {AT + name: f"A given place: {name}" for name in question.places(*asked)}
    options |= {OF + name: f"Effect of: {name}" for name in question.treatments(*asked)}
    if len(options) == 1:
        return
    place = question.place_column(*asked)
    now = OF + request.params["effect_of"] if request.params["effect_of"] else AT + place if place else ANY
    binding = state.driven("look-for", now, partial(_ask, place)).among(list(options))
    width = text.width_of_a_list(options[now])
    st.selectbox(
        "Look for",
        options,
        format_func=lambda key: options.get(key, ""),
        label_visibility="collapsed",
        width=width,
        **binding,
    )


def _ask(last_place: str | None, wanted: str) -> None:
    """The edge of the last question goes with it."""
    state.put(EDGES, {name: typed for name, typed in state.get(EDGES).items() if name != last_place} or None)
    state.put(choices.CHANGE_AT, wanted.removeprefix(AT) if wanted.startswith(AT) else None)
    state.put(choices.EFFECT_OF, wanted.removeprefix(OF) if wanted.startswith(OF) else None)
    if wanted.startswith(AT):
        state.put(choices.AREAS, None)


def show_controls(request: Request) -> None:
    place = question.place_column(request.table, request.features, request.params["solver"])
    if not (place or request.params["effect_of"]):
        return
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall", key="question"):
        if request.params["effect_of"]:
            _show_arms(request)
            _show_forest_columns(request)
        elif place:
            _show_place(request, place)


def _show_place(request: Request, name: str) -> None:
    cells = request.table.frame[name]
    values = as_numbers(cells.dropna())
    predictor = Predictor(name, Column(name, kind_of(cells)), None)
    typed = state.get(EDGES)
    text.aside(f"What happens at {name} =", width="content")
    binding = state.driven("place", typed.get(name, ""), lambda place: state.put(EDGES, typed | {name: place}))
    between = f"{value_text(predictor, values.min())} to {value_text(predictor, values.max())}"
    st.text_input("The place", placeholder=between, label_visibility="collapsed", width=220, **binding)
    if not typed.get(name, "").strip():
        text.aside("Type the place, and press Enter.", width="content")
    st.toggle("Also look for other changes", **state.bound(choices.SEEKS_MORE))


def _show_arms(request: Request) -> None:
    if request.params["arms"] is None:
        return
    reference, level = request.params["arms"]
    levels = question.levels_of(request.table, request.params["effect_of"])

    def choose(label: str, now: str, other: str, is_reference: bool) -> None:
        def change(new: str) -> None:
            pair = [new, now if new == other else other]
            state.put(choices.ARMS, pair if is_reference else pair[::-1])

        binding = state.driven(f"arm-{is_reference}", now, change).among(levels)
        st.selectbox(label, levels, label_visibility="collapsed", width=text.width_of_a_list(now), **binding)

    text.aside("Compare", width="content")
    choose("The arm", level, reference, is_reference=False)
    text.aside("with the reference", width="content")
    choose("The reference", reference, level, is_reference=True)
    st.button("Swap", on_click=queued(state.put, choices.ARMS, [level, reference]), icon=":material/swap_horiz:")


def _show_forest_columns(request: Request) -> None:
    frame = request.table.frame
    others = [name for name in request.features if name != request.params["effect_of"]]
    others = [name for name in others if kind_of(frame[name]) != "category" or frame[name].nunique() <= MOST_LEVELS]
    binding = state.bound(choices.FOREST_BY, lambda names: [name for name in names if name in others])
    about = "Planned subgroups: add columns to the plot"
    st.multiselect("Planned subgroups", others, placeholder=about, label_visibility="collapsed", **binding.as_default)
