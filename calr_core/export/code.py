"""The model as Python and as SQL. Both add their terms in the order that ``predict`` does, so edges agree exactly."""

from collections.abc import Sequence

import numpy as np

from calr_core.arrays import Array
from calr_core.model import CALF, LinearFunction, Polyhedron
from calr_core.model.calf import columns_of, predictors_of
from calr_core.model.columns import SECONDS_A_DAY, Column, Predictor, plain, spellings

_PYTHON_HEAD = '''"""A convex-area-wise linear model. predict(row) takes a mapping from column names to values."""
'''
_PYTHON_HELPERS = {
    "number": """

def _number(row, name, fill=None):
    value = float("nan" if row[name] is None or row[name] == "" else row[name])
    if abs(value) < float("inf"):
        return value
    if fill is None:
        raise ValueError(f"{name} is missing")
    return fill
""",
    "date": """

def _days(row, name, fill=None):
    from datetime import datetime, timedelta, timezone

    if str(row[name]) in ("", "None", "nan", "NaT"):
        if fill is None:
            raise ValueError(f"{name} is missing")
        return fill
    moment = datetime.fromisoformat(str(row[name]))
    return (moment - datetime(1970, 1, 1, tzinfo=moment.tzinfo and timezone.utc)) / timedelta(days=1)
""",
    "category": """

def _level(row, name, levels, fill=None):
    value = row[name]
    text = " ".join(str(int(value) if isinstance(value, float) and value.is_integer() else value).casefold().split())
    if text in levels:
        return levels[text]
    if fill is None or text not in ("", "none", "nan", "<na>"):
        raise ValueError(f"{name} is missing, or has a category that the model has not seen")
    return fill
""",
}


def python_source(model: CALF) -> str:
    """A module with ``predict(row)`` and ``area(row)``, which needs nothing but Python."""
    inputs, kinds = predictors_of(model), {column.kind for column in columns_of(model)}
    names = [f"x[{j}]" for j in range(len(inputs))]
    lines = ["", "", "def predict(row):", "    x, number = _predictors(row), area(row)"]
    for number, area in enumerate(model.areas, 1):
        lines += [f"    if number == {number}:", f"        return {_value(area.function, names)}"]
    lines += [f"    return {_value(model.default, names)}", "", "", "def area(row):"]
    lines += ['    """The row\'s area, from 1, or 0 for the default."""', "    x = _predictors(row)"]
    for number, area in enumerate(model.areas, 1):
        lines += [f"    if {' and '.join(_facets(area.region, names)) or 'True'}:", f"        return {number}"]
    lines += ["    return 0", "", "", "def _predictors(row):", "    return ["]
    lines += [f"        {_python_input(predictor)},  # {name}" for predictor, name in zip(inputs, names, strict=True)]
    helpers = [source for kind, source in _PYTHON_HELPERS.items() if kind in kinds]
    return _PYTHON_HEAD + "\n".join([*lines, "    ]", ""]) + "".join(helpers)


def sql_expression(model: CALF) -> str:
    """A CASE expression for the prediction, which is NULL where a row cannot be predicted."""
    names = [_sql_input(predictor) for predictor in predictors_of(model)]
    unusable = " OR ".join(map(_sql_unusable, columns_of(model)))
    lines = ["CASE", f"  WHEN {unusable}", "    THEN NULL"]
    for area in model.areas:
        rule = " AND ".join(_facets(area.region, names)) or "1 = 1"
        lines += [f"  WHEN {rule}", f"    THEN {_value(area.function, names)}"]
    return "\n".join([*lines, f"  ELSE {_value(model.default, names)}", "END", ""])


def _sum(weights: Array, names: Sequence[str]) -> str:
    text = ""
    for j in np.flatnonzero(weights).tolist():
        sign = (" - " if weights[j] < 0 else " + ") if text else "-" * bool(weights[j] < 0)
        text += f"{sign}{abs(float(weights[j]))!r} * {names[j]}"
    return text


def _value(function: LinearFunction, names: Sequence[str]) -> str:
    terms = _sum(function.coef, names)
    return f"{function.intercept!r} + ({terms})" if terms else repr(function.intercept)


def _facets(region: Polyhedron, names: Sequence[str]) -> list[str]:
    return [f"{_sum(weights, names)} <= {float(limit)!r}" for weights, limit in zip(region.A, region.b, strict=True)]


def _python_input(predictor: Predictor) -> str:
    column = predictor.column
    fill = "" if column.fill is None else f", {column.fill!r}"
    if column.levels:
        return f"_level(row, {column.name!r}, {spellings(column)!r}{fill}) == {predictor.level!r}"
    return f"{'_days' if column.kind == 'date' else '_number'}(row, {column.name!r}{fill})"


def _sql_text(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


def _sql_column(column: Column) -> str:
    value = '"' + column.name.replace('"', '""') + '"'
    if column.kind == "date":
        value = f"(strftime('%s', {value}) / {SECONDS_A_DAY}.0)"
    if column.fill is not None:
        value = f"COALESCE({value}, {_sql_text(column.fill) if isinstance(column.fill, str) else repr(column.fill)})"
    return value


def _sql_among(column: Column, levels: Sequence[str]) -> str:
    others = [word for word, level in spellings(column).items() if level in levels and word != plain(level)]
    options = [f"LOWER({_sql_text(level)})" for level in levels] + list(map(_sql_text, others))
    return f"LOWER(TRIM({_sql_column(column)})) IN ({', '.join(options)})"


def _sql_input(predictor: Predictor) -> str:
    if predictor.level is None:
        return _sql_column(predictor.column)
    return f"(CASE WHEN {_sql_among(predictor.column, [predictor.level])} THEN 1 ELSE 0 END)"


def _sql_unusable(column: Column) -> str:
    return f"{_sql_column(column)} IS NULL" + (f" OR NOT {_sql_among(column, column.levels)}" if column.levels else "")
