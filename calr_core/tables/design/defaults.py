"""The target and the predictors of a table, where the user names none."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from calr_core.arrays import Array
from calr_core.errors import CALRError
from calr_core.model.columns import YES_NO, as_numbers, column_for, kind_of, plain
from calr_core.tables import limits
from calr_core.tables.design.subjects import (
    CODE_NAME,
    COUNTER,
    IDENTIFIER,
    PERHAPS_IDENTIFIER,
    TIME_LIKE,
    numbers_subjects,
    outcomes,
)

MOST_LEVELS = 30
MOST_SPELLINGS = 12
LEAST_ROWS = 5
NEARLY_ALL = 0.9
RANKED_ROWS = 20_000
SUBJECTS = "it numbers the subjects, and is no quantity"
TOO_WIDE = "the table has too many predictors, and this one says little about the target"
PLACE_OR_DATE = re.compile(r"(?i)lat(itude)?|lo?ng?|longitude|day|month|year|week|weekday")
OUTCOME = re.compile(r"(?i)price|cost|sales|revenue|profit|salary|wage|income|yield|score|target|outcome|response")
ANSWER = re.compile(
    r"(?i)surviv|churn|attrition|default|died|death|dead|outcome|response|target|label|diagnos|fraud|spam|^(y|class)$"
)


def numeric_columns(table: pd.DataFrame) -> list[str]:
    return [name for name in table if kind_of(table[name]) == "number" and table[name].notna().any()]


def has_two_words(cells: pd.Series) -> bool:
    """Whether a column can be a yes/no target. Spellings that differ only in case or spacing are one word."""
    is_plain = kind_of(cells) == "category" and 2 <= cells.nunique() <= MOST_SPELLINGS
    return is_plain and len(column_for("", cells).levels) == 2


def possible_targets(table: pd.DataFrame) -> list[str]:
    """The numeric columns and the yes/no ones, in the table's order."""
    numeric = numeric_columns(table)
    return [name for name in table if name in numeric or has_two_words(table[name])]


def is_a_row_number(name: str, cells: pd.Series) -> bool:
    """Or an identifier. Nobody wants to predict either."""
    return kind_of(cells) == "number" and _reason(name, cells) in ("it numbers the rows", "it is an identifier")


def default_target(table: pd.DataFrame) -> str:
    numeric = numeric_columns(table)
    if all(_identifies(name, table[name]) for name in numeric):
        answers = [name for name in table if has_two_words(table[name])]
        if answers:
            return next((name for name in answers if ANSWER.search(name)), answers[-1])
    if not numeric:
        raise CALRError(
            f"The table has no numeric column to predict; its columns are {listed(list(table))}. "
            "Choose a file with numbers, or check its delimiter and header row."
        )
    measured = [name for name in numeric if not _identifies(name, table[name])]
    varying = [name for name in measured if table[name].nunique() > 1]
    # With one other column, a constant is likelier the target gone wrong, and its error says so.
    measured = varying if varying and table.shape[1] > 2 else measured
    subjects = [name for name in measured if numbers_subjects(table, name)]
    if subjects:
        measured = [name for name in measured if name not in subjects]
        measured = outcomes(table, subjects[0], measured) or measured
    if not measured:
        raise CALRError(f"The only numeric columns, {listed(numeric)}, identify the rows. Name the target yourself.")
    # A bare count of the rows, or a mostly empty column, is the target only where little else could be.
    likely = (name for name in reversed(measured) if not (_counts_up(table[name]) or _is_mostly_empty(table[name])))
    return next(likely, measured[-1]) if table.shape[1] > 2 else measured[-1]


def _counts_up(cells: pd.Series) -> bool:
    values = as_numbers(cells)
    return len(values) > 4 and values[0] % 1 == 0 and bool((np.abs(np.diff(values)) == 1).all()) and cells.is_unique


def _is_mostly_empty(cells: pd.Series) -> bool:
    return bool(2 * present(cells).sum() < len(cells))


