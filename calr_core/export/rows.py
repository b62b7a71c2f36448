"""A table's rows with their predictions, as CSV."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from calr_core.analysis.guidance.doubts import far_outside
from calr_core.arrays import Array
from calr_core.errors import CALRError
from calr_core.model import CALF
from calr_core.model.calf import columns_of, far_beyond_text, is_far_beyond, predictions_of, predictors_of
from calr_core.model.columns import Column, encode, find_column, kind_of, sources_of
from calr_core.model.targets import Target
from calr_core.tables.design.defaults import numeric_columns
from calr_core.tables.design.matrix import target_values
from calr_core.tables.options import Account, ReadOptions
from calr_core.tables.read import RENAMED, Reading, Source, name_in, read
from calr_core.tables.values.numbers import CLOCK, PLAIN, TWO_FACED, matches

BLOCK_ROWS = 50_000


def read_for(model: CALF, source: Source, options: ReadOptions, account: Account | None = None) -> Reading:
    """A file of rows to predict, read as the fitted file was."""
    return read(
        source, options, keep_text=True, account=account, for_columns=sources_of(columns_of(model)), is_a_batch=True
    )


def columns_in(model: CALF, table: pd.DataFrame) -> tuple[Column, ...]:
    """The model's columns. One fitted to an unnamed array takes x1, x2, …, or else the numeric columns in order."""
    columns = columns_of(model)
    found = [name_in(table.columns, column.source.name) for column in columns]
    if model.columns is not None or all(found):
        return tuple(
            column if name in (None, find_column(table.columns, column.source.name)) else _taken_from(column, str(name))
            for column, name in zip(columns, found, strict=True)
        )
    numeric = numeric_columns(table)
    if len(numeric) != len(columns):
        raise CALRError(
            f"The model has {len(columns)} unnamed predictors, and the table has {len(numeric)} numeric columns. "
            "Keep only the predictors, in order, or name them x1, x2, and so on."
        )
    return tuple(map(Column, numeric))


def _taken_from(column: Column, name: str) -> Column:
    return replace(column, name=name) if column.of is None else replace(column, of=name)


def predicted_rows(model: CALF, reading: Reading, residuals: bool = False, level: float | None = None) -> pd.DataFrame:
    """Every row, with ``prediction`` and ``area``. If some cannot be predicted, ``problem`` says why.

    With a ``level``, ``low`` and ``high`` are the ends of each prediction's interval.
    """
    table = reading.table
    columns = columns_in(model, table)
    X, problems = encode(columns, table)
    for predictor, values in zip(predictors_of(model), X.T, strict=True):
        refused = ~predictor.transform.allows(values) & (problems == "")
        problems[refused] = f"{predictor.name} is 0 or less, and has no logarithm"
    usable = problems == ""
    prediction = np.full(len(table), np.nan)
    area = np.zeros(len(table), dtype=np.int64)
    with np.errstate(over="ignore", invalid="ignore"):
        prediction[usable] = predictions_of(model, X[usable])
        area[usable] = model.apply(X[usable])
    problems[usable & ~np.isfinite(prediction)] = "the prediction is too large for a number"
    usable = problems == ""
    added = {"prediction": np.where(usable, prediction, np.nan), "area": pd.arrays.IntegerArray(area, ~usable)}
    filled, is_empty = _filled(columns, table)
    if level is not None:
        ends = np.full((len(table), 2), np.nan)
        with np.errstate(over="ignore", invalid="ignore"):
            ends[usable] = model.predict_interval(X[usable], level)
        # Such a row's prediction is that of a usual row, and nothing says how far off that is.
        ends[is_empty] = np.nan
        added |= {"low": ends[:, 0], "high": ends[:, 1]}
    target = find_column(table.columns, model.target or "y")
    if residuals and target is not None:
        added["residual"] = target_values(table, target, Target(model.classes, model.per)) - added["prediction"]
    if not usable.all():
        added["problem"] = problems
    warnings = np.where(usable, far_outside(model, X), "")
    warnings[is_far_beyond(added["prediction"], model.largest_target) & (warnings == "")] = far_beyond_text(model)
    if warnings.astype(bool).any():
        added["warning"] = warnings
    if (filled[usable] != "").any():
        added["filled"] = np.where(usable, filled, "")
    shown = {}
    used = {find_column(table.columns, name) for name in [model.target or "y", *(c.name for c in columns)]}
    for name in table:
        label = name
        while label in added or (label != name and label in table):
            label = RENAMED.format(label)
        shown[label] = (
            table[name] if reading.text is None else _as_written(table[name], reading.text[name], name in used)
        )
    return pd.DataFrame(shown | added, copy=False)


