"""The steps of a search, for those who want to watch it run."""

import math
from collections.abc import Sequence

from calr_core.solvers import slanted
from calr_core.solvers.monitor import Monitor
from calr_core.solvers.scoring.fit import SharedFit


def record_boxes(monitor: Monitor, fits: Sequence[SharedFit], chosen: SharedFit) -> None:
    """Record each step of the search for boxes. A step counts as kept if it leads toward the chosen layout."""
    problem = chosen.rows.problem
    if not any(fit is chosen for fit in fits):
        fits = [*fits, chosen]
    for step, fit in enumerate(fits):
        if step == 0:
            move = "start"
        elif fit.n_areas < fits[step - 1].n_areas:
            move = "shrink"
        else:
            move = "grow"
        leads_to_the_chosen = fit.n_areas <= chosen.n_areas and fit.mse >= chosen.mse
        monitor.record(
            "layout",
            move=move,
            functions=[problem.function_in_units(plane) for plane in fit.planes],
            regions=[problem.region_in_units(fit.layout.region(area)) for area in range(fit.n_areas)],
            mse=fit.mse * problem.y_scale**2,
            score=fit.score,
            verdict="kept" if step == 0 or leads_to_the_chosen else "rejected",
        )


def record_slanted(monitor: Monitor, proposals: slanted.Proposals) -> None:
    """A step is kept if it is the best slanted layout so far."""
    sample = proposals.sample
    best = math.inf
    planes = list(proposals.planes)
    for entry in proposals.found:
        assert sample is not None
        while planes and entry.move in ("planes first", "turn"):
            monitor.record("plane", function=sample.function_in_units(planes.pop(0)))
        fit = slanted.WholePlanesFit(sample.space, entry.layout)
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
