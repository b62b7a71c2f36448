"""Facts that must cross a user's own code, from ``read_table`` to ``prepare_table`` and on to ``fit``.

Those functions hand each other plain DataFrames, so the facts ride in ``DataFrame.attrs``. No other module touches
that. They are stored as plain data, because pandas writes attrs to Parquet as JSON.
"""

from dataclasses import asdict, replace
from typing import Any

import numpy as np
import pandas as pd

from calr_core.arrays import Array
from calr_core.model.columns import Column, predictors
from calr_core.model.targets import Target

# The keys are in Parquet files that users have saved, so they must stay as they are.
SOURCE_FORMATS = "calr_customs"
ENCODING = "calr_columns"
SUMMARIES = "calr_values"
TARGET = "calr_target"
ANSWERS = "calr_answers"
# So many of a target's rows are remembered, to tell whether it has been recoded.
EXAMPLES = 50


def attach_source_formats(table: pd.DataFrame, formats: dict[str, dict[str, Any]]) -> None:
    """Note how the file wrote each column, such as its decimal mark. A fact that is None did not arise."""
    known = {}
    for name, facts in formats.items():
        arisen = {fact: value for fact, value in facts.items() if value is not None}
        if arisen:
            known[name] = arisen
    table.attrs = {SOURCE_FORMATS: known}


def with_source_format(column: Column, table: pd.DataFrame) -> Column:
    """The column with what the reader noted about how the file wrote it."""
    return replace(column, **table.attrs.get(SOURCE_FORMATS, {}).get(column.name, {}))


def attach_encoding(frame: pd.DataFrame, columns: tuple[Column, ...]) -> None:
    """Note which columns an encoded frame came from, so that a model fitted to it can take raw tables."""
    frame.attrs[ENCODING] = [asdict(column) for column in columns]
    frame.attrs[SUMMARIES] = _summaries(frame.to_numpy()).tolist()


def attach_target(y: pd.Series, target: Target) -> None:
    """Note the words that 0 and 1 stand for, or the column that the target was divided by."""
    if target != Target():
        examples = y.iloc[:: 1 + len(y) // EXAMPLES]
        y.attrs[TARGET] = target._asdict()
        y.attrs[SUMMARIES] = _summaries(y.to_numpy()[:, None]).tolist()
        y.attrs[ANSWERS] = [examples.index.tolist(), examples.tolist()]


def attached_target(y: Any) -> Target:
    """pandas keeps attrs through arithmetic, but the facts no longer hold for 1 - y or 1000 × y."""
    facts = y.attrs.get(TARGET, {}) if isinstance(y, pd.Series) else {}
    classes = facts.get("classes")
    if not facts or _changed_since_prepared(y.to_frame()) or (classes is not None and _is_flipped(y)):
        return Target()
    return Target(None if classes is None else (classes[0], classes[1]), facts.get("per"))


def _is_flipped(y: pd.Series) -> bool:
    """Whether each remembered row that is still there now has the other answer."""
    labels, answers = y.attrs.get(ANSWERS, ([], []))
    before = pd.Series(answers, labels, dtype=float).reindex(y.index)
    is_remembered = before.notna().to_numpy()
    return bool(is_remembered.any() and (before != y).to_numpy()[is_remembered].all())


def is_prepared(table: Any) -> bool:
    """Whether ``prepare_table`` made this table. Its index then has the rows' positions in the raw table."""
    return isinstance(table, pd.DataFrame) and ENCODING in table.attrs


def attached_encoding(frame: pd.DataFrame) -> tuple[Column, ...] | None:
    """The encoding that ``prepare_table`` left on a frame, or None if the frame no longer has those predictors."""
    columns = [_column_from(entry) for entry in frame.attrs.get(ENCODING, ())]
    if [predictor.name for predictor in predictors(columns)] != list(frame.columns):
        return None
    # pandas keeps attrs when a column is transformed, though its fill and its kind are then wrong.
    changed = _changed_since_prepared(frame)
    return tuple(Column(each.name) if each.name in changed and not each.levels else each for each in columns)


def _column_from(entry: dict[str, Any] | Column) -> Column:
    if isinstance(entry, Column):
        return entry
    return replace(Column(**entry), levels=tuple(entry["levels"]))


def _summaries(X: Array) -> Array:
    """For each predictor, its number of rows, least value, greatest value and sum."""
    return np.column_stack([np.full(X.shape[1], len(X)), X.min(axis=0), X.max(axis=0), X.sum(axis=0)])


def _changed_since_prepared(frame: pd.DataFrame) -> set[str]:
    """The predictors whose values have been transformed."""
    before = np.array(frame.attrs.get(SUMMARIES, ()))
    if len(before) != frame.shape[1] or any(dtype.kind not in "iuf" for dtype in frame.dtypes):
        return set()
    rows, low, high, total = before.T
    rows_now, low_now, high_now, total_now = _summaries(frame.to_numpy()).T

    has_left_its_range = (low_now < low) | (high_now > high)
    # The user may have taken only some of the rows, so the sum counts only if all are still there.
    has_the_same_rows = (rows == rows_now) & frame.index.is_unique
    has_another_sum = np.abs(total_now - total) > 1e-9 * rows * (high - low + abs(high))
    return set(frame.columns[has_left_its_range | (has_the_same_rows & has_another_sum)])