def _filled(columns: Sequence[Column], table: pd.DataFrame) -> tuple[Array, Array]:
    """For each row: the columns whose gaps the model filled; and whether that goes for all its predictors."""
    names = np.full(len(table), "", dtype=object)
    is_empty = np.ones(len(table), dtype=bool)
    for column in sources_of(each for each in columns if each.fill is not None):
        is_a_gap = encode([replace(column, fill=None)], table).problems != ""
        names[is_a_gap & (names != "")] += ", "
        names[is_a_gap] += column.name
        is_empty &= is_a_gap
    is_empty &= all(column.fill is not None for column in columns)
    return names, is_empty


def prediction_notes(rows: pd.DataFrame, reading: Reading) -> list[str]:
    notes = [
        f"The table has a column {name!r} of its own, which is written as {label!r}."
        for name, label in zip(reading.table.columns, rows.columns, strict=False)
        if name != label
    ]
    failed = int(rows["prediction"].isna().sum())
    if failed:
        notes.append(f"{failed:,} of {len(rows):,} rows could not be predicted; the column 'problem' says why.")
    if "warning" in rows.columns[len(reading.table.columns) :]:
        far = int((rows["warning"] != "").sum())
        notes.append(
            f"{far:,} of {len(rows):,} rows lie far outside the fitted range; the column 'warning' marks them."
        )
    if "filled" in rows.columns[len(reading.table.columns) :]:
        count = int((rows["filled"] != "").sum())
        notes.append(f"{count:,} of {len(rows):,} rows had gaps that were filled; the column 'filled' names them.")
    return notes


def csv_pieces(rows: pd.DataFrame) -> Iterator[str]:
    """CSV in which a spreadsheet will take no text for a formula."""
    header = _inert(pd.Series(rows.columns)).tolist()
    for start in range(0, max(len(rows), 1), BLOCK_ROWS):
        block = rows.iloc[start : start + BLOCK_ROWS]
        block = pd.DataFrame({name: _inert(block[name]) for name in block})
        yield block.to_csv(index=False, header=header if start == 0 else False, lineterminator="\n")


def _as_written(values: pd.Series, text: pd.Series, used: bool) -> pd.Series:
    """The file's own cells. The numbers that the model used are put in plain form, to match ours."""
    if not isinstance(text.dtype, pd.StringDtype) or not used or kind_of(values) != "number":
        return text
    same = matches(text, PLAIN)
    same[same] = text[same].astype("float64[pyarrow]").to_numpy(float) == values[same].to_numpy()
    changed = ~same & values.notna().to_numpy(bool) & ~matches(text, CLOCK)
    if not changed.any():
        return text
    plain = text.mask(changed, values[changed].astype(text.dtype))
    # 1.234 could be read again as a thousand and more.
    return plain.mask(changed & matches(plain, TWO_FACED), plain + "0")


def _inert(cells: pd.Series) -> pd.Series:
    if cells.dtype.kind in "biufMm":
        return cells
    text = cells.astype("string[pyarrow]").fillna("")
    risky = matches(text, r"(?s)\s*[=+\-@].+|[\t\r].*") & ~matches(text, f"{PLAIN}|[+-][0-9.,:' %€$£]+")
    return text.mask(risky, "'" + text) if risky.any() else text
