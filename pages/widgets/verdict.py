"""The verdict's line: its three answers, or that they are awaited."""

from html import escape
from typing import Any

from calr_core.analysis.verdict.assessment import Assessment
from calr_core.export.markup import answers_html

WORKING = "Checking on held-out rows: does it hold, is its edge sharp, and does it predict better?"
STOPPED = "The check was stopped, so nothing says yet whether this holds."


def show(place: Any, found: Assessment | None, waiting: str = WORKING) -> None:
    waits = f'<div class="calr-verdict waiting">{escape(waiting)}</div>'
    place.html(waits if found is None else answers_html(found))
