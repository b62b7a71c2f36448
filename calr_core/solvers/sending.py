"""A solver's run as work for another process, with all that its monitor would have learnt here."""

import pickle
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from calr_core.model import CALF
from calr_core.observations import Observations
from calr_core.solvers.monitor import Monitor, Progress
from calr_core.solvers.problem import Problem, Solution
from calr_core.solvers.workers import Runner

Solve = Callable[[Problem, Monitor], Solution]


class _Answer(NamedTuple):
    """The memo stays pickled until a worker needs it again. That is quicker, and takes less memory."""

    solution: Solution
    memo: bytes | None
    steps: list[dict[str, Any]]
    timed_out: bool


def solved_by(runner: Runner, solve: Solve, problem: Problem, monitor: Monitor) -> Solution:
    """The time that the run waits for a worker does not count against its limit."""
    memo = monitor.memo.get("pickled", pickle.dumps({})) if monitor.keeps_memo else None
    work = partial(_answer, solve, problem.data, problem.start, monitor.seconds_left(), monitor.recording, memo)
    solution, memo, steps, monitor.timed_out = runner(work, monitor.report)
    monitor.steps += steps
    if memo is not None:
        monitor.memo = {"pickled": memo}
    return solution


def _answer(
    solve: Solve,
    data: Observations,
    start: CALF | None,
    seconds: float,
    recording: bool,
    memo: bytes | None,
    progress: Progress,
) -> _Answer:
    monitor = Monitor(progress, seconds, recording, None if memo is None else pickle.loads(memo))
    solution = solve(Problem(data, start), monitor)
    kept = None if memo is None else pickle.dumps(monitor.memo, pickle.HIGHEST_PROTOCOL)
    return _Answer(solution, kept, monitor.steps, monitor.timed_out)
