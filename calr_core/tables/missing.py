"""How files say that a value is missing: with a mark, or with a number that no measurement has."""

import re

import numpy as np
import pandas as pd

from calr_core.arrays import Array
from calr_core.tables.numbers import matches

MARKS = frozenset(
    [
        *("", "na", "n/a", "n.a.", "n.a", "n/d", "n.d.", "nan", "-nan", "nat", "null", "(null)", "\\n", "<na>"),
        *("missing", "-", "--", "---", "–", "—", "?", ".", "..", "...", "…", "(blank)", "(na)", "#n/a", "#na"),
        *("#null!", "#div/0!", "#value!", "#ref!", "#num!", "#name?"),
    ]
)
# Among numbers these mean a missing value too; among words they may be a category. A colon may carry a flag.
NO_NUMBER = r"none|nil|[-:*_/.?#~–—]+|: ?[a-z]{1,2}|\([a-z]\)|\[[a-z]\]"
_NINES = [float("9" * whole + "." + "9" * part) for whole in range(1, 10) for part in range(4)]
SENTINELS = np.array([*(-value for value in _NINES), *_NINES[4:], -7777, -8888, -888, -32768, -1e30, 1e30, 1e20])


def is_gap(cell: str) -> bool:
    """Whether a cell among numbers says that there is none."""
    return cell.lower() in MARKS or re.fullmatch(NO_NUMBER, cell.lower()) is not None


def are_gaps(cells: pd.Series) -> Array:
    lower = cells.str.lower()
    return lower.isin(list(MARKS)).to_numpy(bool) | matches(lower, NO_NUMBER)


def sentinel_in(values: Array) -> float | None:
    """A code such as -999 that lies at one end of the column, further from the rest than they are from each other."""
    ends = np.fmin.reduce(values, initial=np.inf), np.fmax.reduce(values, initial=-np.inf)
    for end in ends:
        if end in SENTINELS and len(rest := values[np.isfinite(values) & (values != end)]) > 4:
            # No quantity that is otherwise never negative is -999, however widely it ranges.
            lone_negative = end <= -99 and rest.min() >= 0
            if lone_negative or np.abs(rest - end).min() > np.ptp(rest) > 0:
                return float(end)
    return None
