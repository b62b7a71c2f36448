"""The scales of a model: plain, the logarithm, or the log odds. Each transform knows all of its own forms."""

import math
from typing import Any

import numpy as np
from scipy.special import expit, logit

from calr_core.arrays import Array


class Transform:
    """The identity. ``forward`` goes from the user's units to the model's scale, and ``inverse`` comes back."""

    # The functions that an exported Python module needs for it.
    PYTHON_HELPERS = ""

    NAME = "PLAIN"

    def __reduce__(self) -> str:
        """A copy or a pickle of a transform is the transform itself."""
        return self.NAME

    def allows(self, values: Array) -> Array:
        return np.ones(np.shape(values), dtype=bool)

    def forward(self, values: Any) -> Any:
        return values

    def inverse(self, values: Any) -> Any:
        return values

    def slope_of_inverse(self, values: Any) -> Any:
        """How fast ``inverse`` rises where it gives these values."""
        return np.ones(np.shape(values))

    def edge_at(self, value: float) -> float:
        """On the model's scale, the place of an edge at this value."""
        return value

    def edge_in_units(self, place: float) -> float:
        return place

    def text(self, name: str) -> str:
        return name

    def python(self, value: str, name: str) -> str:
        """``value`` is an expression, and ``name`` the column's."""
        return value

    def python_inverse(self, value: str) -> str:
        return value

    def sql(self, value: str) -> str:
        return value

    def sql_inverse(self, value: str) -> str:
        return value

    def sql_refusal(self, value: str) -> list[str]:
        """The conditions under which a cell cannot be transformed."""
        return []


class Logarithm(Transform):
    """The natural logarithm."""

    NAME = "LOG"
    # Libraries round a logarithm differently. An edge lies this far below its value, so that for all of them a row
    # with that very value is above the edge.
    CLEARANCE = 1e-12

    PYTHON_HELPERS = """

def _log(value, name):
    from math import log

    if value <= 0:
        raise ValueError(f"{name} is 0 or less, and has no logarithm")
    return log(value)


def _exp(value):
    from math import exp

    return exp(value) if value < 709.78 else float("inf")
"""

    def allows(self, values: Array) -> Array:
        return ~(values <= 0)

    def forward(self, values: Any) -> Any:
        return np.log(values)

    def inverse(self, values: Any) -> Any:
        return np.exp(values)

    def slope_of_inverse(self, values: Any) -> Any:
        return values

    def edge_at(self, value: float) -> float:
        return math.log(value) - self.CLEARANCE

    def edge_in_units(self, place: float) -> float:
        return float(f"{np.exp(place):.11g}")

    def text(self, name: str) -> str:
        return f"log({name})"

    def python(self, value: str, name: str) -> str:
        return f"_log({value}, {name!r})"

    def python_inverse(self, value: str) -> str:
        return f"_exp({value})"

    def sql(self, value: str) -> str:
        # An engine may work out a branch that it does not take, and most refuse the logarithm of 0.
        return f"LN(NULLIF(ABS({value}), 0))"

    def sql_inverse(self, value: str) -> str:
        return f"EXP({value})"

    def sql_refusal(self, value: str) -> list[str]:
        return [f"{value} <= 0"]


class LogOdds(Transform):
    """The logit of a chance. It is only ever the scale of the planes, and never that of a predictor."""

    NAME = "LOG_ODDS"
    PYTHON_HELPERS = """

def _chance(log_odds):
    from math import exp

    return 1 / (1 + exp(min(-log_odds, 700)))
"""

    def forward(self, values: Any) -> Any:
        return logit(values)

    def inverse(self, values: Any) -> Any:
        return expit(values)

    def slope_of_inverse(self, values: Any) -> Any:
        return values * (1 - values)

    def text(self, name: str) -> str:
        return f"log odds({name})"

    def python_inverse(self, value: str) -> str:
        return f"_chance({value})"

    def sql_inverse(self, value: str) -> str:
        # This equals 1 / (1 + EXP(-value)), and cannot overflow.
        return f"0.5 + 0.5 * TANH(0.5 * ({value}))"


PLAIN = Transform()
LOG = Logarithm()
LOG_ODDS = LogOdds()
