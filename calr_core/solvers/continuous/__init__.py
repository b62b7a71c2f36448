"""The general solver for a model with no jump anywhere. It proposes knots and creases, as docs/search.md says."""

from dataclasses import replace

import numpy as np

from calr_core.errors import CALRError
from calr_core.solvers.common.rows import Rows
from calr_core.solvers.common.sample import Sample
from calr_core.solvers.continuous import creases, knots
from calr_core.solvers.monitor import Monitor
from calr_core.solvers.problem import Problem, Solution
from calr_core.solvers.scoring.answer import solution_from
from calr_core.solvers.scoring.fit import SharedFit, starting_fit
from calr_core.solvers.scoring.judge import Choice, Judge, changes_in, share_for_slanting
from calr_core.solvers.scoring.p_values import AreaTest
from calr_core.solvers.scoring.units import largest_first, working_problem
from calr_core.solvers.settings import Settings


def solve(problem: Problem, settings: Settings, monitor: Monitor) -> Solution:
    """Take ever larger surfaces while they pass τ and δ, up to the wanted size."""
    may_slope = problem.columns[problem.marked(settings.plane_features)]
    if any(column not in may_slope for column, _ in settings.known_edges or ()):
        raise CALRError("With continuous=True a known edge is a change of slope. Add its column to plane_features.")

    plainest = starting_fit(Rows.for_a_search(problem, settings))
    sample = Sample(working_problem(plainest), settings)
    most = settings.max_areas if settings.n_areas is None else settings.n_areas
    proposed = list(knots.knotted_fits(plainest, sample, most, monitor))
    price_of_a_crease = 0.0
    if sample.space.oblique and settings.slope_signs is None:
        if settings.edges != "any":
            best = min([plainest, *proposed], key=lambda fit: fit.score)
            price_of_a_crease = plainest.rows.prices.slanting(share_for_slanting(best, plainest))
        proposed += [SharedFit(plainest.rows, layout) for layout in creases.creased_layouts(sample, most, monitor)]
    allowed = [fit for fit in proposed if plainest.n_areas < fit.n_areas <= most and fit.score < np.inf]
    choice = _largest_that_passes(plainest, allowed, price_of_a_crease, settings)

    details = {}
    if None in choice.fit.axes:
        layout, regions = creases.in_the_datas_units(choice.fit)
    else:
        layout, details["proved"] = knots.in_the_datas_units(
            choice.fit, sample.of(working_problem(choice.fit)), monitor
        )
        layout, regions = largest_first(layout, [layout.region(area) for area in range(layout.n_areas)], problem)
    solution = solution_from(choice, layout, regions, settings, monitor)
    return replace(solution, details=solution.details | details)


def _largest_that_passes(
    plainest: SharedFit, proposed: list[SharedFit], price_of_a_crease: float, settings: Settings
) -> Choice:
    """From the smallest up, the best surface of each size is tested against the last one that passed."""
    is_forced = settings.n_areas is not None and settings.tau == 1

    def with_price(fit: SharedFit) -> float:
        # A crease is harder to read than knots are.
        return fit.score + price_of_a_crease * (None in fit.axes)

    best_by_size: dict[int, SharedFit] = {}
    for fit in sorted(proposed, key=lambda fit: fit.mse if is_forced else with_price(fit)):
        best_by_size.setdefault(fit.n_areas, fit)

    judge = Judge(plainest, AreaTest(), settings)
    passed = [plainest]
    refusal = None
    for _, larger in sorted(best_by_size.items()):
        smaller = passed[-1]
        if None in larger.axes and settings.n_areas is None and with_price(larger) > with_price(smaller):
            continue
        objection = judge.objection(smaller, larger, one_step=changes_in(larger) == changes_in(smaller) + 1)
        if objection is None:
            passed.append(larger)
            refusal = None
        else:
            refusal = refusal or objection

    choice = judge.choice(passed[-1], refusal)
    return choice.also_shown_by(judge.choice(passed[1], None).p_value) if len(passed) > 2 else choice
