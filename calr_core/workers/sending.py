"""Running a solver: here, or while a pool is in use in a worker, with all that its monitor would have learnt here."""

import pickle
from functools import partial
from typing import Any, NamedTuple

from calr_core.model import CALF
from calr_core.observations import Observations
from calr_core.solvers import Recipe, solve
from calr_core.solvers.monitor import Monitor, Progress
from calr_core.solvers.problem import Problem, Solution
from calr_core.workers.compiling import on_two_cores
from calr_core.workers.pool import runner_for


class _Answer(NamedTuple):
    """The memo stays pickled until a worker needs it again. That is quicker, and takes less memory."""

    solution: Solution
    memo: bytes | None
    steps: list[dict[str, Any]]
    timed_out: bool


def solved(recipe: Recipe, data: Observations, progress: Progress | None = None, memo: dict | None = None) -> Solution:
    """``memo`` keeps the search of these rows, for a recipe that differs only in M, τ or δ."""
    monitor = Monitor(progress, recipe.settings.time_limit, memo=None if memo is None else dict(memo))
    solution = run(recipe, data, None, monitor)
    if memo is not None and not monitor.timed_out:
        memo.update(monitor.memo)
    return solution


def run(recipe: Recipe, data: Observations, start: CALF | None, monitor: Monitor) -> Solution:
    """The time that the run waits for a worker does not count against its limit."""
    runner = runner_for(data.X.size)
    if runner is None:
        with on_two_cores():
            return solve(recipe, Problem(data, start), monitor)

    memo = monitor.memo.get("pickled", pickle.dumps({})) if monitor.keeps_memo else None
    work = partial(_answer, recipe, data, start, monitor.seconds_left(), monitor.recording, memo)
    solution, memo, steps, monitor.timed_out = runner(work, monitor.report)
    monitor.steps += steps
    if memo is not None:
        monitor.memo = {"pickled": memo}
    return solution


def _answer(
    recipe: Recipe,
    data: Observations,
    start: CALF | None,
    seconds: float,
    recording: bool,
    memo: bytes | None,
    progress: Progress,
) -> _Answer:
    monitor = Monitor(progress, seconds, recording, None if memo is None else pickle.loads(memo))
    solution = solve(recipe, Problem(data, start), monitor)
    kept = None if memo is None else pickle.dumps(monitor.memo, pickle.HIGHEST_PROTOCOL)
    return _Answer(solution, kept, monitor.steps, monitor.timed_out)
