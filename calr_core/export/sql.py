"""The model as one SQL expression, which reads cells and adds terms as ``predict`` does, so that edges agree."""

import string
import unicodedata
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from calr_core.arrays import Array
from calr_core.errors import CALRError
from calr_core.model import CALF, LinearFunction
from calr_core.model.calf import columns_of, family_of, predictors_of, scale_of_planes
from calr_core.model.columns import Column, Predictor, spellings
from calr_core.model.seasons import PARTS
from calr_core.model.transforms import LOG
from calr_core.numerals import sum_text
from calr_core.tables.values.missing import MARKS
from calr_core.text.conditions import ends_short

NUMBER = "^[[:space:]]*[-+]?([0-9]+[.]?[0-9]*|[.][0-9]+)([eE][-+]?[0-9]+)?[[:space:]]*$"
ZONED = ":[0-9.]+ ?(Z|[-+][0-9:]+)$"
DAY = "^[0-9]{{4}}-[0-9]{{2}}-[0-9]{{2}}"
MOST_NESTED = 6
LOGARITHMS_OF_FLOATS = (-708.0, 709.78)
ASCII_LOWER = str.maketrans(string.ascii_uppercase, string.ascii_lowercase)


class Dialect(NamedTuple):
    """Each template takes a column's quoted name. ``number`` may assume ``is_number``; ``micros`` may be NULL.

    ``month`` and ``weekday`` take those microseconds from 1970, and count from 1 for January and for Monday.
    ``within`` takes a number, and its two limits.
    """

    title: str
    quote: str
    literal: str
    is_number: str
    number: str
    micros: str
    trimmed: str
    single_spaced: str
    month: str
    weekday: str
    within: str = "LEAST(GREATEST({0}, {1}), {2})"


DIALECTS = {
    # SQLite takes an unknown name in double quotes for a string, and keeps only milliseconds of a time.
    "sqlite": Dialect(
        "SQLite",
        "`",
        "{0}",
        "(CAST({0} AS NUMERIC) = {0} AND ABS(CAST({0} AS REAL)) < 9e999)",
        "CAST({0} AS REAL)",
        "CASE WHEN {0} LIKE '____-__-__%' THEN strftime('%s', SUBSTR({0}, 1, 19) || LTRIM(SUBSTR({0}, 20), "
        "'.0123456789')) * 1000000 + ROUND(CAST('0' || SUBSTR({0}, 20) AS REAL) * 1e6) END",
        "TRIM({0}, char(32, 9, 10, 13, 160))",
        "REPLACE(REPLACE(REPLACE(REPLACE(REPLACE(REPLACE({0}, char(9), ' '), char(10), ' '), char(160), ' '), "
        "' ', char(1, 2)), char(2, 1), ''), char(1, 2), ' ')",
        "CAST(strftime('%m', ({0}) / 1e6, 'unixepoch') AS INTEGER)",
        "(CAST(strftime('%w', ({0}) / 1e6, 'unixepoch') AS INTEGER) + 6) % 7 + 1",
        "MIN(MAX({0}, {1}), {2})",
    ),
    # DuckDB takes a number without an exponent for a decimal, which can overflow.
    "duckdb": Dialect(
        "DuckDB",
        '"',
        "{1}",
        "isfinite(TRY_CAST({0} AS DOUBLE))",
        "TRY_CAST({0} AS DOUBLE)",
        f"CASE WHEN regexp_matches(CAST({{0}} AS TEXT), '{ZONED}') "
        "THEN epoch_us(TRY_CAST(CAST({0} AS TEXT) AS TIMESTAMPTZ)) "
        "ELSE epoch_us(TRY_CAST(CAST({0} AS TEXT) AS TIMESTAMP)) END",
        "TRIM(CAST({0} AS TEXT), ' ' || chr(9) || chr(10) || chr(13) || chr(160))",
        "regexp_replace({0}, '[[:space:]' || chr(160) || ']+', ' ', 'g')",
        "month(make_timestamp({0}))",
        "isodow(make_timestamp({0}))",
    ),
    "postgresql": Dialect(
        "PostgreSQL",
        '"',
        "{0}::float8",
        f"({{0}}::text ~ '{NUMBER}')",
        "{0}::text::float8",
        f"(CASE WHEN {{0}}::text !~ '{DAY}' THEN NULL "
        f"WHEN {{0}}::text ~ '{ZONED}' THEN EXTRACT(EPOCH FROM {{0}}::text::timestamptz) "
        "ELSE EXTRACT(EPOCH FROM {0}::text::timestamp) END * 1000000)::float8",
        "BTRIM({0}::text, ' ' || chr(9) || chr(10) || chr(13) || chr(160))",
        "regexp_replace({0}, '[[:space:]' || chr(160) || ']+', ' ', 'g')",
        "EXTRACT(MONTH FROM to_timestamp({0} / 1e6) AT TIME ZONE 'UTC')",
        "EXTRACT(ISODOW FROM to_timestamp({0} / 1e6) AT TIME ZONE 'UTC')",
    ),
}


