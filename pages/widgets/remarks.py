"""What needs the visitor's decision, each with the button that settles it. The two most important are shown."""

from typing import Any

import streamlit as st

from calr_core.analysis.fitted import Fitted
from calr_core.analysis.guidance.advice import Advice, advice_on
from pages.visitor import caches, choices, state
from pages.visitor.entries import queued
from pages.widgets import text
from pages.work.fits import RequestedFit

SHOWN = 2
CHOICES = {
    "features": choices.FEATURES,
    "groups": choices.GROUPS,
    "time": choices.TIME,
    "fill": choices.FILL,
    "drop_wild": choices.DROP_WILD,
} | choices.FOR_OPTION


def show(result: RequestedFit) -> None:
    table = result.request.table
    remarks = _known_edges(result.fitted)
    assumed = table.account.notes
    if assumed:
        more = f" There are {len(assumed)} such notes." if len(assumed) > 1 else ""
        remarks.append(Advice("reading", assumed[0] + more))
    advice = caches.remembered("advice", result.key, lambda: advice_on(table.frame, result.table_fit), 2, result.shared)
    # The app guesses the family and shows it by the target, so another one is the visitor's own choice.
    advice = [remark for remark in advice if remark.kind != "family"]
    # These two make the whole fit misleading, so they come before all else.
    remarks = sorted([*remarks, *advice], key=lambda remark: remark.kind not in ("restated", "groups"))
    unfolded = state.get(choices.ALL_REMARKS)
    for position, remark in enumerate(remarks if unfolded else remarks[:SHOWN], 1):
        with st.container(horizontal=True, vertical_alignment="center", gap="xsmall", key=f"remark-{remark.kind}"):
            text.aside(remark.text)
            if remark.kind == "reading":
                st.page_link(st.session_state["pages"]["Data"], label="See how it was read")
            if remark.changes:
                st.button(remark.remedy, on_click=queued(_apply, remark.changes))
            if position == SHOWN < len(remarks):
                label = "Fewer" if unfolded else f"{len(remarks) - SHOWN} more"
                st.button(label, on_click=queued(state.put, choices.ALL_REMARKS, not unfolded or None), type="tertiary")


def _known_edges(fitted: Fitted) -> list[Advice]:
    if not fitted.recipe.settings.known_edges:
        return []
    edges = [edge for edge in fitted.edges if edge.is_known]
    places = {(edge.feature, edge.value): edge for edge in edges}
    if len({edge.jump for edge in edges}) > len(places):
        return [
            Advice("jumps", "The jump at a known edge differs from area to area. Each is given with the equations.")
        ]
    return [Advice("jumps", " ".join(f"{edge.text(fitted.model)}." for edge in places.values()))]


def _apply(changes: dict[str, Any]) -> None:
    for name, value in changes.items():
        state.put(CHOICES[name], list(value) if isinstance(value, tuple) else value or None)
