"""The steps of a search, for those who want to watch it run."""

from calr_core.solvers.monitor import Monitor
from calr_core.solvers.scoring.fit import SharedFit
from calr_core.solvers.scoring.judge import Choice
from calr_core.solvers.search.path import Path


def record_steps(monitor: Monitor, path: Path, choice: Choice) -> None:
    """Record each step that the choice looked at. A step counts as kept if it leads toward the chosen layout."""
    if not monitor.recording:
        return
    chosen = choice.fit
    problem = chosen.rows.problem
    fits = path.fits[: choice.steps]
    if not any(fit is chosen for fit in fits):
        fits.append(chosen)
    for step, fit in enumerate(fits):
        leads_to_the_chosen = fit.n_areas <= chosen.n_areas and fit.mse >= chosen.mse
        monitor.record(
            "layout",
            move=_move_to(fit, fits[step - 1]) if step else _first_move(path, is_second_run=bool(monitor.steps)),
            functions=[problem.function_in_units(plane) for plane in fit.planes],
            regions=[problem.region_in_units(fit.layout.region(area)) for area in range(fit.n_areas)],
            mse=fit.mse * problem.y_scale**2,
            score=fit.score,
            verdict="kept" if step == 0 or leads_to_the_chosen else "rejected",
        )


def _first_move(path: Path, is_second_run: bool) -> str:
    if path.fits[0] is not path.plainest:
        return "given"
    return "slant" if is_second_run else "start"


def _move_to(fit: SharedFit, before: SharedFit) -> str:
    if fit.n_areas < before.n_areas:
        return "shrink"
    return "bend" if fit.layout.bent else "grow"