def sql_expression(model: CALF, dialect: str = "sqlite") -> str:
    """A CASE expression for the prediction, which is NULL where a row cannot be predicted."""
    if dialect not in DIALECTS:
        raise CALRError(f"There is no SQL dialect {dialect!r}. Choose from {', '.join(DIALECTS)}.")
    writer = _Writer(DIALECTS[dialect])
    inverse = partial(writer.in_units, model)
    names = []
    refusals = []
    for predictor in predictors_of(model):
        names.append(predictor.transform.sql(writer.predictor(predictor)))
        refusals += predictor.transform.sql_refusal(writer.predictor(predictor))
    lines = ["CASE", "  WHEN " + "\n    OR ".join(map(writer.unusable, columns_of(model))), "    THEN NULL"]
    if refusals:
        # A branch of its own is reached only once every cell is known to be a number.
        lines += ["  WHEN " + "\n    OR ".join(refusals), "    THEN NULL"]
    for area in model.areas:
        facets = [writer.facet(*facet, names) for facet in zip(area.region.A, area.region.b, strict=True)]
        value = inverse(writer.value(area.function, names))
        lines += ["  WHEN " + ("\n    AND ".join(facets) or "1 = 1"), f"    THEN {value}"]
    return "\n".join([*lines, f"  ELSE {inverse(writer.value(model.default, names))}", "END", ""])


