"""The highlighted area, and the column that colours the rows. The browser lays both over the figures."""

from collections.abc import Sequence
from typing import Any

import streamlit as st

from calr_core.analysis.fitted import Fitted
from calr_core.figures.colouring import Colouring, colouring_by
from calr_core.text.names import area_name
from pages.visitor import caches, choices, state
from pages.widgets import view
from pages.widgets.chart import PLOTTING, script
from pages.work.fits import RequestedFit

SCRIPT = PLOTTING + script("look_controls.js")
HIGHLIGHT = "Highlight"
COLOUR = "Colour the rows by"
ALL_AREAS = -1
# The colours of so many columns are sent before any is chosen.
SENT_AHEAD = 40


def controls(result: RequestedFit, fitted: Fitted, with_colours: bool = False) -> None:
    """``fitted`` is the result's, or that adjusted by hand."""
    areas = {ALL_AREAS: "All areas"} | {k: area_name(k) for k in [*range(1, len(fitted.model.functions)), 0]}
    number = view.highlighted(fitted)
    binding = state.driven(
        "area", ALL_AREAS if number is None else number, lambda chosen: state.put(choices.HIGHLIGHT, _area(chosen))
    )
    more: dict[str, Any] = {"label_visibility": "collapsed", "width": 118} | binding.among(list(areas))
    st.selectbox(HIGHLIGHT, list(areas), format_func=areas.__getitem__, **more)
    options: dict[str, Any] = {HIGHLIGHT: {text: {"highlight": _area(k)} for k, text in areas.items()}}

    colour = ""
    if with_colours:
        columns = {"": "Colour: area"} | {name: f"Colour: {name}" for name in result.request.table.frame}
        colour = state.choose(COLOUR, choices.COLOUR, columns, label_visibility="collapsed", width=150)
        # A column that is called "area" reads like the first entry, and so is left to the server.
        texts = list(columns.values())
        options[COLOUR] = {text: {"colour": name} for name, text in columns.items() if texts.count(text) == 1}
    # The step makes every change of the link a new message, which sets right a browser that guessed wrong.
    chosen = {"highlight": number, "colour": colour, "options": options, "step": st.session_state.get("link steps")}
    _send("look", result, fitted, [colour] if colour else [], chosen)


def send_colours(result: RequestedFit, fitted: Fitted) -> None:
    """After the pictures, which need not wait for them."""
    _send("look-colours", result, fitted, list(result.request.table.frame)[:SENT_AHEAD], {})


def _send(key: str, result: RequestedFit, fitted: Fitted, columns: Sequence[str], chosen: dict[str, Any]) -> None:
    def colours() -> dict[str, Any]:
        drawn = result.request.table.frame[columns].iloc[fitted.row_numbers[fitted.sample] - 1]
        colourings: dict[str, Colouring] = {name: colouring_by(cells) for name, cells in drawn.items()}
        return {"rows": fitted.sample.tolist(), "colourings": colourings}

    data = chosen | {"fit": str(hash((result.key, fitted.model)))}
    if columns:
        shared = result.shared and fitted is result.fitted
        data |= caches.remembered("colours", caches.of_current_rows((fitted, *columns)), colours, 3, shared)
    st.components.v2.component("calr_look", js=SCRIPT)(key=key, data=data, height=0)


def _area(option: int) -> int | None:
    return None if option == ALL_AREAS else option
