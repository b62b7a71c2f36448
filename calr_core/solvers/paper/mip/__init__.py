"""The mixed-integer programme (Definition 6), started from the general solver's answer."""

from dataclasses import replace
from itertools import islice

import numpy as np

from calr_core.errors import CALRError
from calr_core.geometry.enclose import keep_apart, with_fewer_facets
from calr_core.model import CALF, Polyhedron
from calr_core.model.polyhedron import assign
from calr_core.solvers import search
from calr_core.solvers.monitor import Monitor
from calr_core.solvers.problem import Problem, Solution
from calr_core.solvers.settings import Settings

MOST_ROWS = 200
MOST_BINARIES = 20_000
USUAL_SECONDS = 30.0
SOLUTIONS_TRIED = 10
# SCIP's tolerance on each row's square leaves its bound a hair below the true loss.
PROVED_GAP = 1e-3


def solve(problem: Problem, settings: Settings, monitor: Monitor) -> Solution:
    """Minimise the squared error over at most M areas with at most K facets each."""
    from calr_core.solvers.paper.mip.programme import COEFFICIENT_BOUND, Programme

    if problem.n > MOST_ROWS:
        raise CALRError(
            f"The mixed-integer programme takes at most {MOST_ROWS} rows, not {problem.n:,}. "
            "Fit a sample of the rows, or use the general solver, 'search'."
        )
    facets = min(settings.max_facets or 2 * problem.d, 2 if problem.d == 1 else problem.n)
    least_rows = settings.min_rows or problem.d + 1
    areas, best = _start(problem, replace(settings, max_facets=facets), least_rows, monitor)
    if problem.n * areas * (facets + 1) > MOST_BINARIES:
        raise CALRError(f"The programme would have over {MOST_BINARIES:,} binary variables. Lower M or max_facets.")
    start_loss = loss = _loss(problem, best)
    monitor.record(
        "start", functions=best.functions, regions=[area.region for area in best.areas], mse=_mse(problem, loss)
    )
    programme = Programme(problem.Z, problem.t, areas, facets, least_rows, settings.margin, max(loss / problem.n, 1e-4))
    programme.start_from([problem.region_standardised(area.region) for area in best.areas], loss)
    programme.solve(USUAL_SECONDS if settings.time_limit is None else max(monitor.seconds_left(), 1e-3), monitor)
    for regions in islice(programme.solutions(), SOLUTIONS_TRIED):
        model = _model(problem, regions, facets)
        if model is not None and _loss(problem, model) < loss - 1e-12:
            best = model
            loss = _loss(problem, model)
    bound = min(programme.lower_bound, loss)
    gap = (loss - bound) / loss if loss > 1e-12 else 0.0
    proved = programme.finished and gap <= PROVED_GAP
    status = "optimal" if proved else "feasible" if programme.finished else "time limit"
    monitor.record("programme", status=status, gap=gap, mse=_mse(problem, loss), lower_bound=_mse(problem, bound))
    notes = [
        f"Mixed-integer programme: {status}, with an optimality gap of {gap:.2%}. The {'proof' if proved else 'bound'} "
        f"covers M ≤ {areas}, K = {facets}, at least {least_rows} rows for each function, the margin "
        f"{settings.margin:g}, and standardised coefficients up to {COEFFICIENT_BOUND:g}."
    ]
    if status == "feasible":
        notes.append("The search ended, but SCIP's tolerances or the limit on facets left that gap unproved.")
    if len(best.areas) < areas:
        why = "no model with more had a lower error" if proved else "a model with more may yet have a lower error"
        notes.append(f"Found {len(best.areas)} of the {areas} areas allowed: {why}.")
    details = {
        "status": status,
        "gap": gap,
        "lower_bound": _mse(problem, bound),
        "start_mse": _mse(problem, start_loss),
    }
    return problem.solution(best, settings, notes, details | {"coefficient_bound": COEFFICIENT_BOUND})


def _start(problem: Problem, settings: Settings, least_rows: int, monitor: Monitor) -> tuple[int, CALF]:
    """M, and the better of the general solver's answers with and without its tests, refitted on all predictors."""
    models = [search.solve(problem, settings, monitor.quiet()).model]
    areas = min(max(len(models[0].areas), 1), settings.max_areas) if settings.n_areas is None else settings.n_areas
    untested = replace(settings, n_areas=areas, tau=1.0, delta=0.0, min_rows=least_rows)
    models.append(search.solve(problem, untested, monitor.quiet()).model)
    refitted = [problem.model([problem.region_standardised(area.region) for area in model.areas]) for model in models]
    return areas, min(refitted, key=lambda model: _loss(problem, model))


def _model(problem: Problem, regions: list[Polyhedron], most_facets: int) -> CALF | None:
    """The solution with its areas kept apart everywhere, unless that takes one of them past K facets."""
    members = [region.contains(problem.Z) for region in regions]
    regions = [
        with_fewer_facets(region, problem.Z[own], problem.Z[~own]) for region, own in zip(regions, members, strict=True)
    ]
    if keep_apart(regions, [problem.Z[own] for own in members]) is not None:
        return None
    if len(np.unique(assign(regions, problem.Z))) <= len(regions):
        return None
    model = problem.model(regions)
    return model if all(len(area.region.b) <= most_facets for area in model.areas) else None


def _loss(problem: Problem, model: CALF) -> float:
    return float(np.sum(((problem.y - model.predict(problem.X)) / problem.y_scale) ** 2))


def _mse(problem: Problem, loss: float) -> float:
    return loss * problem.y_scale**2 / problem.n
