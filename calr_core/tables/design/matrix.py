"""Choosing a table's target, predictors and rows, and making the design matrix."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from calr_core.arrays import Array, varies
from calr_core.errors import CALRError
from calr_core.model.columns import (
    Column,
    as_numbers,
    as_pandas,
    column_for,
    encode,
    find_column,
    kind_of,
    predictors,
)
from calr_core.model.seasons import PARTS, part_of, season_name
from calr_core.model.targets import Target, as_answers, classes_in
from calr_core.tables import limits
from calr_core.tables.attached import attach_encoding, attach_target, attached_target, with_source_format
from calr_core.tables.design.defaults import (
    LEAST_ROWS,
    MOST_LEVELS,
    TOO_WIDE,
    default_target,
    listed,
    possible_targets,
    present,
    unusable_columns,
)


@dataclass(frozen=True, eq=False)
class Design:
    """A table made ready to fit.

    Attributes
    ----------
    X : DataFrame of the encoded predictors, indexed by position in the table.
    y : Series of the target. Two words are 0 and 1, and a target that is counted per a column is divided by it.
    left_out : why each column that was not chosen by default is missing.
    rows_dropped, cells_filled : what was done about missing and infinite values.
    weights : Series of the rows' weights, or None.
    columns : how each of the table's columns became predictors.
    """

    X: pd.DataFrame
    y: pd.Series
    left_out: dict[str, str]
    rows_dropped: int
    cells_filled: int
    weights: pd.Series | None = None
    columns: tuple[Column, ...] | None = None


def prepare_table(
    table: pd.DataFrame,
    target: str | None = None,
    features: Sequence[str] | None = None,
    *,
    fill: bool = False,
    weights: str | None = None,
    per: str | None = None,
    calendar: Mapping[str, Sequence[str] | str] | None = None,
) -> Design:
    """Choose and encode columns as the command and the app do; pass the result's ``X`` and ``y`` to ``fit``.

    The default target is the last numeric column, and the default predictors are the other usable ones. Rows with
    a missing or infinite value are dropped; with ``fill``, a predictor's gaps take its median or commonest level.
    ``weights`` names a column of weights, which is then no default predictor. A row with the weight 0 is dropped.
    ``per`` names the trials or the exposure that the target is counted in. It divides the target and weights the rows.
    ``calendar`` adds the "month" or the "weekday" of a column of dates as a predictor, as in {"date": ["month"]}.
    """
    table = as_pandas(table)
    table = table.set_axis([str(name) for name in table.columns], axis=1)
    if not table.columns.is_unique:
        raise CALRError("Two columns have the same name. Rename one.")
    weights = None if weights is None else named_column(table, weights)
    per = None if per is None else named_column(table, per)
    reserved = [name for name in (weights, per) if name is not None]
    target = _chosen_target(table, target, reserved)
    features, left_out = _chosen_predictors(table, target, features, reserved, fill)
    seasons = _seasons(table, calendar)
    needed = [*features, *(date for date, _ in seasons)]

    classes = None if kind_of(table[target]) == "number" else classes_in(target, table[target])
    y = target_values(table, target, Target(classes))
    gaps = {name: ~present(table[name]) for name in needed}
    usable = np.isfinite(y)
    if not fill:
        usable &= ~np.any(list(gaps.values()), axis=0)
    if per is not None:
        gaps[per] = ~present(table[per])
        usable &= ~gaps[per]
    rows_dropped = int((~usable).sum())
    row_weights = np.ones(len(table))
    for name in reserved:
        own = _weights(name, table[name], usable)
        if name == per:
            _check_trials(target, per, y[usable], own[usable], np.flatnonzero(usable), classes)
            y = target_values(table, target, Target(classes, per))
        row_weights = row_weights * own
        usable &= own > 0
        gaps[name] = ~(own > 0)
    costly = {name: gap for name, gap in gaps.items() if not fill or name in reserved}
    _require_rows(int(usable.sum()), len(table), {target: ~np.isfinite(y)} | costly, needed)
    if not varies(y[usable, None])[0]:
        raise CALRError(
            f"The target {target!r} is constant ({y[usable][0]:g} in every row). Choose a column that varies."
        )

    positions = np.flatnonzero(usable)
    needed = list(dict.fromkeys(needed))
    rows = table[needed] if usable.all() else table.loc[usable, needed]
    columns = tuple(with_source_format(_column(name, rows[name], fill), table) for name in features)
    columns += tuple(_season_column(rows, date, part, fill) for date, part in seasons)
    outcome = pd.Series(y[usable], positions, name=target)
    attach_target(outcome, Target(classes, per))
    return Design(
        X=_design_frame(columns, rows, positions),
        y=outcome,
        left_out=left_out,
        rows_dropped=rows_dropped,
        cells_filled=sum(int(gap[usable].sum()) for gap in gaps.values()),
        weights=pd.Series(row_weights[usable], positions, name=weights or per) if reserved else None,
        columns=columns,
    )


def target_values(table: pd.DataFrame, name: str, target: Target) -> Array:
    """The target of each row as it is fitted, or NaN. New rows may lack the column that it is counted per."""
    y = as_numbers(table[name]) if target.classes is None else as_answers(table[name], target.classes)
    if target.per is None:
        return y
    per = find_column(table.columns, target.per)
    trials = np.full(len(y), np.nan) if per is None else as_numbers(table[per])
    return y / np.where(trials > 0, trials, np.nan)


def _check_trials(target: str, per: str, y: Array, trials: Array, rows: Array, classes: tuple[str, str] | None) -> None:
    if classes is not None:
        raise CALRError(f"The target {target!r} holds words, so it cannot be counted per {per!r}. Leave that out.")
    impossible = rows[(trials == 0) & (y != 0)]
    if len(impossible):
        raise CALRError(f"In row {impossible[0] + 1:,}, {per} is 0 and {target} is not. Correct the row, or drop it.")


def _chosen_target(table: pd.DataFrame, wanted: str | None, reserved: list[str]) -> str:
    target = default_target(table.drop(columns=reserved)) if wanted is None else named_column(table, wanted)
    if target in reserved:
        raise CALRError(f"{target!r} is the target, so it cannot hold the weights too. Choose another column.")
    kind = kind_of(table[target])
    if kind == "date" or (kind == "category" and table[target].nunique() > MOST_LEVELS):
        raise CALRError(f"The target {target!r} does not hold numbers. Choose from {listed(possible_targets(table))}.")
    return target


def _chosen_predictors(
    table: pd.DataFrame, target: str, wanted: Sequence[str] | None, reserved: list[str], fill: bool
) -> tuple[list[str], dict[str, str]]:
    """The predictors' names; and, if the user named none, why each other column is left out."""
    left_out: dict[str, str] = {}
    if wanted is None:
        candidates = table.drop(columns=reserved)
        left_out = unusable_columns(candidates, target, fill)
        wanted = [name for name in candidates if name != target and name not in left_out]
    features = list(dict.fromkeys(named_column(table, name) for name in wanted))
    if target in features:
        raise CALRError(f"{target!r} is the target, so it cannot be a predictor too. Take it out of the predictors.")
    if not features:
        reasons = "".join(f" {name!r} is left out: {reason}." for name, reason in list(left_out.items())[:5])
        raise CALRError(f"There is no predictor for {target!r}.{reasons} Choose or add at least one other column.")
    return features, left_out


