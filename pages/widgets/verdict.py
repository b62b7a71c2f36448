"""The verdict's line, and the doubts about the rows that a click can settle."""

from html import escape
from typing import Any

import streamlit as st

from calr_core.analysis.assessment import Assessment
from calr_core.export.markup import verdict_html
from pages.visitor import choices, state
from pages.widgets import sidebar, text
from pages.work.fits import Result

WORKING = "Checking on held-out rows whether these areas are real…"
STOPPED = "The check was stopped, so nothing says yet whether these areas are real."


def show(place: Any, found: Assessment | None, waiting: str = WORKING) -> None:
    waits = f'<div class="calr-verdict waiting">{escape(waiting)}</div>'
    place.html(waits if found is None else verdict_html(found.grade, found.verdict))


def show_remarks(result: Result) -> None:
    """What a reader of the verdict must know, each with the button that acts on it."""
    table, roles, fitted = result.request.table, result.request.roles, result.fitted
    if assumed := table.account.notes:
        _remark(
            "reading", assumed[0] + " The Data page has further notes on how the file was read." * (len(assumed) > 1)
        )
    if len(fitted.wild) and not roles.drop_wild:
        note = next(note for note in fitted.notes if note.startswith("Wild"))
        _remark("wild", note, f"Refit without {'them' if len(fitted.wild) > 1 else 'it'}", choices.DROP_WILD, True)
    if result.made.dropped:
        _remark("wild", result.made.notes[-1], "Put back", choices.DROP_WILD, None)
    if roles.time is None and roles.groups is None:
        if fitted.drifts_along is None and (dates := sidebar.date_columns(table)):
            why = f"{dates[0]} holds dates. Rows that are close in time may vouch for each other in random folds."
            _remark("time", why, "Use it as the time", choices.TIME, dates[0])
        elif subject := table.repeated_subjects(roles.target):
            why = f"Several rows have the same {subject}. If they are in different folds, they vouch for each other."
            _remark("groups", why, "Use it as the groups", choices.GROUPS, subject)
    if fitted.recipe.settings.known_edges:
        known = {(edge.feature, edge.value): edge for edge in reversed(fitted.edges) if edge.is_known}
        if len(known) >= len({edge.jump for edge in fitted.edges if edge.is_known}):
            jumps = (edge.text(fitted.inputs[edge.feature]) for edge in reversed(known.values()))
            _remark("jumps", ". ".join(jumps) + ".")
        else:
            _remark(
                "jumps", "The jump at a known edge differs from area to area. Each is given with the equations below."
            )


def _remark(name: str, words: str, button: str = "", *change: Any) -> None:
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall", key=f"remark-{name}"):
        text.aside(words)
        if button:
            st.button(button, on_click=state.put, args=change)
