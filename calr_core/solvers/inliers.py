"""Solving on the inliers: each distinct row once, and no wild row. Copies and wild rows are no evidence for an area."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from calr_core.arrays import Array
from calr_core.model import CALF
from calr_core.model.calf import FAR_BEYOND
from calr_core.model.transforms import LOG
from calr_core.observations import Observations
from calr_core.regression.dependence.spells import precisions_along_a_series
from calr_core.solvers.filled import filled_rows
from calr_core.solvers.monitor import Monitor
from calr_core.solvers.problem import Problem, Solution
from calr_core.solvers.settings import FEWEST, Settings
from calr_core.solvers.wild import SUSPECT, WILD, far_out, misfitted

# Wild rows stay out of the planes if they would raise the other rows' MSE by more than this share. A far row that
# does no such harm is worth keeping, since it shows how the planes go on out there.
TOLERATED_HARM = 0.05

Solve = Callable[[Problem, Settings, Monitor], Solution]
RefitPlanes = Callable[[Solution, Observations], Solution]


class _Attempt(NamedTuple):
    """A solution with some distinct rows left out as ``wild``, and the steps that the solver recorded for it."""

    wild: Array
    solution: Solution
    steps: list[dict[str, Any]]


def solve_on_inliers(
    solve: Solve, refit: RefitPlanes, problem: Problem, settings: Settings, monitor: Monitor
) -> Solution:
    """Find the areas on the inliers, and then fit their planes to all rows that do them no harm."""
    data = problem.data
    earlier_steps = monitor.steps
    distinct_positions = np.flatnonzero(data.is_original & ~filled_rows(data.with_near_ties_joined()))
    distinct = inliers_of(data, np.zeros(0, dtype=int))
    # More rows than this could be an area of their own.
    most_wild = min((settings.min_rows or FEWEST) - 1, FEWEST - 1, len(distinct) // 10)

    def solved_without(wild: Array) -> _Attempt:
        rows = distinct.without(wild) if len(wild) else distinct
        part = problem if rows is data else Problem(rows, problem.start)
        # Each set of rows has a search of its own, and so its own part of the memo.
        whole_memo = monitor.memo
        key = repr(wild.tolist())
        monitor.memo = dict(whole_memo.get(key, {}))
        monitor.steps = []
        try:
            return _Attempt(wild, solve(part, settings, monitor), monitor.steps)
        finally:
            monitor.memo = whole_memo | {key: monitor.memo}

    attempt = solved_without(far_out(distinct, most_wild))
    suspects = _suspects(attempt, refit, distinct, most_wild)
    if len(suspects) and not monitor.out_of_time():
        # The suspects may have drawn an edge toward themselves, so they are judged by areas that never saw them.
        second = solved_without(np.union1d(attempt.wild, suspects))
        confirmed = misfitted(second.solution.model, distinct, attempt.wild, most_wild, WILD, unseen=suspects)
        if np.isin(suspects, confirmed).all():
            attempt = second
    monitor.steps = earlier_steps + attempt.steps

    wild_rows = np.flatnonzero(np.isin(data.originals, distinct_positions[attempt.wild]))
    if distinct is data and not len(wild_rows):
        return attempt.solution
    return _with_planes_from_all_rows(attempt.solution, refit, data, wild_rows, settings)


def inliers_of(data: Observations, wild: Array) -> Observations:
    """Each row once, none of the ``wild`` positions and none that was filled, weighted as far as it can be trusted."""
    data = data.with_near_ties_joined()
    is_inlier = data.is_original & ~filled_rows(data)
    is_inlier[wild] = False
    inliers = data if is_inlier.all() else data.take(is_inlier)
    precisions = precisions_along_a_series(inliers)
    return inliers if precisions is None else replace(inliers, weights=precisions)


def _suspects(attempt: _Attempt, refit: RefitPlanes, rows: Observations, most: int) -> Array:
    """The rows that the model misses by so much that a second search without them is worth its time."""
    model = attempt.solution.model
    suspects = misfitted(model, rows, attempt.wild, most, SUSPECT)
    if not len(suspects):
        return suspects
    # That first look overstates a row's leverage where areas share slopes. Refitting the planes settles it quickly.
    others = rows.without(np.union1d(attempt.wild, suspects))
    still_missed = misfitted(refit(attempt.solution, others).model, rows, attempt.wild, most, SUSPECT, unseen=suspects)
    return suspects if len(still_missed) else still_missed


def _with_planes_from_all_rows(
    solution: Solution, refit: RefitPlanes, data: Observations, wild_rows: Array, settings: Settings
) -> Solution:
    """The solution with the copies back in its planes, and the wild rows too unless they harm the other rows' fit."""
    details = dict(solution.details)
    if len(wild_rows):
        details["wild_rows"] = wild_rows.tolist()
    if not data.is_original.all():
        details["copies"] = int(np.count_nonzero(~data.is_original))
    refitted = refit(solution, data)

    # With shared_features given, or with M = 0, the user has asked for plain least squares on all rows.
    if len(wild_rows) and settings.shared_features is None and not settings.allows_no_area:
        others = data.without(wild_rows)
        without_wild = refit(solution, others)
        do_harm = _deviance(refitted.model, others) > (1 + TOLERATED_HARM) * _deviance(without_wild.model, others)
        if do_harm and not _predicts_far_beyond(without_wild.model, data, settings):
            refitted = without_wild
            details["wild_rows_left_out"] = True
    return replace(refitted, details=details)


def _predicts_far_beyond(model: CALF, data: Observations, settings: Settings) -> bool:
    """Whether planes that give a logarithm predict some row far beyond every target. The model is on their scale."""
    if settings.log_target:
        return bool(model.predict(data.X).max() > data.y.max() + np.log(FAR_BEYOND))
    return data.family.link is LOG and bool(model.predict(data.X).max() > FAR_BEYOND * data.y.max())


def _deviance(model: CALF, data: Observations) -> float:
    return float(np.average(data.family.deviances(data.y, model.predict(data.X)), weights=data.weights))
