"""casCALR (Algorithm 2), for convex-area separable rows."""

import numpy as np

from calr_core.arrays import Array
from calr_core.numerals import counted
from calr_core.solvers.monitor import Monitor
from calr_core.solvers.paper.separable.areas import enclose_functions
from calr_core.solvers.paper.separable.draws import draw_function
from calr_core.solvers.paper.separable.post import post
from calr_core.solvers.paper.separable.run import Run
from calr_core.solvers.problem import Problem, Solution
from calr_core.solvers.settings import Settings

SHARING_ROUNDS = 30


def solve(problem: Problem, settings: Settings, monitor: Monitor) -> Solution:
    """Algorithm 2: find the functions, enclose each one's rows, then settle the rows that fit several."""
    run = Run(problem, settings, monitor)
    planes = _find_functions(run)
    partition = enclose_functions(run, planes)
    post(run, partition)
    return run.solution(partition.regions)


def _find_functions(run: Run) -> list[Array]:
    """Lines 2 to 16: seek M + 1 functions, each among the rows that the earlier ones leave."""
    wanted = run.settings.n_areas
    most = run.settings.most_areas + 1
    planes: list[Array] = []
    left = np.arange(run.problem.n)
    while len(planes) < most:
        plane = draw_function(run, left, planes, most)
        if plane is None:
            break
        planes.append(plane)
        # 2ε, or the tails of this function's own noise would pass for another function.
        left = left[run.misfit([plane])[0, left] >= 2]
    if not planes:
        run.refuse("in the draws, no plane gathered more rows than chance would at the level τ.")
    run.planes = planes = _shared_out(run, planes)
    advice = "a larger M or ε may help" if len(planes) == most else "no further function passed τ and δ"
    run.require_few_strays(
        np.flatnonzero(run.misfit(planes).min(axis=0) >= 1),
        f"fit none of the {counted(len(planes), 'function')} that the draws found ({advice})",
    )
    if wanted is not None and len(planes) < most:
        run.notes.append(f"Found {len(planes) - 1} of the {wanted} areas asked for: {advice}.")
    return planes


def _shared_out(run: Run, planes: list[Array]) -> list[Array]:
    """Refit each function on the rows that it fits best. One drawn early may have leant toward a later one's rows."""
    nearest = np.full(run.problem.n, -1)
    for _ in range(SHARING_ROUNDS):
        misfit = run.misfit(planes)
        before = nearest
        nearest = np.where(misfit.min(axis=0) < 1, misfit.argmin(axis=0), -1)
        members = nearest == np.arange(len(planes))[:, None]
        if np.mean(nearest != before) < 1e-4 or members.sum(axis=1).min() <= run.rows.p:
            break
        # One at a time, since a batch holds a weighted copy of all the rows for each plane.
        planes = [run.rows.fit_weighted(own[None].astype(float))[0] for own in members]
    return planes
