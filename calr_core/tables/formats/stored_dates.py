"""Dates in Stata, SPSS and SAS files. They are plain numbers, and only a column's display format tells."""

import re

import numpy as np
import pandas as pd

# Each format's pattern, what its numbers count, and from when.
STATA = {
    r"%-?t?d.*": ("day", "1960-01-01"),
    r"%-?t[cC].*": ("millisecond", "1960-01-01"),
    r"%-?tw.*": ("week", "1960-01-01"),
    r"%-?tm.*": ("month", "1960-01-01"),
    r"%-?tq.*": ("quarter", "1960-01-01"),
    r"%-?th.*": ("half", "1960-01-01"),
}
SPSS = {r"([AEJS]?DATE(TIME)?|YMDHMS|MOYR|QYR|WKYR)[0-9.]*": ("second", "1582-10-14")}
SAS = {
    r"(DATETIME|DATEAMPM|DT[A-Z]+|[BE]8601D[TNXZ]|IS8601D[TNZ]|MDYAMPM|NLDATM[A-Z]*)[0-9.]*": ("second", "1960-01-01"),
    r"(DATE|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?|MONYY|YYMON|YEAR|JULIAN|WEEKDAT[EX]|WORDDAT[EX]|"
    r"[BE]8601DA|IS8601DA|NLDATE[A-Z]*)[0-9.]*": ("day", "1960-01-01"),
}
SECONDS_IN = {"millisecond": 1e-3, "second": 1, "day": 86_400}
MONTHS_IN = {"month": 1, "quarter": 3, "half": 6}
# In seconds: about 8,000 years. A larger number is no date.
FARTHEST = 2.5e11


def as_dates_if_shown_so(cells: pd.Series, kind: str, display_format: str) -> pd.Series:
    """``kind`` is the file's. A duration or a time of day stays as seconds."""
    formats = STATA if kind == "Stata" else SPSS if kind.startswith("SPSS") else SAS
    found = next((entry for pattern, entry in formats.items() if re.fullmatch(pattern, display_format)), None)
    if found is None or cells.dtype.kind not in "iuf":
        return cells
    unit, origin = found
    counts = cells.to_numpy(float)
    is_known = np.abs(counts) * SECONDS_IN.get(unit, 2e7) < FARTHEST
    counts = np.where(is_known, counts, 0)
    if unit in SECONDS_IN:
        moments = np.datetime64(origin, "ms") + (counts * SECONDS_IN[unit] * 1000).round().astype("timedelta64[ms]")
    elif unit in MONTHS_IN:
        moments = np.datetime64(origin, "M") + (counts * MONTHS_IN[unit]).astype("timedelta64[M]")
    else:
        # Stata's years have 52 weeks, of which the last is longer.
        years, weeks = np.divmod(counts.astype(int), 52)
        moments = (np.datetime64(origin, "Y") + years).astype("datetime64[D]") + 7 * weeks
    return pd.Series(moments.astype("datetime64[us]"), index=cells.index).where(is_known)
