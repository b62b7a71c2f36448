"""Rows that sum up the others. A label alone never makes one: Total is also a firm, and Max a name."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from calr_core.arrays import Array
from calr_core.numerals import counted
from calr_core.tables.layout.grid import TEXT, is_text
from calr_core.tables.layout.header import is_value
from calr_core.tables.options import Account
from calr_core.tables.values.missing import is_gap
from calr_core.tables.values.numbers import is_number, matches, parse_numbers

# Summaries are sought in so many last rows, with their labels in so many first columns.
LAST_ROWS = 8
LABEL_COLUMNS = 4
# They are compared with so many rows above them.
LOOKED_AT = 50
# A sum with no label is believed only below more rows than this.
LEAST_ROWS = 10
TOTAL = r"(?i:(?:.* )?(?:sub-?)?totals?\W*|total .*|(?:zwischen)?summe|(?:ins)?gesamt|sum\W*)"
STATISTICS: dict[str, Callable[[Array], list[float]]] = {
    # Subtotals among the rows double their sum.
    f"{TOTAL}|all": lambda v: [v.sum(), v.sum() / 2],
    "average|mean|avg|mittelwert": lambda v: [v.mean()],
    "median": lambda v: [np.median(v)],
    "min(imum)?": lambda v: [v.min()],
    "max(imum)?": lambda v: [v.max()],
    "count|n": lambda v: [len(v)],
    "var(iance)?": lambda v: [v.var(), v.var(ddof=1)],
    r"s\.?[de]|st(an)?d?(ard)?\W*(dev(iation)?|err(or)?)?": lambda v: [
        v.std(),
        v.std(ddof=1),
        v.std(ddof=1) / len(v) ** 0.5,
    ],
}


def rows_of_data(cells: pd.DataFrame, decimal: str, account: Account) -> int:
    """How many rows come before the summaries at the end. Columns are text, or numbers that were parsed already."""
    numbers: dict[str, Array] = {}

    def column(name: str) -> Array:
        if name not in numbers:
            numbers[name] = _numbers_in(cells[name], decimal)
        return numbers[name]

    last = cells.iloc[-LOOKED_AT:]
    labels = [_label(row) for row in last.iloc[-LAST_ROWS:, :LABEL_COLUMNS].to_dict("records")]
    run = next((k for k, label in enumerate(reversed(labels)) if label is None), len(labels))
    for back in range(min(run, len(cells) - 2), 0, -1):
        # The first of a block must prove itself, and the others then belong to it.
        start = len(cells) - back
        name, statistic = labels[-back] or ("", "")
        if _stands_apart(last, name, back) or _adds_up(last.iloc[-back], column, start, STATISTICS[statistic]):
            for number, (name, _) in zip(cells.index[start:], filter(None, labels[-back:]), strict=True):
                account.notes.append(
                    f"Row {number:,}, {cells.at[number, name]!r}, was taken for a summary and left out."
                )
            return start
    if len(cells) > LEAST_ROWS and _is_bare_sum(last, column):
        account.notes.append(f"Row {cells.index[-1]:,} holds the sums of the rows above, and was left out.")
        return len(cells) - 1
    return len(cells)


def _label(row: dict[Any, Any]) -> tuple[str, str] | None:
    """The column in which a row names a statistic, and that statistic."""
    for name, cell in row.items():
        for pattern in STATISTICS if isinstance(cell, str) and cell else ():
            if re.fullmatch(rf"(?i:{pattern})\W*", cell):
                return name, pattern
    return None


def _stands_apart(last: pd.DataFrame, name: str, back: int) -> bool:
    """Whether the label is where a number should be, or comes after a blank line."""
    above = [cell for cell in last[name].iloc[:-back] if not is_gap(cell)]
    steps = np.diff(last.index)
    return 2 * sum(map(is_value, above)) > len(above) or bool(steps[-back] > np.median(steps))


def _adds_up(
    row: pd.Series, column: Callable[[str], Array], count: int, statistic: Callable[[Array], list[float]]
) -> bool:
    """Whether its numbers are that statistic of the first ``count``, as rounded. A total may have means too."""
    is_a_total = statistic is next(iter(STATISTICS.values()))
    agreeing = []
    for name, cell in row.items():
        holds_a_number = is_number(cell) if isinstance(cell, str) else isinstance(cell, float)
        if not holds_a_number:
            continue
        values = column(str(name))
        claimed = values[count]
        above = values[:count][np.isfinite(values[:count])]
        if not np.isfinite(claimed) or len(above) < 2:
            continue
        is_near = np.abs(np.array(statistic(above)) - claimed) <= _rounding_of(claimed)
        # Half of the sum counts only if it is larger than any row, since a middling value could be that by chance.
        if is_a_total and (is_near[0] or (is_near.any() and abs(claimed) > np.abs(above).max())):
            return True
        agreeing.append(is_near.any())
    # One sum is proof. A mean or a count may agree by chance, so most columns must.
    return not is_a_total and 2 * sum(agreeing) > len(agreeing)


def _rounding_of(value: float) -> float:
    """How far a number may be from the one that it was rounded from. A small whole number is taken to be exact."""
    decimals = len(f"{value:.10f}".rstrip("0").partition(".")[2])
    half_a_unit = 0.5 * 10.0**-decimals if decimals or abs(value) > 20 else 0.0
    return max(half_a_unit, 0.002 * abs(value))


def _is_bare_sum(last: pd.DataFrame, column: Callable[[str], Array]) -> bool:
    """Whether the last row has no label, and its every number is the sum of its column."""
    sums = 0
    for name in last:
        cell = last[name].iloc[-1]
        is_empty = is_gap(cell) if isinstance(cell, str) else pd.isna(cell)
        if is_empty:
            continue
        is_a_label = isinstance(cell, pd.Timestamp) or (isinstance(cell, str) and not is_number(cell))
        if is_a_label or not _may_end_in_a_sum(last[name]):
            return False
        values = column(name)
        above = values[:-1][np.isfinite(values[:-1])]
        # Zeros, or centred columns, add up to their last value with no one's doing.
        if not (abs(values[-1]) > np.abs(above).max(initial=0) and np.isclose(above.sum(), values[-1], rtol=1e-3)):
            return False
        sums += 1
    return sums > 0


def _may_end_in_a_sum(last: pd.Series) -> bool:
    """A quick look at a column's last rows, which usually saves parsing the whole of it."""
    if is_text(last):
        return not np.isnan(parse_numbers(last.astype(TEXT)).values(".")[-1])
    sizes = np.abs(last.to_numpy())
    return not sizes[-1] <= np.fmax.reduce(sizes[:-1])


