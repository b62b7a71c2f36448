"""The general solver, for noisy rows that are not separable. docs/search.md explains it."""

from dataclasses import replace

from calr_core.solvers.monitor import Monitor
from calr_core.solvers.problem import Problem, Solution
from calr_core.solvers.scoring.answer import solution_from
from calr_core.solvers.search import finish
from calr_core.solvers.search.reshaping import with_edges_for_slopes
from calr_core.solvers.search.stages import Search, can_be_written_level_by_level, is_plain_least_squares
from calr_core.solvers.settings import Settings


def solve(problem: Problem, settings: Settings, monitor: Monitor) -> Solution:
    """Grow boxes while they pass τ and δ, try slanted edges if they may pay, and fit the winner to all rows."""
    settings = as_applied(settings, problem)
    # A set of levels is one condition on several predictors, which a limit on their number cannot count.
    search = Search(problem, settings, monitor, in_sets=settings.max_edge_features is None)
    choice = search.boxes(settings)
    if settings.edges == "boxes" and not can_be_written_level_by_level(choice.fit):
        search.remember()
        search = Search(problem, settings, monitor, in_sets=False)
        choice = search.boxes(settings)
    choice = search.unless_slanted(choice)

    fit = with_edges_for_slopes(choice.fit)
    if settings.edges == "boxes" and not can_be_written_level_by_level(fit):
        fit = choice.fit
    fit = finish.on_more_rows(fit, monitor)
    if len(fit.rows.axes) > 1:
        fit = finish.in_wide_gaps(fit)
    solution = solution_from(choice, *finish.in_the_datas_units(fit), settings, monitor)
    search.remember()
    return solution


def as_applied(settings: Settings, problem: Problem) -> Settings:
    """Plain least squares shares nothing."""
    return replace(settings, shared_features=()) if is_plain_least_squares(settings, problem) else settings