class _Writer(NamedTuple):
    dialect: Dialect

    def literal(self, value: float) -> str:
        text = repr(float(value))
        return self.dialect.literal.format(text, text if "e" in text else f"{text}e0")

    def name(self, column: Column) -> str:
        quote = self.dialect.quote
        return quote + (column.written or column.source.name).replace(quote, 2 * quote) + quote

    def sum(self, weights: Array, names: Sequence[str]) -> str:
        terms = []
        for j in np.flatnonzero(weights).tolist():
            size = abs(weights[j])
            terms.append((weights[j], names[j] if size == 1 else f"{self.literal(size)} * {names[j]}"))
        return sum_text(terms, before_sign="\n      ")

    def value(self, function: LinearFunction, names: Sequence[str]) -> str:
        terms = self.sum(function.coef, names)
        intercept = self.literal(function.intercept)
        return f"{intercept} + ({terms})" if terms else intercept

    def in_units(self, model: CALF, height: str) -> str:
        """One far row must not overflow, since PostgreSQL would then abort the whole query."""
        family = family_of(model)
        if family.link is LOG:
            height = self.dialect.within.format(
                height, *map(self.literal, (family.lowest_height, family.highest_height))
            )
        elif model.log_target:
            # A prediction that is too large for a number is NULL.
            least, most = map(self.literal, LOGARITHMS_OF_FLOATS)
            height = f"NULLIF({self.dialect.within.format(height, least, most)}, {most})"
        return scale_of_planes(model).sql_inverse(height)

    def facet(self, weights: Array, limit: float, names: Sequence[str]) -> str:
        if ends_short(weights, limit):
            return f"{self.sum(weights, names)} < {self.literal(np.nextafter(limit, np.inf))}"
        if np.count_nonzero(weights) == 1 and weights.sum() == -1:
            return f"{self.sum(-weights, names)} >= {self.literal(-limit)}"
        return f"{self.sum(weights, names)} <= {self.literal(limit)}"

    def predictor(self, predictor: Predictor) -> str:
        column = predictor.column
        name = self.name(predictor.column)
        if predictor.level is not None:
            return f"(CASE WHEN {self.among(column, [predictor.level])} THEN 1 ELSE 0 END)"
        fill = self.literal(column.fill) if isinstance(column.fill, float) else None
        if column.kind == "date":
            days = f"({self.dialect.micros.format(name)} / {self.literal(86_400e6)})"
            return days if fill is None else f"COALESCE({days}, {fill})"
        number = self.dialect.number.format(name)
        return number if fill is None else f"(CASE WHEN {self.is_a_value(column)} THEN {number} ELSE {fill} END)"

    def is_a_value(self, column: Column) -> str:
        """Whether a cell is a number, and no code for a gap."""
        is_number = self.dialect.is_number.format(self.name(column))
        if not column.gap_codes:
            return is_number
        codes = ", ".join(map(self.literal, column.gap_codes))
        return f"(CASE WHEN {is_number} THEN {self.dialect.number.format(self.name(column))} NOT IN ({codes}) END)"

    def unusable(self, column: Column) -> str:
        """Every column is named here, so that a missing one is an error even if no plane uses it."""
        if column.levels:
            return f"({self.among(column, column.levels)}) IS NOT TRUE"
        if column.kind == "date" or column.fill is not None:
            return f"{self.predictor(Predictor(column.name, column, None))} IS NULL"
        return f"{self.is_a_value(column)} IS NOT TRUE"

    def among(self, column: Column, levels: Sequence[str]) -> str:
        if column.part is not None:
            return self.in_season(column, column.part, levels)
        known = spellings(column)
        words = [word for word, level in known.items() if level in levels]
        cell = self.dialect.trimmed.format(self.name(column))
        cell = self.dialect.single_spaced.format(cell) if any(" " in word for word in known) else cell
        if column.fill in levels:
            cell = f"COALESCE({cell}, '')"
            words = words + [mark for mark in sorted(MARKS) if mark not in known]
        if not column.minds_case:
            # Not every engine lowers letters beyond ASCII, so those that the levels have are spelt out.
            letters = {other for letter in "".join([*known, *column.levels]) for other in (letter, letter.upper())}
            capitals = sorted(c for c in letters if len(c) == 1 and not c.isascii() and c != c.casefold())
            if len(capitals) > MOST_NESTED:
                # Older SQLite cannot parse so many nested calls, so each level's usual forms are listed instead.
                forms = [
                    form for w in [*levels, *words] for form in (w, w.lower(), w.upper(), w.title(), w.capitalize())
                ]
                words = [*words, *(form.lower() for form in forms), *(form.translate(ASCII_LOWER) for form in forms)]
                capitals = []
            for letter in capitals:
                cell = f"REPLACE({cell}, {_text(letter)}, {_text(letter.casefold())})"
            cell = f"LOWER({cell})"
        words += [unicodedata.normalize("NFD", word) for word in words]
        return f"{cell} IN ({', '.join(map(_text, dict.fromkeys(words)))})"

    def in_season(self, column: Column, part: str, levels: Sequence[str]) -> str:
        numbers = {level: str(number) for number, level in enumerate(PARTS[part], 1)}
        number = getattr(self.dialect, part).format(self.dialect.micros.format(self.name(column)))
        filled = f"({number})" if column.fill is None else f"COALESCE({number}, {numbers[str(column.fill)]})"
        return f"{filled} IN ({', '.join(numbers[level] for level in levels)})"


def _text(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"
