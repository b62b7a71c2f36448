"""Numbers as text."""

import math
from collections.abc import Iterable

import numpy as np

LEAST_DIGITS = 4


def number_text(value: float, digits: int = LEAST_DIGITS, grouped: bool = False) -> str:
    """A number to ``digits`` significant digits, without an exponent where that is short.

    In a sentence, ``grouped`` sets off its thousands.
    """
    rounded = float(f"{value:.{digits}g}") + 0.0
    if grouped and 1000 <= abs(rounded) < 1e12 and rounded.is_integer():
        return f"{rounded:,.0f}"
    if rounded == 0 or 1e-5 <= abs(rounded) < 1e9:
        return np.format_float_positional(rounded, trim="-")
    return f"{rounded:.{digits}g}"


def p_text(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {number_text(p, 2 if p >= 0.01 else 1)}"


def p_cell(p: float) -> str:
    """For a table's column of p-values."""
    return "–" if math.isnan(p) else p_text(p).removeprefix("p ").removeprefix("= ")


def rounded_down(value: float) -> float:
    """To two digits, and strictly below a positive value."""
    unit = 10.0 ** (math.floor(math.log10(value)) - 1)
    return float(f"{math.floor(value / unit * (1 - 1e-9)) * unit:.2g}")


def rounded_up(value: float) -> float:
    """To two digits, and strictly above a positive value."""
    unit = 10.0 ** (math.floor(math.log10(value)) - 1)
    return float(f"{math.ceil(value / unit * (1 + 1e-9)) * unit:.2g}")


def plural(noun: str, count: int) -> str:
    """The noun alone, as it reads after this count.

    >>> plural("row", 1), plural("row", 2)
    ('row', 'rows')
    """
    return noun if count == 1 else f"{noun}s"


def counted(count: int, noun: str) -> str:
    """The count with its noun.

    >>> counted(1200, "row")
    '1,200 rows'
    """
    return f"{count:,} {plural(noun, count)}"


def sum_text(terms: Iterable[tuple[float, str]], before_sign: str = " ") -> str:
    """A sum, from each term's weight and its text without a sign.

    >>> sum_text([(-2.0, "2 a"), (3.0, "3 b"), (-1.0, "c")])
    '-2 a + 3 b - c'
    """
    text = ""
    for weight, term in terms:
        if text:
            text += f"{before_sign}{'-' if weight < 0 else '+'} {term}"
        else:
            text = f"-{term}" if weight < 0 else term
    return text
