"""Columns that name things and do not measure them: identifiers, row counters, and numbered subjects."""

import re

import numpy as np
import pandas as pd

from calr_core.model.columns import as_numbers, kind_of

IDENTIFIER = re.compile(r"(?i:(.*[\W_])?(id|uuid|guid|key|serial)|id[\W_].*)|.*[a-z](Id|ID)")
COUNTER = re.compile(r"(?i)(index|idx|row([\W_]?(names?|no|num|number))?|no|nr|#|unnamed: ?[0-9]+)\.?")
CODE_NAME = re.compile(
    r"(?i)(.*[\W_])?((zip|postal|fips|(tele)?phone|tel|fax|ssn|mrn|isbn|barcode)([\W_]?(code|no|nr|num|number))?"
    r"|post[\W_]?code|(record|case|patient|order|account|customer|sample|invoice|mobile)[\W_]?(no|nr|num|number))\.?"
)
# Under such a name, whole numbers are identifiers if they nearly all differ: pid, caseid, patient. Some words that
# end in "id" name quantities.
PERHAPS_IDENTIFIER = re.compile(
    r"(?i)(?!.*(acid|aid|bid|fluid|grid|humid|kid|lipid|liquid|mid|oid|rapid|solid|valid)$)"
    r".*(id|idn|idno|idnum)|record|case|obs|account|mobile|patient|subj(ect)?|participant|respondent"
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
# Under a looser name, they are labels if the name goes on to say so, as in "schoolid" or "site_no".
LABELLED = re.compile(
    r"(?i)(site|school|class(room)?|teacher|family|household|store|hospital|clinic|cent(er|re)|plot|batch)"
    r"[\W_]?(id\w?|no|nr|num|number|code)\.?"
)
# A column's numbers are in no order if the target's mean differs between them this many times more than by chance,
# and between neighbouring numbers by at least this share of that between any two.
LEVELS_DIFFER = 3.0
UNORDERED = 0.5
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
    is_named = bool(SUBJECT.fullmatch(name) or LABELLED.fullmatch(name))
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
    numbered = (name for name in others if numbers_subjects(table, name))
    strengths = {name: _strength_as_labels(table, name, target) for name in others if target is not None}
    unordered = [name for name, strength in strengths.items() if strength > LEVELS_DIFFER]
    return next(numbered, None) or max(unordered, key=strengths.__getitem__, default=None)


def _strength_as_labels(table: pd.DataFrame, name: str, target: str) -> float:
    """How many times more than by chance the target differs between a column's whole numbers, if they are labels.

    It is 0 if neighbouring numbers have like levels, as those of a quantity do. That is von Neumann's (1941) ratio.
    """
    if kind_of(table[name]) != "number" or kind_of(table[target]) != "number" or TIME_LIKE.fullmatch(name):
        return 0.0
    rows = pd.DataFrame({"label": as_numbers(table[name]), "y": as_numbers(table[target])})
    rows = rows.iloc[:: 1 + len(rows) // 20_000].replace([np.inf, -np.inf], np.nan).dropna()
    if not len(rows) or (rows["label"] % 1).any():
        return 0.0
    by_label = rows["y"].rank().groupby(rows["label"])
    sizes = by_label.size()
    is_numbered = np.ptp(sizes.index) < 2 * len(sizes) and sizes.index[0] in (0, 1)
    is_numbered = is_numbered or bool(PERHAPS_SUBJECT.fullmatch(name))
    if not is_numbered or len(sizes) < FEWEST_UNNAMED or sizes.quantile(0.25) < max(4, sizes.mean() / 3):
        return 0.0
    means = by_label.mean()
    by_chance = (by_label.var() / sizes).mean()
    is_unordered = (means.diff() ** 2).mean() > 2 * UNORDERED * means.var()
    return float(means.var() / by_chance) if is_unordered and by_chance > 0 else 0.0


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
