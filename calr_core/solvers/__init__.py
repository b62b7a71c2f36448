"""The table of solvers. Each takes a Problem, Settings and a Monitor, and returns a Solution."""

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from calr_core.errors import CALRError
from calr_core.model import CALF
from calr_core.observations import Observations
from calr_core.solvers import cas, cas2, continuous, mip, naive, search
from calr_core.solvers.blas import one_blas_thread
from calr_core.solvers.monitor import Monitor, Progress
from calr_core.solvers.problem import Problem, Solution
from calr_core.solvers.search import given, report
from calr_core.solvers.search.planes import planes_of
from calr_core.solvers.settings import FEWEST_ON_A_LINE, SEARCH_OPTIONS, Settings
from calr_core.solvers.witnesses import Solve, solve_on_witnesses


class Solver(NamedTuple):
    """An exact solver refuses more than ``most_rows``, and is quick on ``sample_rows``."""

    title: str
    solve: Solve
    most_rows: int | None = None
    sample_rows: int | None = None


SOLVERS = {
    "search": Solver("General search", search.solve),
    "cas": Solver("casCALR", cas.solve),
    "cas2": Solver("cas2 (one area)", cas2.solve),
    "naive": Solver("naiveCALR (exact, one area)", naive.solve, most_rows=naive.MOST_ROWS, sample_rows=18),
    "mip": Solver("Mixed-integer programme", mip.solve, most_rows=mip.MOST_ROWS, sample_rows=18),
}


class Recipe(NamedTuple):
    """All that it takes to fit rows in the same way again."""

    solver: str
    settings: Settings

    def solved(self, data: Observations, progress: Progress | None = None, memo: dict | None = None) -> Solution:
        """``memo`` keeps the search of these rows, for a recipe that differs only in M, τ or δ."""
        monitor = Monitor(progress, self.settings.time_limit, memo=dict(memo or {}))
        solution = solve(self.solver, Problem(data), self.settings, monitor)
        if memo is not None and not monitor.timed_out:
            memo.update(monitor.memo)
        return solution

    def refitted(self, model: CALF, data: Observations) -> CALF:
        """The model's areas, with planes from these rows."""
        if self.settings.continuous:
            return continuous.refitted(model, data, self.settings)
        return search.refitted(model, data, self.applied_settings)

    @property
    def applied_settings(self) -> Settings:
        """In the paper's solvers, each plane is the least-squares fit of its own rows."""
        return self.settings if self.solver == "search" else replace(self.settings, shared_features=())

    def changed(self, **changes: Any) -> "Recipe":
        return Recipe(self.solver, replace(self.settings, **changes))


def solve(name: str, problem: Problem, settings: Settings, monitor: Monitor) -> Solution:
    """Run the named solver, or return one plane, with a note, where the rows allow no more."""
    if not isinstance(name, str) or name not in SOLVERS:
        raise CALRError(f"There is no solver {name!r}. Choose from {', '.join(SOLVERS)}.")
    _refuse_what_cannot_be_honoured(name, problem, settings)
    settings = Recipe(name, settings).applied_settings
    run = partial(_unless_one_plane, continuous.solve if settings.continuous else SOLVERS[name].solve)
    with one_blas_thread():
        if name == "search" and settings.tau < 1:
            refit = Recipe(name, settings).refitted
            solution = solve_on_witnesses(run, refit, problem, settings, monitor)
        else:
            solution = run(problem, settings, monitor)
    if monitor.timed_out:
        solution.notes.append("The time limit cut the run short; this is the best model found by then.")
    monitor.record("done", functions=solution.model.functions, regions=[area.region for area in solution.model.areas])
    monitor.report(1.0, "Done")
    return solution


def _refuse_what_cannot_be_honoured(name: str, problem: Problem, settings: Settings) -> None:
    # Every other solver's edges may slant anyhow.
    used = [o for o, unset in SEARCH_OPTIONS.items() if getattr(settings, o) != unset and o != "edges"]
    if name != "search":
        if settings.edges == "boxes":
            raise CALRError(f"The solver '{name}' cannot keep areas axis-aligned (edges='boxes'). Use 'search'.")
        if settings.shared_features == ():
            # That is what these solvers do anyway.
            used.remove("shared_features")
        given = {"sample_weight": problem.weights, "groups": problem.data.groups}
        for option in used + [argument for argument, values in given.items() if values is not None]:
            raise CALRError(f"The solver '{name}' cannot honour {option}. Use 'search', or leave {option} out.")
    if settings.continuous and settings.shared_features is not None:
        raise CALRError("With continuous=True, the edges decide which slopes differ. Leave out shared_features.")
    if problem.start is not None:
        if name != "search" or settings.edges == "boxes":
            raise CALRError(
                "Only the solver 'search', with oblique facets allowed, takes a start. Leave the start out."
            )
        for option in sorted({"max_edge_features", "continuous", "known_edges"}.intersection(used)):
            raise CALRError(f"A start has chosen its edges already. Leave out the start, or {option}.")
    for option, clash in (("edges='any'", settings.edges == "any"), ("max_edge_features", "max_edge_features" in used)):
        if clash and settings.known_edges is not None:
            raise CALRError(f"With known_edges, further areas are boxes on the edge_features. Leave out {option}.")


def _unless_one_plane(run: Solve, problem: Problem, settings: Settings, monitor: Monitor) -> Solution:
    if settings.known_edges is not None:
        given.check_cells(problem, settings)
    elif settings.allows_no_area:
        return _one_plane(problem, settings, [], {"status": "optimal", "gap": 0.0})
    elif reason := _why_one_plane(problem, settings):
        return _one_plane(problem, settings, [f"Fitted one plane and no area: {reason}."], {})
    return run(problem, settings, monitor)


def _one_plane(problem: Problem, settings: Settings, notes: list[str], details: dict[str, Any]) -> Solution:
    planes = planes_of([], problem, settings)
    if planes.ridge:
        notes.append(report.ridge_note(planes))
    return problem.solution(planes.model, settings, notes, details)


def _why_one_plane(problem: Problem, settings: Settings) -> str:
    terms = problem.marked(settings.plane_features).sum() + 1
    if settings.shared_features == ():
        needed = 2 * (settings.min_rows or terms)
    else:
        # Beside one plane's terms, an area needs a term of its own, and the noise a few rows.
        needed = max(2 * (settings.min_rows or FEWEST_ON_A_LINE), min(2 * terms, terms + 4))
    if needed > problem.n:
        return f"{problem.n} row{'s are' if problem.n > 1 else ' is'} too few for two functions"
    if not problem.target_varies:
        return "the target is constant"
    if problem.d == 0:
        return "every predictor is constant"
    return ""
