"""Columns that say which rows belong together: the groups, and the time."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from calr_core.arrays import Array
from calr_core.errors import CALRError
from calr_core.model.columns import Predictor, as_numbers, kind_of

TIME_NAME = re.compile(r"(?i)(.*[\W_])?(t|time|date|hour|day|week|month|quarter|period|year|yr)")
# Whole numbers in this range are years, under any name.
YEARS = (1500, 2100)


class Grouping(NamedTuple):
    """A column of groups or of times. ``codes`` numbers the groups, or rises with the time."""

    name: str
    codes: Array

    @classmethod
    def of(cls, cells: pd.Series, numbers: Array, role: str) -> "Grouping":
        """``role`` is "groups" or "time", and ``numbers`` has each row's number for an error to name."""
        name = cells.name if isinstance(cells.name, str) else role
        missing = cells.isna().to_numpy()
        if role == "groups":
            # Nothing ties a row with a blank cell to any other, so each gets a group of its own.
            codes = pd.factorize(cells.astype(str).to_numpy())[0]
            return cls(name, pd.factorize(np.where(missing, -1 - np.arange(len(codes)), codes))[0])
        if kind_of(cells) == "category":
            values = as_numbers(pd.to_datetime(cells.astype(str), errors="coerce", format="ISO8601", utc=True))
            if np.isnan(values[~missing]).any():
                raise CALRError(f"The time must be numbers or dates, and {name!r} is neither. Choose another column.")
        else:
            values = as_numbers(cells)
        if missing.any():
            raise CALRError(
                f"Row {numbers[missing.argmax()]:,} has no value for the {role} ({name!r}). Fill it, or drop the row."
            )
        return cls(name, pd.factorize(values, sort=True)[0])


def is_a_time(predictor: Predictor, values: Array) -> bool:
    """Whether a predictor is a date, a year, or by its name a count of days or the like."""
    is_named_so = predictor.column.kind == "number" and bool(TIME_NAME.fullmatch(predictor.name))
    return is_named_so or is_of_the_calendar(predictor, values)


def is_of_the_calendar(predictor: Predictor, values: Array) -> bool:
    """Whether a predictor is a date or a year."""
    if predictor.column.kind != "number":
        return predictor.column.kind == "date"
    return bool(YEARS[0] <= values.min() and values.max() <= YEARS[1] and not (values % 1).any())


def codes_of(grouping: Grouping | None) -> Array | None:
    return None if grouping is None else grouping.codes
