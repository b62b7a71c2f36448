"""Rows of sums that only their numbers give away, or that stand in the middle of a table."""

import numpy as np
import pandas as pd

from calr_core.model.columns import as_numbers, kind_of
from calr_core.tables.numbers import matches
from calr_core.tables.options import Account

LEAST_ROWS = 10
SUBTOTAL = r"(?i:(?:.* )?(?:sub-?)?totals?:?|zwischensumme|summe)"


def without_sum_row(table: pd.DataFrame, account: Account) -> pd.DataFrame:
    """Without a last row that has no label, and whose every number is the sum of its column."""
    if len(table) <= LEAST_ROWS:
        return table
    sums = 0
    for name in table:
        if pd.isna(table[name].iloc[-1]):
            continue
        if kind_of(table[name]) != "number":
            return table
        values = as_numbers(table[name])
        above = values[:-1][np.isfinite(values[:-1])]
        # Zeros, or centred columns, add up to their last value with no one's doing.
        if not (abs(values[-1]) > np.abs(above).max(initial=0) and np.isclose(above.sum(), values[-1], rtol=1e-3)):
            return table
        sums += 1
    if sums:
        account.notes.append(f"Row {table.index[-1]:,} holds the sums of the rows above, and was left out.")
    return table.iloc[:-1] if sums else table


def note_subtotals(table: pd.DataFrame, account: Account) -> None:
    """Such rows are kept, since "Total" can be a category like any other."""
    for name in [name for name in table if isinstance(table[name].dtype, pd.StringDtype)][:3]:
        rows = table.index[matches(table[name].fillna(""), SUBTOTAL)]
        if len(rows):
            account.notes.append(
                f"Column {name!r} calls {len(rows):,} row{'s' * (len(rows) > 1)} a total (the first is row "
                f"{rows[0]:,}). They were kept as data; if they add up other rows, delete them."
            )
            return
