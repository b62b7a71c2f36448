"""The verdict's line."""

from html import escape
from typing import Any

from calr_core.analysis.verdict.assessment import Assessment
from calr_core.export.markup import verdict_html

WORKING = "Checking on held-out rows whether these areas are real…"
STOPPED = "The check was stopped, so nothing says yet whether these areas are real."


def show(place: Any, found: Assessment | None, waiting: str = WORKING) -> None:
    waits = f'<div class="calr-verdict waiting">{escape(waiting)}</div>'
    place.html(waits if found is None else verdict_html(found.grade, found.verdict))
