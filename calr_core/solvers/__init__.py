"""The table of solvers, and what each can do. A solver turns a Problem, Settings and a Monitor into a Solution."""

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from calr_core.errors import CALRError
from calr_core.model import CALF
from calr_core.model.calf import with_functions
from calr_core.observations import Observations
from calr_core.solvers import search, subgroups
from calr_core.solvers.blas import one_blas_thread
from calr_core.solvers.common.layout import Layout
from calr_core.solvers.common.notes import penalty_notes
from calr_core.solvers.inliers import Solve, solve_on_inliers
from calr_core.solvers.monitor import Monitor
from calr_core.solvers.paper import cas, cas2, mip, naive
from calr_core.solvers.problem import Problem, Solution
from calr_core.solvers.scoring.planes import Planes, planes_of
from calr_core.solvers.scoring.units import layout_of
from calr_core.solvers.search.start import for_known_edges
from calr_core.solvers.settings import FEWEST_ON_A_LINE, MODEL_OPTIONS, OPTIONS, Settings
from calr_core.solvers.twins import without_twins


class Solver(NamedTuple):
    """A solver, and what it can do. The options that it honours name it in their own declarations, in ``settings.py``.

    Attributes
    ----------
    most_rows : an exact solver refuses a table with more rows than this.
    sample_rows : an exact solver is quick on so many.
    takes_weights : it fits weighted rows.
    takes_groups : it gives each group a level of its own, and allows for drift along a given time.
    takes_start : it can begin from a given model's areas.
    tests_areas : it fits any table and any M, and keeps an area only if that passes the test at τ.
        It sets wild rows and copies aside, and its details say which area it turned down.
    """

    title: str
    solve: Solve
    most_rows: int | None = None
    sample_rows: int | None = None
    takes_weights: bool = False
    takes_groups: bool = False
    takes_start: bool = False
    tests_areas: bool = False


DEFAULT_SOLVER = "search"
SOLVERS = {
    DEFAULT_SOLVER: Solver(
        "General search", search.solve, takes_weights=True, takes_groups=True, takes_start=True, tests_areas=True
    ),
    "cas": Solver("casCALR", cas.solve),
    "cas2": Solver("cas2 (one area)", cas2.solve),
    "naive": Solver("naiveCALR (exact, one area)", naive.solve, most_rows=naive.MOST_ROWS, sample_rows=18),
    "mip": Solver("Mixed-integer programme", mip.solve, most_rows=mip.MOST_ROWS, sample_rows=18),
}


def solver_named(name: Any) -> Solver:
    if not isinstance(name, str) or name not in SOLVERS:
        raise CALRError(f"There is no solver {name!r}. Choose from {', '.join(SOLVERS)}.")
    return SOLVERS[name]


def honours(solver: str, option: str) -> bool:
    """Whether a solver uses an option. One that names no solvers is for all of them."""
    named = OPTIONS[option].solvers
    return not named or solver in named


class Recipe(NamedTuple):
    """A solver's name and its settings: all that it takes to fit rows in the same way again."""

    solver: str
    settings: Settings

    @property
    def abilities(self) -> Solver:
        return SOLVERS[self.solver]

    @property
    def applied_settings(self) -> Settings:
        """A solver that cannot share slopes makes each plane the least-squares fit of its own rows."""
        if honours(self.solver, "shared_features"):
            return self.settings
        return replace(self.settings, shared_features=())

    def refitted(self, solution: Solution, data: Observations) -> Solution:
        """A solution of the general solver, with its planes fitted to other rows."""
        assert solution.layout is not None
        planes = _planes_from(solution.model, solution.layout, data, self.applied_settings)
        return replace(solution, model=planes.model, regression=planes.regression)

    def planes_for(self, model: CALF, data: Observations) -> Planes:
        """The regression of areas that the general solver did not find: another solver's, a file's or a hand's."""
        layout = layout_of([area.region for area in model.areas], data.X.shape[1])
        return _planes_from(model, layout, data, self.for_given_areas().applied_settings)

    def for_given_areas(self) -> "Recipe":
        """Such areas need not have the known edges, nor planes that meet."""
        return self.changed(known_edges=None, continuous=False)

    def changed(self, **changes: Any) -> "Recipe":
        return Recipe(self.solver, replace(self.settings, **changes))

    def for_solver(self, solver: str) -> "Recipe":
        """The same settings for another solver, less those that it would refuse."""
        defaults = {option: OPTIONS[option].default for option in MODEL_OPTIONS if not honours(solver, option)}
        return Recipe(solver, replace(self.settings, **defaults))


def solve(recipe: Recipe, problem: Problem, monitor: Monitor) -> Solution:
    """Run the recipe's solver, or return one plane, with a note, where the rows allow no more."""
    name, settings = recipe
    solver = solver_named(name)
    _refuse_what_the_solver_cannot_do(name, problem, settings)
    _refuse_options_that_clash(name, problem, settings)
    settings = without_twins(problem, recipe.applied_settings)

    run = partial(_unless_one_plane, solver.solve)
    if settings.effect_of is not None:
        run = partial(subgroups.solve, run)
    with one_blas_thread():
        if solver.tests_areas and settings.tau < 1:
            solution = solve_on_inliers(run, Recipe(name, settings).refitted, problem, settings, monitor)
        else:
            solution = run(problem, settings, monitor)

    if monitor.timed_out:
        solution.notes.append("The time limit cut the run short; this is the best model found by then.")
    monitor.record("done", functions=solution.model.functions, regions=[area.region for area in solution.model.areas])
    monitor.report(1.0, "Done")
    return solution


