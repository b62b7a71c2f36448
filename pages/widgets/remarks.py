"""What needs the visitor's decision, each with the button that settles it. The two most important are shown."""

import json
from typing import Any

import streamlit as st

from calr_core.analysis.changes.told import Planned
from calr_core.analysis.guidance.advice import Advice, advice_on
from calr_core.analysis.wording.known import method_text
from pages.visitor import caches, choices, state
from pages.visitor.entries import queued
from pages.widgets import text
from pages.work.fits import RequestedFit

SHOWN = 2
QUESTION = (choices.GROUPS, choices.EFFECT_OF, choices.ARMS, choices.FOREST_BY)
CHOICES = {
    "target": choices.TARGET_COLUMN,
    "per": choices.PER,
    "family": choices.FAMILY,
    "calendar": choices.CALENDAR,
    "features": choices.FEATURES,
    "groups": choices.GROUPS,
    "time": choices.TIME,
    "fill": choices.FILL,
    "drop_wild": choices.DROP_WILD,
} | choices.FOR_OPTION


def show(result: RequestedFit) -> None:
    table = result.request.table
    for regression in result.fitted.at_known_edges[:1]:
        text.aside(method_text(Planned(result.fitted, regression)))
    remarks = []
    assumed = table.account.notes
    if assumed:
        more = f" There are {len(assumed)} such notes." if len(assumed) > 1 else ""
        remarks.append(Advice("reading", assumed[0] + more))
    advice = caches.remembered("advice", result.key, lambda: advice_on(table.frame, result.table_fit), 2, result.shared)
    # The app guesses the family and shows it by the target, so another one is the visitor's own choice.
    advice = [remark for remark in advice if remark.kind != "family"]
    # These make the whole fit misleading, so they come before all else.
    remarks = sorted(
        [*remarks, *advice], key=lambda remark: remark.kind not in ("censored", "restated", "groups", "seasons")
    )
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


def _apply(changes: dict[str, Any]) -> None:
    """A new target would take the question away, though that still applies."""
    question = [(choice, state.made().get(choice.link)) for choice in QUESTION]
    for name, value in changes.items():
        state.put(CHOICES[name], json.loads(json.dumps(value)) or None)
    if "target" in changes:
        for choice, value in question:
            state.put(choice, value)
