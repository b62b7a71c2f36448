"""What a solution says beside its model: why it has no more areas, and the search's own figures."""

from typing import Any

from calr_core.solvers.common.notes import fewer_than_asked, left_out_by_delta, turned_down
from calr_core.solvers.monitor import Monitor
from calr_core.solvers.scoring.dependences import drift_facts
from calr_core.solvers.scoring.judge import Choice
from calr_core.solvers.settings import Settings


def why_no_more_areas(choice: Choice, settings: Settings, monitor: Monitor) -> list[str]:
    """A note, where the user may wonder."""
    found = choice.fit.n_areas
    refusal = choice.refusal
    rows = choice.fit.rows
    if settings.n_areas is not None:
        if found >= settings.n_areas or monitor.timed_out:
            return []
        cause = "" if refusal is None else refusal.by
        return [fewer_than_asked(found, settings.n_areas, "exact" if choice.fit.is_exact else cause, rows.min_rows)]
    if found == settings.max_areas and len(rows.given) == 0:
        return [f"The search stopped at its limit of {settings.max_areas} areas; more might fit better."]
    if refusal is not None and refusal.by == "delta" and refusal.size > 0:
        return [left_out_by_delta(refusal.size * rows.problem.y_scale, found)]
    return []


def details_of(choice: Choice, settings: Settings, y_scale: float) -> dict[str, Any]:
    """Any drift, the area that was turned down, and the δ at which the weakest area would go."""
    details: dict[str, Any] = {}
    if settings.tau < 1:
        details |= drift_facts(choice.fit.rows, choice.fit.regression)
    if choice.refusal is not None:
        details |= turned_down(choice.refusal.by, choice.refusal.p, choice.refusal.size * y_scale)
    if choice.least_size is not None:
        details["least_size"] = choice.least_size * y_scale
    return details
