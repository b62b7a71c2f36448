"""The parts of a date that come round again: its month and its weekday."""

import numpy as np
import pandas as pd

from calr_core.arrays import Array

# Each part's levels, in the order in which pandas and Python number them.
PARTS = {
    "month": (
        *("January", "February", "March", "April", "May", "June"),
        *("July", "August", "September", "October", "November", "December"),
    ),
    "weekday": ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"),
}
WEEKDAY_OF_DAY_0 = 3


def season_name(date: str, part: str) -> str:
    return f"{part} of {date}"


def part_of(days: Array, part: str) -> pd.Series:
    """The level of each moment, which is given in days from 1970. A gap stays one."""
    is_known = np.isfinite(days)
    whole = np.floor(np.where(is_known, days, 0)).astype(np.int64)
    if part == "month":
        codes = whole.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64) % 12
    else:
        codes = (whole + WEEKDAY_OF_DAY_0) % 7
    return pd.Series(np.array(PARTS[part])[codes]).where(is_known)
