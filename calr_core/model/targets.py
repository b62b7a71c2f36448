"""A target as numbers: two words become 0 and 1, and each family's range is checked."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from calr_core.arrays import Array
from calr_core.errors import CALRError
from calr_core.model.columns import YES_NO, Column, column_for, encode, plain
from calr_core.model.families import Family

NEGATION = re.compile(r"(no|non|not|never|without)\b|un|non")
CLASSES_NAMED = 5


class Target(NamedTuple):
    """How a table's column became the target.

    Attributes
    ----------
    classes : the words for no and for yes, if it had two.
    per : the column of trials or exposure that it was divided by.
    """

    classes: tuple[str, str] | None = None
    per: str | None = None


def classes_in(name: str, cells: pd.Series) -> tuple[str, str]:
    """The word for no, and that for yes. Unless the words say which is which, the later in the alphabet is the yes."""
    levels = column_for(name, cells).levels
    if len(levels) > 2:
        named = ", ".join(repr(level[:40]) for level in sorted(levels)[:CLASSES_NAMED])
        raise CALRError(
            f"The target {name!r} has {len(levels):,} classes ({named}{', …' * (len(levels) > CLASSES_NAMED)}), "
            "and only two can be fitted. Make a column that says whether a row is of one class, and predict that."
        )
    if len(levels) < 2:
        raise CALRError(f"The target {name!r} is constant ({levels[0]!r} in every row). Choose a column that varies.")
    no, yes = sorted(levels, key=lambda level: not _is_a_no(level))
    return no, yes


def _is_a_no(word: str) -> bool:
    return YES_NO.get(plain(word)) == "no" or bool(NEGATION.match(plain(word)))


def as_answers(cells: pd.Series, classes: tuple[str, str]) -> Array:
    """1 for the second class, 0 for the first, and NaN for any other cell."""
    values, problems = encode([Column("answer", "category", classes)], cells.to_frame("answer"))
    return np.where(problems == "", values[:, 0], np.nan)


def check_range(y: Array, family: Family, name: str, numbers: Array, per: str | None) -> None:
    """Refuse a target that its family cannot give. ``numbers`` has each row's number, for the error to name."""
    is_outside = (y < family.least) | (y > family.most)
    if not is_outside.any():
        return
    row = int(is_outside.argmax())
    what = name if per is None else f"{name} per {per}"
    if y.min() < 0:
        cure = "Fit it as a number, with the family 'gaussian'."
    elif family.gives_shares and per is None:
        cure = (
            "For yeses out of trials, name the trials as what it is counted per; for counts, use the family 'poisson'."
        )
    else:
        cure = "For a rate that can exceed 1, use the family 'poisson'."
    raise CALRError(
        f"With the family '{family.name}' the target must be {family.words.needs}, "
        f"but in row {numbers[row]:,} {what} is {y[row]:g}. {cure}"
    )