def likely_targets(table: pd.DataFrame) -> list[str]:
    """The possible targets, with the likeliest first, for a user who is there to choose.

    A yes/no column leads if its name says that it is an outcome, or if it says yes and no at the table's end.
    Next comes the default target, unless it only says where or when a row was measured.
    """
    sample = table.iloc[:: 1 + len(table) // 2000]
    default = default_target(table)
    in_space = {"x", "y", "z"} if {"x", "y", "z"} <= set(table) else set()

    def is_a_setting(name: str) -> bool:
        return bool(PLACE_OR_DATE.fullmatch(name)) or name in in_space or _identifies(name, sample[name])

    def is_the_answer(name: str) -> bool:
        values = sample[name].dropna().unique()
        says_yes_and_no = all(plain(value) in YES_NO for value in values[:MOST_SPELLINGS])
        is_named = bool(ANSWER.search(name)) and (len(values) == 2 or name not in numeric)
        return is_named or (says_yes_and_no and name == table.columns[-1])

    def rank(name: str) -> tuple[bool, ...]:
        return (
            not is_the_answer(name),
            is_a_setting(name),
            name != default,
            name not in numeric,
            not OUTCOME.search(name),
        )

    numeric = numeric_columns(table)
    return sorted(possible_targets(table), key=rank)


def _identifies(name: str, cells: pd.Series) -> bool:
    """Whether a column's name and its whole numbers say that it labels the rows, and measures nothing."""
    if IDENTIFIER.fullmatch(name) or COUNTER.fullmatch(name) or CODE_NAME.fullmatch(name):
        fewest_values = 3.0
    elif PERHAPS_IDENTIFIER.fullmatch(name):
        fewest_values = max(3, NEARLY_ALL * cells.count())
    else:
        return False
    return cells.nunique() >= fewest_values and not np.nan_to_num(as_numbers(cells) % 1).any()


def unusable_columns(table: pd.DataFrame, target: str, fill: bool = False) -> dict[str, str]:
    """The columns that are not predictors by default, each with the reason."""
    others = [name for name in table if name != target]
    reasons = {name: reason for name in others if (reason := _reason(name, table[name]))}
    reasons |= {name: SUBJECTS for name in others if name not in reasons and numbers_subjects(table, name)}
    if len(reasons) == len(others):
        # A count that is all there is to go by, such as 1, 2, 3, is the axis of a series.
        reasons = {name: reason for name, reason in reasons.items() if reason != "it numbers the rows"}
    known = present(table[target])
    filled = {name: present(table[name])[known] for name in others if name not in reasons}
    while not fill and len(filled) > 1 and 2 * np.all(list(filled.values()), axis=0).sum() < known.sum():
        emptiest = min(filled, key=lambda name: filled[name].sum())
        reasons[emptiest] = f"with its {1 - filled.pop(emptiest).mean():.0%} missing, most rows would be dropped"
    reasons |= dict.fromkeys(_beyond_the_limit(table, list(filled), target), TOO_WIDE)
    return {name: reasons[name] for name in others if name in reasons}


def _beyond_the_limit(table: pd.DataFrame, names: list[str], target: str) -> list[str]:
    """The columns to leave out of a table with too many predictors: those that say least for each that they take."""
    widths = {name: _width(table[name]) for name in names}
    excess = sum(widths.values()) - min(limits.MOST_PREDICTORS, limits.MOST_MATRIX_CELLS // max(len(table), 1))
    if excess <= 0:
        return []
    sample = table.iloc[:: 1 + len(table) // RANKED_ROWS]
    dropped = []
    for name in sorted(names, key=lambda name: _share_explained(sample[name], sample[target]) / widths[name]):
        if excess > 0:
            dropped.append(name)
            excess -= widths[name]
    return dropped


def _width(cells: pd.Series) -> int:
    levels = cells.nunique() if kind_of(cells) == "category" else 1
    return levels if levels > 2 else 1


def _share_explained(cells: pd.Series, target: pd.Series) -> float:
    """The adjusted R² of the target on one column's levels, or on a number's deciles, which see a bend too."""
    y = as_numbers(target) if kind_of(target) == "number" else np.where(target.isna(), np.nan, pd.factorize(target)[0])
    known = np.isfinite(y) & present(cells)
    if known.sum() < LEAST_ROWS:
        return 0.0
    y = y[known] - y[known].mean()
    cells = cells[known]
    if kind_of(cells) == "category":
        parts = pd.factorize(cells)[0]
    else:
        values = as_numbers(cells)
        parts = np.unique(np.quantile(values, np.linspace(0, 1, min(11, len(y) // 10 + 3))[1:-1])).searchsorted(values)
    sizes = np.bincount(parts)
    within = y @ y - (np.bincount(parts, y) ** 2 / sizes.clip(min=1)).sum()
    return float(1 - within / max(len(y) - np.count_nonzero(sizes), 1) / max(y.var(ddof=1), 1e-300))


def _numbers_the_rows(name: str, values: Array, distinct: int) -> bool:
    """Whether whole numbers all differ, and either are called a counter, or count 1, 2, 3 and are not called a time."""
    if distinct < len(values):
        return False
    if COUNTER.fullmatch(name):
        return True
    counts_up = len(values) > 4 and values.min() in (0, 1) and bool((np.abs(np.diff(values)) == 1).all())
    return counts_up and not TIME_LIKE.fullmatch(name)


def _reason(name: str, cells: pd.Series) -> str:
    """Why a column is no default predictor, or "" if it is one."""
    known = cells[present(cells)]
    distinct = known.nunique()
    if known.empty:
        return "it is empty"
    if _is_mostly_empty(cells):
        return f"it is mostly empty ({1 - len(known) / len(cells):.0%} missing)"
    if distinct == 1:
        return "it is constant"
    kind = kind_of(cells)
    if kind == "category" and (distinct > MOST_LEVELS or (distinct > 4 and distinct > 0.6 * len(known))):
        if known.head(200).astype(str).str.count(" ").mean() > 2:
            return "it is free text"
        return "it is an identifier" if distinct > 0.6 * len(known) else f"it has too many categories ({distinct:,})"
    if kind == "number" and not (as_numbers(known) % 1).any():
        if _numbers_the_rows(name, as_numbers(known), distinct):
            return "it numbers the rows"
        if _identifies(name, known) and not COUNTER.fullmatch(name):
            return "it is an identifier"
    return ""


def present(cells: pd.Series) -> Array:
    return np.isfinite(as_numbers(cells)) if kind_of(cells) == "number" else cells.notna().to_numpy(bool)


def listed(names: Sequence[str]) -> str:
    shown = [repr(name[:40]) for name in names[:20]]
    if len(names) > len(shown):
        shown.append("…")
    return ", ".join(shown) or "none"