def _seasons(table: pd.DataFrame, calendar: Mapping[str, Sequence[str] | str] | None) -> list[tuple[str, str]]:
    """Pairs of a column of dates and a part."""
    if not isinstance(calendar, Mapping | None):
        raise CALRError(f"calendar must be a dict by column, such as {{'date': ['month']}}; got {calendar!r}.")
    pairs = []
    for wanted, parts in (calendar or {}).items():
        date = named_column(table, wanted)
        if kind_of(table[date]) != "date":
            raise CALRError(f"calendar names {date!r}, which does not hold dates. Read it as dates, or name another.")
        for part in parts if isinstance(parts, list | tuple) else [parts]:
            if not isinstance(part, str) or part not in PARTS:
                raise CALRError(f"calendar gives {date!r} the part {part!r}. Choose from {listed(list(PARTS))}.")
            if season_name(date, part) in table:
                raise CALRError(f"The table has a column {season_name(date, part)!r} already. Use it, or rename it.")
            pairs.append((date, part))
    return list(dict.fromkeys(pairs))


def _season_column(rows: pd.DataFrame, date: str, part: str, fill: bool) -> Column:
    """Its levels keep the calendar's order."""
    cells = part_of(as_numbers(rows[date]), part)
    levels = tuple(level for level in PARTS[part] if (cells == level).any())
    if len(levels) < 2:
        raise CALRError(f"All of {date!r} falls in one {part}, so that tells nothing. Leave it out of the calendar.")
    column = with_source_format(Column(date, "date"), rows)
    commonest = max(levels, key=cells.value_counts().get) if fill else None
    return replace(
        column, name=season_name(date, part), kind="category", levels=levels, fill=commonest, of=date, part=part
    )


