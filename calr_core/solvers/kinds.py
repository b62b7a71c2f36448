"""The kinds of value that an option takes. The command and the app choose a flag's and a widget's form by these."""

import math
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Whole:
    low: int
    high: float = math.inf

    def holds(self, value: Any) -> bool:
        return isinstance(value, Integral) and not isinstance(value, bool) and self.low <= int(value) <= self.high

    def __str__(self) -> str:
        if self.high == math.inf:
            return f"a whole number from {self.low}"
        return f"a whole number from {self.low} to {self.high}"


@dataclass(frozen=True)
class Number:
    """With ``above``, ``low`` itself is not allowed."""

    low: float = 0.0
    high: float = sys.float_info.max
    above: bool = False

    def holds(self, value: Any) -> bool:
        is_number = isinstance(value, Real) and not isinstance(value, bool)
        return is_number and self.low <= value <= self.high and not (self.above and value == self.low)

    def __str__(self) -> str:
        least = f"above {self.low:g}" if self.above else f"{self.low:g} or more"
        if self.high == sys.float_info.max:
            return least
        return f"{least} and at most {self.high:g}"


@dataclass(frozen=True)
class OneOf:
    """``titles`` has each value's words in the app."""

    titles: Mapping[str, str]

    def holds(self, value: Any) -> bool:
        return isinstance(value, str) and value in self.titles

    def __str__(self) -> str:
        *others, last = map(repr, self.titles)
        return f"{', '.join(others)} or {last}"


class Switch:
    def holds(self, value: Any) -> bool:
        return isinstance(value, bool | np.bool_)

    def __str__(self) -> str:
        return "True or False"


@dataclass(frozen=True)
class ByColumn:
    """A list of columns, or a dict of their "signs" or "edges". The estimator checks it against the table.

    A list that is not given means all columns, unless it is one of those that are "shared" or taken in "logs".
    """

    giving: str = ""

    def holds(self, value: Any) -> bool:
        return isinstance(value, tuple)


@dataclass(frozen=True)
class OneColumn:
    """A single predictor. The estimator checks it against the table."""

    def holds(self, value: Any) -> bool:
        return isinstance(value, int)


Kind = Whole | Number | OneOf | Switch | ByColumn | OneColumn
