"""Bounds for statistical tests, from the sample's size and a stated chance of a false alarm.

A bound that lies far from its rate proves nothing, so a test with too few or too doubtful cases is an error.
``python -m tests.switches`` shows that each such test fails once its feature is switched off.
"""

import os

from scipy import stats

FALSE_ALARM = 1e-3
# A bound may lie this far from the rate that it stands for.
MOST_SLACK = 0.25
# Set CALR_FIRST_SEED to try every statistical test on other seeds.
FIRST_SEED = int(os.environ.get("CALR_FIRST_SEED", "0"))


def seeds(count):
    return range(FIRST_SEED, FIRST_SEED + count)


def at_most(outcomes, rate):
    """Whether so many successes could come from this rate, or a lower one."""
    most = stats.binom.isf(FALSE_ALARM, len(outcomes), rate)
    if most / len(outcomes) > rate + MOST_SLACK + 1e-9:
        raise ValueError(f"{most:g} exceptions in {len(outcomes)} cases would pass. Use more cases, or clearer ones.")
    return sum(outcomes) <= most


def at_least(outcomes, rate):
    return at_most([not outcome for outcome in outcomes], 1 - rate)


def mean_at_least(values, floor):
    return not stats.ttest_1samp(values, floor, alternative="less").pvalue < FALSE_ALARM