def without_subtotals(cells: pd.DataFrame, decimal: str, account: Account) -> pd.DataFrame:
    """Without the rows among the data that call themselves a total, if most of them add up the rows just above."""
    for name in cells.columns[:LABEL_COLUMNS]:
        if not is_text(cells[name]) or all(map(is_value, cells[name].iloc[:5])):
            continue
        is_a_total = matches(cells[name], r"(?i:(?:.* )?(?:sub-?)?totals?:?|zwischensumme|summe)")
        if not is_a_total.any():
            continue
        add_up = np.any([_close_their_blocks(_numbers_in(cells[each], decimal), is_a_total) for each in cells], axis=0)
        first = cells.index[is_a_total][0]
        said = f"Column {name!r} calls {counted(len(add_up), 'row')} a total (the first is row {first:,})."
        if 2 * add_up.sum() > len(add_up):
            account.notes.append(f"{said} They add up other rows, and were left out.")
            return cells[~is_a_total]
        account.notes.append(f"{said} They were kept as data; if they add up other rows, delete them.")
        break
    return cells


def _close_their_blocks(values: Array, is_a_total: Array) -> Array:
    """For each total, whether it is the sum of the rows since the last, and larger than any of them."""
    blocks = pd.Series(np.where(is_a_total, np.nan, values)).groupby(np.cumsum(is_a_total) - is_a_total)
    claimed = values[is_a_total]
    sums, largest = (each.to_numpy()[: len(claimed)] for each in (blocks.sum(), blocks.max()))
    return np.isclose(sums, claimed, rtol=1e-4, atol=0) & (claimed > largest)


def _numbers_in(cells: pd.Series, decimal: str) -> Array:
    if is_text(cells):
        return parse_numbers(cells.astype(TEXT)).values(decimal)
    return cells.to_numpy(float) if cells.dtype.kind in "if" else np.full(len(cells), np.nan)
