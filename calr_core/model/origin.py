"""What a model file says of the table that it was fitted to."""

import math
from typing import Any, NamedTuple


class Origin(NamedTuple):
    """``error`` is the mean deviance on those ``rows``. ``settings`` has, in words, all that decided the rows."""

    rows: int
    error: float
    settings: tuple[str, ...] = ()

    @classmethod
    def from_fields(cls, fields: Any) -> "Origin":
        rows, error, settings = (fields[name] for name in cls._fields)
        are_numbers = type(rows) is int and type(error) in (int, float) and math.isfinite(error)
        if not (are_numbers and isinstance(settings, list) and all(isinstance(each, str) for each in settings)):
            raise ValueError("what it says of its table is not a count, an error and a list of settings")
        return cls(rows, float(error), tuple(settings))
