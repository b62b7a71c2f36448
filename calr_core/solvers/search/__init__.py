"""The general solver, for noisy rows that are not separable. docs/search.md explains its five lines.

1. Fit one plane: ``start.py``.
2. Each proposer offers layouts with one more edge: ``../proposers/__init__.py``.
3. Fit each as one regression, and take the best score. Settle its edges, and drop what no longer pays: ``path.py``.
4. Keep it if it passes τ and δ, and repeat: ``choice.py``.
5. Round the edges, and fit all rows: ``finish.py``.
"""

from dataclasses import replace

from calr_core.solvers.monitor import Monitor
from calr_core.solvers.problem import Problem, Solution
from calr_core.solvers.search import finish
from calr_core.solvers.search.intervals import is_plain_least_squares
from calr_core.solvers.search.levels import can_be_written_level_by_level
from calr_core.solvers.search.runs import Runs
from calr_core.solvers.settings import Settings


def solve(problem: Problem, settings: Settings, monitor: Monitor) -> Solution:
    settings = as_applied(settings, problem)
    # A set of levels is one condition on several predictors, which a limit on their number cannot count.
    runs = Runs(problem, settings, monitor, in_sets=settings.max_edge_features is None)
    choice, proposers = runs.best()
    if not can_be_written_level_by_level(choice.fit):
        runs.remember()
        runs = Runs(problem, settings, monitor, in_sets=False)
        choice, proposers = runs.best()
    solution = finish.solution_of(choice, proposers, settings, monitor)
    runs.remember()
    return solution


def as_applied(settings: Settings, problem: Problem) -> Settings:
    """Plain least squares shares nothing."""
    return replace(settings, shared_features=()) if is_plain_least_squares(settings, problem) else settings
