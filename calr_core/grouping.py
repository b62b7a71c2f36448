"""Columns that say which rows belong together: the groups, and the time."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from calr_core.arrays import Array
from calr_core.errors import CALRError
from calr_core.model.columns import as_numbers, as_pandas, find_column, kind_of


class Grouping(NamedTuple):
    """A column that ties rows together, with a rising code for each row."""

    name: str
    codes: Array

    @classmethod
    def of(cls, cells: pd.Series, numbers: Array, role: str) -> "Grouping":
        """``role`` is "groups" or "time", and ``numbers`` has each row's number for an error to name."""
        name, missing = cells.name if isinstance(cells.name, str) else role, cells.isna().to_numpy()
        if role == "groups":
            values = cells.astype(str).to_numpy()
        elif kind_of(cells) == "category":
            values = as_numbers(pd.to_datetime(cells.astype(str), errors="coerce", format="ISO8601", utc=True))
            if np.isnan(values[~missing]).any():
                raise CALRError(f"The time must be numbers or dates, and {name!r} is neither. Choose another column.")
        else:
            values = as_numbers(cells)
        if missing.any():
            raise CALRError(
                f"Row {numbers[missing.argmax()]:,} has no value for the {role} ({name!r}). Fill it, or drop the row."
            )
        return cls(name, pd.factorize(values, sort=role == "time")[0])


def grouping_from(given: Any, role: str, table: Any, kept: Array, numbers: Array) -> Grouping | None:
    """``given`` has a value for each row of the caller's ``table``, or names one of its columns.

    ``kept`` marks the rows that are fitted, and ``numbers`` has their numbers.
    """
    if given is None:
        return None
    if isinstance(given, str):
        if (name := find_column(getattr(table, "columns", ()), given)) is None:
            raise CALRError(f"{role} names {given!r}, which is not a column of X. Pass the column itself.")
        given = table[name]
    cells = as_pandas(given)
    if np.ndim(cells) != 1:
        raise CALRError(f"{role} must be one column, with a value for each row.")
    cells = cells if isinstance(cells, pd.Series) else pd.Series(cells)
    # A prepared table has lost its incomplete rows, and its index says which are left.
    shorter = isinstance(table, pd.DataFrame) and len(table) < len(cells) and cells.index.is_unique
    if shorter and "calr_columns" in table.attrs and table.index.isin(cells.index).all():
        cells = cells.loc[table.index]
    if len(cells) != len(kept):
        raise CALRError(f"{role} needs a value for each of the {len(kept):,} rows; it has {len(cells):,}.")
    return Grouping.of(cells[kept], numbers, role)
