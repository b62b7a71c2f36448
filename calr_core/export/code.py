"""The model as Python. It adds its terms in the order that ``predict`` does, so edges agree exactly."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from calr_core.arrays import Array
from calr_core.model import CALF, LinearFunction, Polyhedron
from calr_core.model.calf import columns_of, family_of, predictors_of, scale_of_planes
from calr_core.model.columns import Predictor, spellings
from calr_core.model.seasons import PARTS
from calr_core.model.transforms import LOG
from calr_core.numerals import sum_text

_PYTHON_HEAD = '''"""A convex-area-wise linear model. predict(row) takes a mapping from column names to values."""
'''
_PYTHON_HELPERS = {
    "number": """

def _number(row, name, fill=None, gaps=()):
    is_blank = str(row[name]).strip() in ("", "None", "<NA>", "NaT", *gaps)
    value = float("nan" if is_blank else row[name])
    if abs(value) < float("inf") and value not in gaps:
        return value
    if fill is None:
        raise ValueError(f"{name} is missing")
    return fill
""",
    "date": """

def _days(row, name, fill=None):
    from datetime import datetime, timedelta, timezone

    if str(row[name]) in ("", "None", "nan", "NaT", "<NA>"):
        if fill is None:
            raise ValueError(f"{name} is missing")
        return fill
    moment = datetime.fromisoformat(str(row[name]))
    return (moment - datetime(1970, 1, 1, tzinfo=moment.tzinfo and timezone.utc)) / timedelta(days=1)
""",
    "season": """

def _season(row, name, part, known, fill=None):
    from datetime import date, timedelta

    days = _days(row, name, None if fill is None else float("nan"))
    if days != days:
        return fill
    day = date(1970, 1, 1) + timedelta(days=days // 1)
    number = day.month if part == "month" else day.isoweekday()
    if number not in known:
        raise ValueError(f"{name} falls in a {part} that the model has not seen")
    return number
""",
    "category": """

def _level(row, name, levels, fill=None, minds_case=False):
    from unicodedata import normalize

    value = row[name]
    text = str(int(value) if isinstance(value, float) and value.is_integer() else value)
    text = " ".join(normalize("NFC", text).split())
    if (key := text if minds_case else text.casefold()) in levels:
        return levels[key]
    if fill is None or text.casefold() not in ("", "none", "nan", "<na>"):
        raise ValueError(f"{name} is missing, or has a category that the model has not seen")
    return fill
""",
}


def python_source(model: CALF) -> str:
    """A module with ``predict(row)`` and ``area(row)``, which needs nothing but Python."""
    inputs = predictors_of(model)
    kinds = {column.part or column.kind for column in columns_of(model)}
    kinds |= {"date", "season"} if kinds & set(PARTS) else set()
    names = [f"x[{j}]" for j in range(len(inputs))]
    inverse = partial(_in_units, model)
    lines = ["", "", "def predict(row):", "    x, number = _predictors(row), area(row)"]
    for number, area in enumerate(model.areas, 1):
        lines += [f"    if number == {number}:", f"        return {inverse(_value(area.function, names))}"]
    lines += [f"    return {inverse(_value(model.default, names))}", "", "", "def area(row):"]
    lines += ['    """The row\'s area, from 1, or 0 for the default."""', "    x = _predictors(row)"]
    for number, area in enumerate(model.areas, 1):
        lines += [f"    if {' and '.join(_facets(area.region, names)) or 'True'}:", f"        return {number}"]
    lines += ["    return 0", "", "", "def _predictors(row):"]
    written = {column.written: column.source.name for column in columns_of(model) if column.written}
    if written:
        lines.append("    # The file's own names were tidied for the fit, and either form will do.")
        lines.append(f"    row = {{{written!r}.get(name, name): row[name] for name in row.keys()}}")
    lines.append("    return [")
    lines += [f"        {_python_input(predictor)},  # {name}" for predictor, name in zip(inputs, names, strict=True)]
    helpers = [source for kind, source in _PYTHON_HELPERS.items() if kind in kinds]
    transforms = [*(predictor.transform for predictor in inputs), scale_of_planes(model)]
    helpers += dict.fromkeys(transform.PYTHON_HELPERS for transform in transforms)
    return _PYTHON_HEAD + "\n".join([*lines, "    ]", ""]) + "".join(helpers)


def _in_units(model: CALF, height: str) -> str:
    """A rate's logarithm is held within the same limits as in ``predict``."""
    family = family_of(model)
    if family.link is LOG:
        height = f"max(min({height}, {family.highest_height!r}), {family.lowest_height!r})"
    return scale_of_planes(model).python_inverse(height)


def _sum(weights: Array, names: Sequence[str]) -> str:
    used = np.flatnonzero(weights).tolist()
    return sum_text((weights[j], f"{abs(float(weights[j]))!r} * {names[j]}") for j in used)


def _value(function: LinearFunction, names: Sequence[str]) -> str:
    terms = _sum(function.coef, names)
    return f"{function.intercept!r} + ({terms})" if terms else repr(function.intercept)


def _facets(region: Polyhedron, names: Sequence[str]) -> list[str]:
    return [f"{_sum(weights, names)} <= {float(limit)!r}" for weights, limit in zip(region.A, region.b, strict=True)]


def _python_input(predictor: Predictor) -> str:
    column = predictor.column
    fill = "" if column.fill is None else f", {column.fill!r}"
    if column.part is not None:
        numbers = {level: number for number, level in enumerate(PARTS[column.part], 1)}
        known = tuple(numbers[level] for level in column.levels)
        fill = "" if column.fill is None else f", {numbers[str(column.fill)]}"
        return f"_season(row, {column.of!r}, {column.part!r}, {known!r}{fill}) == {numbers[str(predictor.level)]}"
    if column.levels:
        case = ", minds_case=True" if column.minds_case else ""
        return f"_level(row, {column.name!r}, {spellings(column)!r}{fill}{case}) == {predictor.level!r}"
    gaps = (*column.gap_codes, *(column.gaps or ())) if column.kind == "number" else ()
    fill += f", gaps={gaps!r}" if gaps else ""
    value = f"{'_days' if column.kind == 'date' else '_number'}(row, {column.name!r}{fill})"
    return predictor.transform.python(value, column.name)
