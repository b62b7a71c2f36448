"""How files say that a value is missing: with a mark, or with a number that no measurement has."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from calr_core.arrays import Array
from calr_core.tables.options import Account
from calr_core.tables.values.numbers import PLAIN, matches

MARKS = frozenset(
    [
        *("", "na", "n/a", "n.a.", "n.a", "n/d", "n.d.", "nan", "-nan", "nat", "null", "(null)", "\\n", "<na>"),
        *("missing", "-", "--", "---", "–", "—", "?", ".", "..", "...", "…", "(blank)", "(na)", "#n/a", "#na"),
        *("#null!", "#div/0!", "#value!", "#ref!", "#num!", "#name?"),
    ]
)
# Among numbers these mean a missing value too; among words they may be a category. A colon may carry a flag.
NO_NUMBER = r"none|nil|[-:*_/.?#~–—]+|: ?[a-z]{1,2}|\([a-z]\)|\[[a-z]\]"
# Nines, perhaps followed by zeros, as in -9900 and -99.99; and other codes that programs write.
CODE = re.compile(r"-9(\.9+)?|-?99+0*(\.9+)?|-(7777+|888+|32768)|-?1e\+(20|30)")
# A code recurs if it fills so many rows. The rest of its column needs so many different values.
RECURS = 3
FEWEST_OTHERS = 5
# A value stands apart if the gap before it is this many times as wide as any among the other values.
APART = 3
MOST_CODES = 3


class Codes(NamedTuple):
    """``sure`` ones are taken for gaps, and ``suspect`` ones only reported."""

    sure: list[float]
    suspect: list[float]


def is_gap(cell: str) -> bool:
    """Whether a cell among numbers says that there is none."""
    return cell.lower() in MARKS or re.fullmatch(NO_NUMBER, cell.lower()) is not None


def are_gaps(cells: pd.Series) -> Array:
    lower = cells.str.lower()
    return lower.isin(list(MARKS)).to_numpy(bool) | matches(lower, NO_NUMBER)


# The span between the largest floats overflows, which only makes it as wide as it should be.
@np.errstate(over="ignore", invalid="ignore")
def codes_in(values: Array) -> Codes:
    """The values at a column's ends that stand apart from the rest, and that recur or look like a code."""
    found = Codes([], [])
    for sign in (-1, 1):
        end = float(np.fmax.reduce(values, initial=-np.inf) if sign > 0 else np.fmin.reduce(values, initial=np.inf))
        if not np.isfinite(end) or not (_looks_like_a_code(end) or np.count_nonzero(values == end) >= RECURS):
            continue
        distinct, counts = np.unique(
            sign * values[np.isfinite(values) & ~np.isin(values, found.sure)], return_counts=True
        )
        # Codes may come as a few together, such as -8 and -9, so the widest set that stands apart is taken.
        for size in range(min(MOST_CODES, len(distinct) - 2), 0, -1):
            codes = sign * distinct[-size:]
            rest = sign * distinct[:-size]
            judgements = [
                _judged(*each, rest, int(counts[:-size].sum())) for each in zip(codes, counts[-size:], strict=True)
            ]
            if all(judgements):
                for code, judgement in zip(codes.tolist(), judgements, strict=True):
                    (found.sure if judgement == "sure" else found.suspect).append(code + 0.0)
                break
    return found


def _judged(value: float, count: int, rest: Array, other_rows: int) -> str:
    """Returns "sure", "suspect" or "". ``rest`` has the column's other values, each once and in order."""
    gap = np.abs(rest - value).min()
    span = np.ptp(rest)
    is_the_only_negative = value < 0 <= rest.min()
    if other_rows < FEWEST_OTHERS or span == 0:
        return ""
    # No quantity that is otherwise never negative is -999, however widely it ranges.
    if _looks_like_a_code(value) and (gap > span or (is_the_only_negative and value <= -99)):
        return "sure"
    # Nobody picks a code with many digits, or a positive one below the real values.
    is_unlikely = float(f"{value:.4g}") != value or 0 < value < rest.min()
    if count < RECURS or len(rest) < FEWEST_OTHERS or (is_unlikely and not _looks_like_a_code(value)):
        return ""
    steps = np.abs(np.diff(rest))
    if is_the_only_negative and gap > APART * np.median(steps):
        return "sure" if _looks_like_a_code(value) or gap > span else "suspect"
    if gap > APART * steps.max() and gap > span / 2:
        is_round_and_negative = value < 0 and float(f"{value:.1g}") == value
        if _looks_like_a_code(value) or (is_round_and_negative and gap > span):
            return "sure"
        # A zero below a run of amounts usually means none.
        return "suspect" if value else ""
    return ""


def _looks_like_a_code(value: float) -> bool:
    return CODE.fullmatch(f"{value:.10g}") is not None


def without_codes(name: str, values: Array, codes: Sequence[float], advice: str, account: Account) -> Array:
    """The values with gaps for these codes. Those that occur are remembered for the model."""
    for code in codes:
        count = int(np.count_nonzero(values == code))
        if count:
            facts = account.source_formats.setdefault(name, {})
            # The first has a field of its own, which earlier releases read.
            if facts.setdefault("missing", code) != code:
                facts.setdefault("also_missing", []).append(code)
            values = np.where(values == code, np.nan, values)
            if advice:
                rows = "1 row" if count == 1 else f"{count:,} rows"
                account.notes.append(f"In column {name!r}, {code:g} was taken as missing, in {rows}. {advice}")
    return values


def note_suspects(name: str, codes: Sequence[float], account: Account) -> None:
    for code in codes:
        account.notes.append(
            f"Column {name!r} holds {code:g}, far from the rest. It may mean a missing value: if so, list it as one."
        )


def as_codes(missing: Sequence[str | float]) -> list[float]:
    """The numbers among the values that the user says mean a gap."""
    texts = (str(value).strip().replace("−", "-").replace(",", ".") for value in missing)
    return [float(text) for text in texts if re.fullmatch(PLAIN, text)]
