"""Bounds for statistical tests, from the sample's size and a stated chance of a false alarm."""

import os

from scipy import stats

FALSE_ALARM = 1e-4
# Set CALR_FIRST_SEED to try every statistical test on other seeds.
FIRST_SEED = int(os.environ.get("CALR_FIRST_SEED", "0"))


def seeds(count):
    return range(FIRST_SEED, FIRST_SEED + count)


def at_most(outcomes, rate):
    """Whether so many successes could come from this rate, or a lower one."""
    return stats.binom.sf(sum(outcomes) - 1, len(outcomes), rate) > FALSE_ALARM


def at_least(outcomes, rate):
    return at_most([not outcome for outcome in outcomes], 1 - rate)


def mean_at_least(values, floor):
    return not stats.ttest_1samp(values, floor, alternative="less").pvalue < FALSE_ALARM
