"""cas2 (Algorithm 7), for convex-area separable rows with one area."""

import numpy as np

from calr_core.arrays import Array
from calr_core.solvers.monitor import Monitor
from calr_core.solvers.paper.separable.areas import enclose_functions
from calr_core.solvers.paper.separable.draws import accept, draw_function
from calr_core.solvers.paper.separable.run import Run
from calr_core.solvers.paper.separable.trial_planes import TrialRows
from calr_core.solvers.problem import Problem, Solution
from calr_core.solvers.settings import Settings

TRIMMED_SHARE = 0.25


def solve(problem: Problem, settings: Settings, monitor: Monitor) -> Solution:
    """Algorithm 7: draw one function, fit the other to the rows that are left, and enclose one of the two."""
    settings.require_one_area("cas2", instead="'cas' or 'search'")
    run = Run(problem, settings, monitor)
    first = draw_function(run, np.arange(problem.n), [], most_functions=2)
    if first is None:
        run.refuse("in the draws, no plane gathered more rows than chance would at the level τ.")
    second = _function_of_the_rest(run, first)
    run.planes = planes = [first] if second is None else [first, second]
    run.require_few_strays(
        np.flatnonzero(run.misfit(planes).min(axis=0) >= 1),
        "fit neither the drawn function nor a second one ('cas' can seek more)",
    )
    if second is None:
        run.notes.append("Found no area: no second function passed τ and δ.")
    return run.solution(enclose_functions(run, planes).regions)


def _function_of_the_rest(run: Run, first: Array) -> Array | None:
    """Line 9, trimmed so that a few stray rows do not tilt the plane."""
    left = np.flatnonzero(run.misfit([first])[0] >= 2)
    if len(left) < run.min_rows:
        return None
    rows = TrialRows(run.rows.Z[left], run.rows.t[left])
    kept = np.ones((1, rows.n))
    for _ in range(5):
        plane = rows.fit_weighted(kept)
        error = np.abs(rows.residuals(plane))
        kept = (error <= max(np.quantile(error, 1 - TRIMMED_SHARE), run.band)).astype(float)
    return accept(run, plane[0], left, [first], draws=1)
