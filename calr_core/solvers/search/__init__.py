"""The general solver, for noisy rows that are not separable. docs/search.md explains it."""

from dataclasses import replace
from typing import Any

from calr_core.model import CALF
from calr_core.model.calf import with_functions
from calr_core.observations import Observations
from calr_core.solvers.common import p_values
from calr_core.solvers.common.notes import turned_down
from calr_core.solvers.monitor import Monitor
from calr_core.solvers.problem import Problem, Solution
from calr_core.solvers.search import finish, report
from calr_core.solvers.search.choice import Choice
from calr_core.solvers.search.planes import Planes, planes_of
from calr_core.solvers.search.stages import Search, can_be_written_level_by_level, is_plain_least_squares
from calr_core.solvers.settings import Settings


def solve(problem: Problem, settings: Settings, monitor: Monitor) -> Solution:
    """Grow boxes while they pass τ and δ, try slanted edges if they may pay, and fit the winner to all rows."""
    settings = _as_applied(settings, problem)
    # A set of levels is one condition on several predictors, which a limit on their number cannot count.
    search = Search(problem, settings, monitor, in_sets=settings.max_edge_features is None)
    choice = search.boxes(settings)
    if settings.edges == "boxes" and not can_be_written_level_by_level(choice.fit):
        search.remember()
        search = Search(problem, settings, monitor, in_sets=False)
        choice = search.boxes(settings)
    choice = search.unless_slanted(choice)

    fit = finish.on_more_rows(choice.fit, monitor)
    monitor.report(0.98, "Fitting the planes")
    if len(fit.rows.axes) > 1:
        fit = finish.in_wide_gaps(fit)
    planes = planes_of(finish.regions_of(fit), problem, settings)

    notes = report.notes(choice, planes, settings, monitor)
    details = _details(choice, settings, problem.y_scale)
    search.remember()
    return Solution(planes.model, choice.epsilon, choice.delta, notes, details)


def _details(choice: Choice, settings: Settings, y_scale: float) -> dict[str, Any]:
    """Any drift, the area that was turned down, and the δ at which the weakest area would go."""
    details: dict[str, Any] = {}
    if settings.tau < 1:
        details |= p_values.drift_facts(choice.fit.rows, choice.fit.regression)
    if choice.refusal is not None:
        details |= turned_down(choice.refusal.by, choice.refusal.p, choice.refusal.size * y_scale)
    if choice.least_size is not None:
        details["least_size"] = choice.least_size * y_scale
    return details


def planes_for(model: CALF, data: Observations, settings: Settings) -> Planes:
    """The model's areas with these rows, as one regression."""
    problem = Problem(data.with_copies_as_weights())
    return planes_of([area.region for area in model.areas], problem, _as_applied(settings, problem))


def refitted(model: CALF, data: Observations, settings: Settings) -> CALF:
    """The same areas, with planes from other rows. A function with none of them stays as it is."""
    planes = planes_for(model, data, settings)
    pairs = zip(planes.model.functions, model.functions, planes.fit.counts, strict=True)
    return with_functions(model, [new if count else old for new, old, count in pairs])


def _as_applied(settings: Settings, problem: Problem) -> Settings:
    """Plain least squares shares nothing."""
    return replace(settings, shared_features=()) if is_plain_least_squares(settings, problem) else settings
