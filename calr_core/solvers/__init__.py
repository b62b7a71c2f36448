"""The table of solvers. Each takes a Problem, Settings and a Monitor, and returns a Solution."""

from collections.abc import Callable
from typing import NamedTuple

from calr_core.errors import CALRError
from calr_core.solvers import cas, cas2, mip, naive, search
from calr_core.solvers.blas import one_blas_thread
from calr_core.solvers.monitor import Monitor
from calr_core.solvers.problem import Problem, Solution
from calr_core.solvers.settings import Settings


class Solver(NamedTuple):
    """An exact solver refuses more than ``most_rows``, and is quick on ``sample_rows``."""

    title: str
    solve: Callable[[Problem, Settings, Monitor], Solution]
    most_rows: int | None = None
    sample_rows: int | None = None


SOLVERS = {
    "search": Solver("General search", search.solve),
    "cas": Solver("casCALR", cas.solve),
    "cas2": Solver("cas2 (one area)", cas2.solve),
    "naive": Solver("naiveCALR (exact, one area)", naive.solve, most_rows=naive.MOST_ROWS, sample_rows=18),
    "mip": Solver("Mixed-integer programme", mip.solve, most_rows=mip.MOST_ROWS, sample_rows=18),
}
SEARCH_OPTIONS = ("edge_features", "plane_features", "max_edge_features")


def solve(name: str, problem: Problem, settings: Settings, monitor: Monitor) -> Solution:
    """Run the named solver, or return one plane, with a note, where the rows allow no more."""
    if not isinstance(name, str) or name not in SOLVERS:
        raise CALRError(f"There is no solver {name!r}. Choose from {', '.join(SOLVERS)}.")
    if name != "search":
        _refuse_what_only_the_search_does(name, problem, settings)
    if problem.start is not None and (name != "search" or settings.edges == "boxes"):
        raise CALRError("Only the solver 'search', with oblique facets allowed, takes a start. Leave the start out.")
    if problem.start is not None and settings.max_edge_features is not None:
        raise CALRError("A start has chosen its edges' predictors already. Leave out the start, or max_edge_features.")
    with one_blas_thread():
        reason = _why_one_plane(problem, settings)
        if reason:
            plane = problem.model([], [problem.marked(settings.plane_features)])
            solution = problem.solution(plane, settings, [f"Fitted one plane and no area: {reason}."], {})
        else:
            solution = SOLVERS[name].solve(problem, settings, monitor)
    if monitor.timed_out:
        solution.notes.append("The time limit cut the run short; this is the best model found by then.")
    monitor.record("done", functions=solution.model.functions, regions=[area.region for area in solution.model.areas])
    monitor.report(1.0, "Done")
    return solution


def _refuse_what_only_the_search_does(name: str, problem: Problem, settings: Settings) -> None:
    if settings.edges == "boxes":
        raise CALRError(f"The solver '{name}' cannot keep areas axis-aligned (edges='boxes'). Use 'search'.")
    given = {option: getattr(settings, option) for option in SEARCH_OPTIONS} | {"sample_weight": problem.weights}
    for option, value in given.items():
        if value is not None:
            raise CALRError(f"The solver '{name}' cannot honour {option}. Use 'search', or leave {option} out.")


def _why_one_plane(problem: Problem, settings: Settings) -> str:
    if 2 * (settings.min_rows or problem.marked(settings.plane_features).sum() + 1) > problem.n:
        return f"{problem.n} row{'s are' if problem.n > 1 else ' is'} too few for two functions"
    if not problem.target_varies:
        return "the target is constant"
    if problem.d == 0:
        return "every predictor is constant"
    return ""