def _weights(name: str, cells: pd.Series, usable: Array) -> Array:
    if kind_of(cells) != "number":
        raise CALRError(f"Column {name!r} does not hold numbers, so it cannot give the weights. Choose another.")
    weights = as_numbers(cells)
    for wrong, fault in ((~np.isfinite(weights), "missing or infinite"), (weights < 0, "negative")):
        rows = np.flatnonzero(wrong & usable)
        if len(rows):
            raise CALRError(f"The weight {name!r} is {fault} in row {rows[0] + 1:,}. Make it 0 to leave the row out.")
    return weights


def design_notes(design: Design) -> list[str]:
    notes = [
        f"Column {name!r} is left out: {reason}." for name, reason in design.left_out.items() if reason != TOO_WIDE
    ]
    trimmed = [name for name, reason in design.left_out.items() if reason == TOO_WIDE]
    if trimmed:
        notes.append(
            f"The table has more predictors than a fit can take, so the {len(trimmed):,} columns that say least about "
            f"{design.y.name!r} are left out: {listed(trimmed)}. Name the predictors to choose otherwise."
        )
    if design.rows_dropped:
        total = design.rows_dropped + len(design.y)
        notes.append(f"Rows dropped for a missing or infinite value: {design.rows_dropped:,} of {total:,}.")
    if design.cells_filled:
        notes.append(f"Cells filled with their column's median or commonest level: {design.cells_filled:,}.")
    per = attached_target(design.y).per
    if per is not None:
        notes.append(f"{design.y.name!r} is counted per {per!r}, by which the rows are also weighted.")
    if design.weights is not None and design.weights.name != per:
        notes.append(f"Planes and errors are weighted by {design.weights.name!r}; rows that weigh 0 are left out.")
    return notes


def _design_frame(columns: tuple[Column, ...], rows: pd.DataFrame, index: Array) -> pd.DataFrame:
    """The encoded rows. The frame carries its encoding, so that a model fitted to it can take raw tables."""
    names = [predictor.name for predictor in predictors(columns)]
    limits.check_matrix(len(rows), len(names))
    if len(set(names)) < len(names):
        clash = next(name for name in names if names.count(name) > 1)
        raise CALRError(f"A column and a category's indicator are both called {clash!r}. Rename the column.")
    frame = pd.DataFrame(encode(columns, rows).X, index, names, copy=False)
    attach_encoding(frame, columns)
    return frame


def _column(name: str, cells: pd.Series, fill: bool) -> Column:
    if not present(cells).any():
        raise CALRError(f"Column {name!r} has no values to fill its gaps from. Leave it out.")
    if kind_of(cells) == "category":
        limits.check_matrix(len(cells), cells.nunique())
    return column_for(name, cells, fill)


def _require_rows(usable: int, total: int, gaps: dict[str, Array], predictors: Sequence[str]) -> None:
    """``gaps`` marks, by column, the rows that it costs. Only the gaps of ``predictors`` can be filled."""
    if usable >= LEAST_ROWS:
        return
    if total < LEAST_ROWS:
        raise CALRError(f"Too few rows: the table has {total}, and a fit needs at least {LEAST_ROWS}. Add more rows.")
    # If one of the other columns alone leaves too few rows, no filling can help.
    hopeless = [name for name in gaps if name not in predictors and total - gaps[name].sum() < LEAST_ROWS]
    emptiest = max(hopeless or gaps, key=lambda name: gaps[name].sum())
    remedy = "leave it out, or fill the missing values" if emptiest in predictors else "choose another column"
    raise CALRError(
        f"Too few rows: {usable} of {total:,} are complete, and a fit needs at least {LEAST_ROWS}. "
        f"{emptiest!r} is missing in {gaps[emptiest].sum():,}; {remedy}."
    )


def named_column(table: pd.DataFrame, wanted: str) -> str:
    name = find_column(table.columns, wanted)
    if name is None:
        raise CALRError(f"The table has no column {wanted!r}. Choose from {listed(list(table))}.")
    return str(name)
