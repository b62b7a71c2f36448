"""Whether a series repeats over the year or the week."""

import pandas as pd
from scipy import stats

from calr_core.arrays import Array

CYCLES = {"month": "year", "weekday": "week"}
# A cycle is named only if chance would give it less often than this, and if it explains this share of the moves.
LEVEL = 0.001
LEAST_SHARE = 0.1


def repeating_parts(moments: pd.Series, residuals: Array) -> list[str]:
    """The parts of the calendar that tell how the residuals move from one month, or one day, to the next.

    A trend, a step or a drift adds little to those moves, and so does not pass for a season.
    """
    series = pd.Series(residuals, pd.DatetimeIndex(moments).tz_localize(None))
    series = series[series.index.notna()]
    parts = []
    for part, period in (("month", "M"), ("weekday", "D")):
        means = series.groupby(series.index.to_period(period)).mean()
        moves = means.diff().iloc[1:]
        # Quarters show a year's cycle, but weeks show none of a week's.
        longest_gap = 6 if part == "month" else 3
        moves = moves[pd.Series(means.index.asi8).diff().iloc[1:].to_numpy() <= longest_gap]
        groups = [own.to_numpy() for _, own in moves.groupby(getattr(moves.index, part))]
        if len(groups) > 1 and len(moves) >= 2 * len(groups) - 1 and moves.var() > 0:
            share = 1 - sum(own.var() * len(own) for own in groups) / (moves.var(ddof=0) * len(moves))
            # This is the F test of a one-way analysis of variance.
            p = stats.beta.sf(share, (len(groups) - 1) / 2, (len(moves) - len(groups)) / 2)
            parts += [part] * bool(p < LEVEL and share > LEAST_SHARE)
    return parts