def _planes_from(model: CALF, layout: Layout, data: Observations, settings: Settings) -> Planes:
    """The model's areas, with planes from these rows. A function with none of them stays as it is."""
    # Copies are no evidence for a term, as they are none for an area.
    evidence = None if data.is_original.all() else Problem(data.with_copies_as_weights())
    problem = Problem(data, like=evidence)
    regions = [area.region for area in model.areas]
    settings = subgroups.for_the_planes(without_twins(problem, settings), data.X)
    planes = planes_of(layout, regions, problem, search.as_applied(settings, problem), evidence)
    pairs = zip(planes.model.functions, model.functions, planes.counts, strict=True)
    return planes._replace(model=with_functions(model, [new if count else old for new, old, count in pairs]))


def _refuse_what_the_solver_cannot_do(name: str, problem: Problem, settings: Settings) -> None:
    if settings.edges == "boxes" and not honours(name, "edges"):
        raise CALRError(f"The solver '{name}' cannot keep areas axis-aligned (edges='boxes'). Use 'search'.")

    if not problem.data.family.is_least_squares and not honours(name, "family"):
        raise CALRError(
            f"The solver '{name}' fits by least squares, and cannot honour family='{settings.family}'. Use 'search'."
        )

    refused = [option for option in _options_given(settings) if not honours(name, option)]
    if settings.shared_features == () and "shared_features" in refused:
        # To share nothing is what such a solver does anyway.
        refused.remove("shared_features")
    if problem.weights is not None and not SOLVERS[name].takes_weights:
        refused.append("sample_weight")
    if problem.data.groups is not None and not SOLVERS[name].takes_groups:
        refused.append("groups")
    if refused:
        raise CALRError(f"The solver '{name}' cannot honour {refused[0]}. Use 'search', or leave {refused[0]} out.")


def _refuse_options_that_clash(name: str, problem: Problem, settings: Settings) -> None:
    if settings.effect_of is not None:
        subgroups.check(problem, settings)
    if settings.continuous and settings.shared_features is not None:
        raise CALRError("With continuous=True, the edges decide which slopes differ. Leave out shared_features.")

    if problem.start is not None:
        if not SOLVERS[name].takes_start or settings.edges == "boxes":
            raise CALRError(
                "Only the solver 'search', with oblique facets allowed, takes a start. Leave the start out."
            )
        for option in ("continuous", "known_edges", "max_edge_features"):
            if option in _options_given(settings):
                raise CALRError(f"A start has chosen its edges already. Leave out the start, or {option}.")

    if settings.known_edges is not None:
        only_boxes = "With known_edges, further areas are boxes on the edge_features."
        if settings.edges == "any":
            raise CALRError(f"{only_boxes} Leave out edges='any'.")
        if settings.max_edge_features is not None:
            raise CALRError(f"{only_boxes} Leave out max_edge_features.")


def _options_given(settings: Settings) -> list[str]:
    """The model's options that differ from their defaults. ``edges`` is not counted, since any solver may slant."""
    given_options = [option for option in MODEL_OPTIONS if getattr(settings, option) != OPTIONS[option].default]
    return [option for option in given_options if option != "edges"]


def _unless_one_plane(run: Solve, problem: Problem, settings: Settings, monitor: Monitor) -> Solution:
    """Run the solver, unless the settings or the rows leave no room for an area."""
    if settings.known_edges is not None:
        return run(problem, for_known_edges(problem, settings), monitor)
    if settings.allows_no_area:
        return _one_plane(problem, settings, [], {"status": "optimal", "gap": 0.0})
    reason = _why_one_plane(problem, settings)
    if reason:
        return _one_plane(problem, settings, [f"Fitted one plane and no area: {reason}."], {})
    return run(problem, settings, monitor)


def _one_plane(problem: Problem, settings: Settings, notes: list[str], details: dict[str, Any]) -> Solution:
    layout = Layout.empty(problem.X.shape[1] + 1)
    model, regression, _ = planes_of(layout, [], problem, settings)
    notes += penalty_notes(regression, problem.n)
    return replace(problem.solution(model, settings, notes, details), layout=layout, regression=regression)


def _why_one_plane(problem: Problem, settings: Settings) -> str:
    """The reason why these rows can have no area, or "" if they can."""
    terms = problem.marked(settings.plane_features).sum() + 1
    if settings.shared_features == ():
        needed = 2 * (settings.min_rows or terms)
    else:
        # Beside one plane's terms, an area needs a term of its own, and the noise a few rows.
        needed = max(2 * (settings.min_rows or FEWEST_ON_A_LINE), min(2 * terms, terms + 4))

    if needed > problem.n:
        rows_are = f"{problem.n} rows are" if problem.n > 1 else "1 row is"
        return f"{rows_are} too few for two functions"
    if not problem.target_varies:
        return "the target is constant"
    if problem.d == 0:
        return "every predictor is constant"
    return ""
