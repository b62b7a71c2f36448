"""Switch each feature off in turn, and see that its tests then fail. Run `python -m tests.switches [name ...]`."""

import sys
from contextlib import ExitStack
from dataclasses import replace
from math import inf
from typing import NamedTuple
from unittest.mock import patch

import numpy as np
import pytest


class Switch(NamedTuple):
    """``patches`` has a stand-in for each name in ``calr_core``. ``tests`` are parts of the names of its tests."""

    patches: dict
    tests: str


def nothing(*_, **__):
    return None


def unchanged(first, *_, **__):
    return first


def no_offers(*_):
    return iter(())


def no_rows(*_, **__):
    return np.zeros(0, dtype=int)


SWITCHES = {
    "the test": Switch(
        {"solvers.scoring.p_values.AreaTest.p_value": lambda *_, **__: 0.0},
        "one_plane_seldom_gets false_areas_come small_skewed_tables were_not_sought_must_pass only_a_change_of_the",
    ),
    "the bootstrap": Switch(
        {"solvers.scoring.p_values.AreaTest._bootstrap_p": lambda *_: 1.0}, "a_faint_area_is_found about_uniform"
    ),
    "an area's own gain": Switch(
        {"solvers.finished_test.FinishedTest._of_area": lambda test, _: test.any_area},
        "forced_area_gets_no_credit each_known_edge_is_tested",
    ),
    "growth": Switch(
        {"solvers.proposers.boxes.Boxes.larger": no_offers},
        "a_clear_change_is_found a_shock_gets_its_own step_in_a_monthly_series",
    ),
    "copies": Switch(
        {"observations.originals_of": lambda X, *_: np.arange(len(X))},
        "repeated_rows_are_no_evidence copies_and_groups_raise copies_leave_a_chances_interval",
    ),
    "near ties": Switch({"observations.with_near_ties_joined": unchanged}, "jitter_on_coarse_columns"),
    "groups": Switch(
        {"observations.Observations.with_groups_and_time": lambda data, _, time: replace(data, time=time)},
        "copies_and_groups_raise groups_with_levels_of_their_own however_much_the_subjects_differ",
    ),
    "drift": Switch({"regression.dependence.drift.Drift.clearest_order": nothing}, "drifting_noise_makes_no_areas"),
    "random walks": Switch({"regression.dependence.drift.NEAR_A_WALK": 0}, "a_running_total"),
    "moving averages": Switch(
        {"regression.dependence.moving_average.MovingAverage.p_value": nothing}, "a_moving_average_shows"
    ),
    "panels": Switch({"regression.dependence.panel.Panel.p_value": nothing}, "a_panels_shared_shocks"),
    "neighbours": Switch({"solvers.scoring.judge.SMALL_SHARE": 0}, "a_border_on_land"),
    "filled rows": Switch({"solvers.inliers.filled_rows": lambda data: np.zeros(len(data), bool)}, "filled_gaps_draw"),
    "weights in a series": Switch({"solvers.inliers.precisions_along_a_series": nothing}, "a_noisy_start"),
    "wild rows": Switch(
        {"solvers.inliers.far_out": no_rows, "solvers.inliers.misfitted": no_rows}, "a_wild_value_neither"
    ),
    "the bar for a wild row": Switch(
        {"solvers.inliers.SUSPECT": 2, "solvers.inliers.WILD": 2, "solvers.wild.APART": 1},
        "normal_noise_has_no_wild",
    ),
    "spikes": Switch({"solvers.wild.SPIKE_SHARE": 0}, "spikes_move_no_kink"),
    "term markups": Switch(
        {"solvers.scoring.fit.term_markups": lambda _, __, columns, *___: np.ones(len(columns))}, "one_odd_row_earns"
    ),
    "shared terms": Switch(
        {
            "solvers.scoring.fit.term_markups": lambda _, __, columns, *___: np.full(len(columns), 0.05),
            "solvers.scoring.last_terms.SLOPE_PRICE": 0.0,
        },
        "differs_only_in_what_changes",
    ),
    "idle slopes": Switch({"solvers.scoring.last_terms.SLOPE_PRICE": 0.0}, "few_idle_ones"),
    "sets of levels": Switch(
        {"solvers.scoring.scan.scan_category": lambda *_: (-inf, None)},
        "sites_of_two_kinds",
    ),
    "crossings": Switch(
        {"solvers.proposers.thresholds.crossing": nothing},
        "noisy_kink_has_next",
    ),
    "short pieces of a line": Switch({"solvers.common.rows.FEWEST_ON_A_LINE": 5}, "knot_near_the_end"),
    "the bar for an edge in place of a slope": Switch(
        {"solvers.search.reshaping._rank": lambda fit: -2 * len(fit.axes), "solvers.search.reshaping.WON_BACK": 0},
        "a_true_slope_is_not_turned",
    ),
    "a shared default": Switch({"solvers.proposers.dropping._convex_default": nothing}, "far_pieces_of_one_line"),
    "the cap on δ": Switch({"solvers.scoring.limits.LARGEST_SHARE": inf}, "a_lone_area_is_not_dropped"),
    # Any one of these mends most such shapes, so they are switched off together.
    "the moves for clear shapes": Switch(
        {
            "solvers.search.finish.with_edges_for_slopes": unchanged,
            "solvers.proposers.boxes._carried_across": unchanged,
            "solvers.scoring.limits.LARGEST_SHARE": inf,
            "solvers.scoring.priced.REPEATED_CONDITION": 1,
            "solvers.scoring.judge._only_reshapes": lambda *_: False,
        },
        "steps_that_add_up a_box_keeps_all_its_edges",
    ),
    "carrying a cut across": Switch(
        {"solvers.proposers.boxes._carried_across": unchanged}, "crosses_all_areas_at_once"
    ),
    "edges for slopes": Switch(
        {"solvers.search.finish.with_edges_for_slopes": unchanged}, "the_rule_names_the_levels area_of_zeros"
    ),
    "slants": Switch(
        {"solvers.search.hints.may_slant": lambda *_: False},
        "planted_areas_are_found five_slanted_areas slanted_kink_is_one_edge",
    ),
    "creases": Switch({"solvers.proposers.creases.Creases.larger": no_offers}, "where_three_planes_cross"),
    "chains": Switch({"solvers.proposers.chains.Chains.larger": no_offers}, "several_kinks_is_at_its"),
    "islands": Switch({"solvers.proposers.islands.Islands.larger": no_offers}, "no_island_is_taken_for_the_default"),
    "the hint of a hidden plane": Switch({"solvers.search.hints.SHARP": 0}, "that_no_box_outlines"),
    "the cap on candidates": Switch({"regression.significance.MOST_LOG_CANDIDATES": inf}, "many_slanted_weights"),
    "the treatment's curves": Switch({"solvers.subgroups.MOST_BENDS": 0}, "a_dose_that_follows"),
    "known edges' test": Switch({"solvers.finished_test.p_value_if_given": lambda *_: 1.0}, "a_clear_policy_effect"),
    "remedies": Switch({"analysis.guidance.next_area._remedies": lambda *_: []}, "that_an_answer_names"),
    "the intervals' level": Switch(
        {"regression.estimates.LEVEL": 0.6, "analysis.intervals.jumps.LEVEL": 0.6},
        "hold_the_truth honest_intervals_cover",
    ),
    "uneven noise": Switch({"regression.spread.MOST_NOISE_TERMS": 0}, "they_follow_uneven_noise"),
}


class Watcher:
    """A pytest plugin that runs each test with one switch off, and notes the tests that an assertion fails."""

    def __init__(self, switch):
        self.switch = switch
        self.failed = []

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_call(self, item):
        with ExitStack() as patches:
            for name, stand_in in self.switch.patches.items():
                patches.enter_context(patch(f"calr_core.{name}", stand_in))
            try:
                return (yield)
            except AssertionError:
                self.failed.append(item.name)
                raise


def main(names):
    unmoved = 0
    for name in names or SWITCHES:
        watcher = Watcher(SWITCHES[name])
        parts = watcher.switch.tests.split()
        pytest.main(
            ["tests", "--ignore=tests/browser", "-p", "no:terminal", "-o", "addopts=", "-k", " or ".join(parts)],
            [watcher],
        )
        for part in parts:
            failures = sum(part in test for test in watcher.failed)
            unmoved += not failures
            print(f"Without {name}: {part}: {f'{failures} failed' if failures else 'STILL PASSES'}", flush=True)
    return unmoved


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
