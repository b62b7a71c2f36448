"""Which rows may speak for an area: not a copy of another, and not a wild one."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from calr_core.arrays import Array
from calr_core.model import CALF
from calr_core.observations import Observations
from calr_core.solvers.monitor import Monitor
from calr_core.solvers.problem import Problem, Solution
from calr_core.solvers.settings import Settings
from calr_core.solvers.wild import SUSPECT, WILD, far_out, misfitted

# Wild rows stay out of the planes if they would raise the other rows' MSE by more than this share. A far row that
# does no such harm is worth keeping, since it shows how the planes go on out there.
TOLERATED_PULL = 0.05

Solve = Callable[[Problem, Settings, Monitor], Solution]
Refit = Callable[[CALF, Observations], CALF]


def solve_on_witnesses(solve: Solve, refit: Refit, problem: Problem, settings: Settings, monitor: Monitor) -> Solution:
    """Find the areas on the witnesses, and then fit their planes to all rows."""
    data, steps = problem.data, monitor.steps

    def without(wild: Array) -> tuple[Solution, list[dict]]:
        rows = np.delete(distinct, wild)
        part = problem if len(rows) == len(data) else Problem(_once_each(data, rows), problem.start)
        memo, key = monitor.memo, repr(wild.tolist())
        monitor.steps, monitor.memo = [], dict(memo.get(key, {}))
        try:
            return solve(part, settings, monitor), monitor.steps
        finally:
            monitor.memo = memo | {key: monitor.memo}

    distinct = np.flatnonzero(data.originals == np.arange(len(data)))
    rows = data if len(distinct) == len(data) else _once_each(data, distinct)
    # So many rows could be an area of their own.
    most = min((settings.min_rows or 5) - 1, 4, len(rows) // 10)
    wild = far_out(rows, most)
    solution, found_steps = without(wild)
    suspects = misfitted(solution.model, rows, wild, most, SUSPECT)
    if len(suspects):
        others = rows.take(np.delete(np.arange(len(rows)), np.union1d(wild, suspects)))
        if not len(misfitted(refit(solution.model, others), rows, wild, most, SUSPECT, unseen=suspects)):
            suspects = suspects[:0]
    if len(suspects) and not monitor.out_of_time():
        second, second_steps = without(np.union1d(wild, suspects))
        if np.isin(suspects, misfitted(second.model, rows, wild, most, WILD, unseen=suspects)).all():
            solution, found_steps, wild = second, second_steps, np.union1d(wild, suspects)
    monitor.steps = steps + found_steps
    wild_rows = np.flatnonzero(np.isin(data.originals, distinct[wild])) if len(wild) else wild
    details = {"wild_rows": wild_rows.tolist(), "copies": len(data) - len(distinct)}
    model = refit(solution.model, data) if any(details.values()) else solution.model
    if len(wild) and settings.shared_features is None and not settings.allows_no_area:
        tame = data.take(np.delete(np.arange(len(data)), wild_rows))
        without_them = refit(solution.model, tame) if details["copies"] else solution.model
        if _error(model, tame) > (1 + TOLERATED_PULL) * _error(without_them, tame):
            model, details["wild_rows_left_out"] = without_them, True
    return replace(solution, model=model, details=solution.details | {k: v for k, v in details.items() if v})


def witnesses_in(data: Observations, wild: Array) -> Observations:
    """Each row once, and none of the ``wild`` positions."""
    rows = np.setdiff1d(data.originals, wild)
    return data if len(rows) == len(data) else _once_each(data, rows)


def _error(model: CALF, data: Observations) -> float:
    return float(np.average((data.y - model.predict(data.X)) ** 2, weights=data.weights))


def _once_each(data: Observations, rows: Array) -> Observations:
    """These originals, each with the mean weight of its copies."""
    part = data.take(rows)
    if data.weights is None:
        return part
    return replace(part, weights=np.bincount(data.originals, data.weights)[rows] / np.bincount(data.originals)[rows])
