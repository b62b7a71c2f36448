"""A time and a status: how long each row was watched, and whether that ended with the event."""

import re
from typing import NamedTuple

import pandas as pd

from calr_core.model.columns import kind_of

TIME = re.compile(
    r"(?i)(.*[\W_]|fu|surv|rfs|os|pfs|dfs|[ders])?(time|days|months|weeks|duration|tenure|follow.?up)([\W_].*)?"
)
STATUS = re.compile(
    r"(?i)(.*[\W_]|fu)?(status|stat|event|death|dead|died|cens|censor|censored|relapse|failure|churn)([\W_]event)?"
)
# Such a status describes a person, and no end.
OTHER_STATUS = re.compile(r"(?i)marital|employ|smok|social|econom|insur|job|work|perform|meno")
# A column of a few planned visits is no time to an event.
FEWEST_TIMES = 13


class FollowUp(NamedTuple):
    """The status ``is_counted`` if it is 0 or 1, so that it can be counted per the time."""

    time: str
    status: str
    is_counted: bool

    def warning(self, target: str) -> str:
        if target == self.time:
            return (
                f"{self.time} and {self.status} look like a follow-up that some rows left before their event. "
                "Least squares on such a censored time misleads."
            )
        return (
            f"{self.status} seems to have been watched for a {self.time} that differs by row, so its chance misleads."
        )


def follow_up_in(table: pd.DataFrame, target: str) -> FollowUp | None:
    """Such a pair of columns, if the target is one of them. It goes by their names."""
    if not (TIME.fullmatch(target) or STATUS.fullmatch(target)):
        return None
    names = sorted((name for name in table if isinstance(name, str)), key=lambda name: name != target)
    times = [name for name in names if TIME.fullmatch(name) and _holds_durations(table[name])]
    statuses = [name for name in names if STATUS.fullmatch(name) and not OTHER_STATUS.search(name)]
    statuses = [name for name in statuses if 2 <= table[name].nunique() <= 3]
    if not times or not statuses or target not in (times[0], statuses[0]):
        return None
    cells = table[statuses[0]].dropna()
    return FollowUp(times[0], statuses[0], kind_of(cells) == "number" and set(cells.unique()) == {0, 1})


def _holds_durations(cells: pd.Series) -> bool:
    return (
        kind_of(cells) == "number"
        and cells.dtype.kind in "iuf"
        and cells.min() >= 0
        and cells.nunique() >= FEWEST_TIMES
    )
