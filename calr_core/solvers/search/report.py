"""What the search tells its caller: notes on the answer, and the steps that led there."""

import math
from collections.abc import Sequence
from typing import Any

from calr_core.numerals import rounded_down
from calr_core.solvers import slanted
from calr_core.solvers.monitor import Monitor
from calr_core.solvers.search.choice import Choice
from calr_core.solvers.search.fit import SharedFit
from calr_core.solvers.search.planes import Planes
from calr_core.solvers.settings import Settings

REASONS = {
    "exact": "nothing would be gained, since the rows fit exactly",
    "tau": "some area would not be significant at the level τ",
    "delta": "some area's function would be within δ of a neighbour's",
}


def notes(choice: Choice, planes: Planes, settings: Settings, monitor: Monitor) -> list[str]:
    found, refusal, rows = choice.fit.n_areas, choice.refusal, choice.fit.rows
    lines = []
    if settings.n_areas is not None and found < settings.n_areas and not monitor.timed_out:
        cause = "exact" if choice.fit.is_exact else "" if refusal is None else refusal.by
        lines.append(fewer_than_asked(found, settings.n_areas, cause, rows.min_rows))
    elif settings.n_areas is None and found == settings.max_areas and len(rows.given) == 0:
        lines.append(f"The search stopped at its limit of {settings.max_areas} areas; more might fit better.")
    elif settings.n_areas is None and refusal is not None and refusal.by == "delta" and refusal.size > 0:
        lines.append(left_out_by_delta(refusal.size * rows.problem.y_scale, found))
    if planes.ridge:
        lines.append(ridge_note(planes))
    return lines


def fewer_than_asked(found: int, wanted: int, cause: str, min_rows: int) -> str:
    reason = REASONS.get(cause, f"some area would have fewer than {min_rows} rows, or break a limit on its facets")
    return f"Found {found} of the {wanted} areas asked for: with more, {reason}."


def left_out_by_delta(size: float, found: int) -> str:
    which = "A further area" if found else "An area"
    return f"{which} is significant, but too small to mention at this δ. δ = {rounded_down(size):g} would show it."


def ridge_note(planes: Planes) -> str:
    return (
        f"{planes.fit.rows.n:,} rows are few for {len(planes.terms):,} terms, so the slopes were shrunk toward 0 "
        "(ridge regression). That predicts left-out rows better."
    )


def turned_down(by: str, p: float, size: float) -> dict[str, Any]:
    """For a solution's details: why the next area was refused. ``size`` is in the target's units."""
    return {"turned_down": {"by": by, "p": None if math.isnan(p) else p, "size": size}}


def record_boxes(monitor: Monitor, fits: Sequence[SharedFit], chosen: SharedFit) -> None:
    """A step is kept if it leads toward the chosen layout."""
    problem, last = chosen.rows.problem, None
    for fit in fits if any(fit is chosen for fit in fits) else [*fits, chosen]:
        move = "start" if last is None else "shrink" if fit.n_areas < last.n_areas else "grow"
        is_kept = last is None or fit is chosen or (fit.n_areas <= chosen.n_areas and fit.mse >= chosen.mse)
        monitor.record(
            "layout",
            move=move,
            functions=[problem.function_in_units(plane) for plane in fit.planes],
            regions=[problem.region_in_units(fit.layout.region(area)) for area in range(fit.n_areas)],
            mse=fit.mse * problem.y_scale**2,
            score=fit.score,
            verdict="kept" if is_kept else "rejected",
        )
        last = fit


def record_slanted(monitor: Monitor, proposals: slanted.Proposals) -> None:
    """A step is kept if it is the best slanted layout so far."""
    sample, best, planes = proposals.sample, math.inf, list(proposals.planes)
    for entry in proposals.found:
        assert sample is not None
        while planes and entry.move in ("planes first", "turn"):
            monitor.record("plane", function=sample.function_in_units(planes.pop(0)))
        fit = slanted.Fit(sample.space, entry.layout)
        regions = [sample.widened(fit.layout).region(area) for area in range(fit.n_areas)]
        monitor.record(
            "layout",
            move=entry.move,
            functions=[sample.function_in_units(plane) for plane in fit.planes],
            regions=[sample.problem.region_in_units(region) for region in regions],
            mse=fit.mse * sample.problem.y_scale**2,
            score=entry.score,
            verdict="kept" if entry.score < best - 1e-6 else "rejected",
        )
        best = min(best, entry.score)
