"""Columns that name things and do not measure them: identifiers, row counters, and numbered subjects."""

import re

import numpy as np
import pandas as pd

from calr_core.model.columns import as_numbers, kind_of

IDENTIFIER = re.compile(r"(?i:(.*[\W_])?(id|uuid|guid|key|serial)|id[\W_].*)|.*[a-z](Id|ID)")
COUNTER = re.compile(r"(?i)(index|idx|row([\W_]?(names?|no|num|number))?|no|nr|#|unnamed: ?[0-9]+)\.?")
CODE_NAME = re.compile(
    r"(?i)(.*[\W_])?(zip|post|postal|fips|phone)([\W_]?code)?|(record|case|patient|order|account|customer|sample)[\W_]?(no|nr|num|number)\.?"
)
TIME_LIKE = re.compile(r"(?i)(.*[\W_])?(t|x[0-9]*|time|step|age|(second|minute|hour|day|week|month|year|period)s?)")
# Whole numbers under such a name are labels. Those under the looser names may be quantities, as years of school are.
NUMBERED = r"([\W_]?(no|nr|num|number|code)\.?)?"
SUBJECT = re.compile(
    r"(?i)(subj(ect)?|patient|participant|respondent|individual|person|animal|chick|rat|mouse|firm|company)" + NUMBERED
)
PERHAPS_SUBJECT = re.compile(
    r"(?i)(site|school|class(room)?|family|household|store|hospital|clinic|cent(er|re)|plot|batch|tree|plant)s?"
    r"([\W_].*)?|(patient|subject|participant|person|animal|firm|company)s?([\W_].*)?"
)
# So many subjects are needed to tell one by its name, and so many to tell it by the table's layout alone.
FEWEST_NAMED = 5
FEWEST_UNNAMED = 8


def numbers_subjects(table: pd.DataFrame, name: str) -> bool:
    """Whether a column of whole numbers labels subjects that have several rows each.

    Its name may say so. Or its values are 1, 2, 3, …, each in one block of rows in which another column starts anew.
    """
    cells = table[name]
    if kind_of(cells) != "number" or TIME_LIKE.fullmatch(name):
        return False
    values = as_numbers(cells)
    values = values[np.isfinite(values)]
    starts = np.flatnonzero(np.diff(values)) + 1
    is_named = bool(SUBJECT.fullmatch(name))
    if (values % 1).any() or not (is_named or len(starts) < len(values) / 2):
        return False
    count = len(np.unique(values))
    if not FEWEST_NAMED <= count <= len(values) / 2:
        return False
    if is_named or count != len(starts) + 1:
        return is_named
    if PERHAPS_SUBJECT.fullmatch(name) or COUNTER.fullmatch(name):
        return True
    is_a_count = count >= FEWEST_UNNAMED and values.min() in (0, 1) and np.ptp(values) == count - 1
    return is_a_count and len(values) == len(table) and _occasions(table, name) is not None


def repeated_subjects(table: pd.DataFrame, target: str | None) -> str | None:
    """A column that seems to name patients, firms or sites that have several rows each."""
    others = [name for name in table if name != target]
    for name in others:
        is_label = kind_of(table[name]) == "category" and (SUBJECT.fullmatch(name) or PERHAPS_SUBJECT.fullmatch(name))
        if (is_label or IDENTIFIER.fullmatch(name)) and FEWEST_NAMED <= table[name].nunique() <= len(table) / 2:
            return name
    return next((name for name in others if numbers_subjects(table, name)), None)


def outcomes(table: pd.DataFrame, subject: str, names: list[str]) -> list[str]:
    """Those of the named columns that change within a subject, and that are not the occasions of measuring."""
    occasions = _occasions(table, subject)
    return [name for name in names if name != occasions and table[name].groupby(table[subject]).nunique().max() > 1]


def _occasions(table: pd.DataFrame, subject: str) -> str | None:
    """A column that rises within each subject's block of rows, through values that the subjects share."""
    same_subject = np.diff(as_numbers(table[subject])) == 0
    for name in table:
        if name != subject and kind_of(table[name]) != "category":
            values = as_numbers(table[name])
            if (np.diff(values)[same_subject] > 0).all() and len(np.unique(values)) <= len(values) / 4:
                return str(name)
    return None
