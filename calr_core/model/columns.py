"""How a table's columns become a model's predictors: numbers as they are, dates as days, categories as indicators."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pandas.api import types

from calr_core.arrays import Array
from calr_core.errors import CALRError
from calr_core.model.seasons import PARTS, part_of
from calr_core.model.transforms import PLAIN, Transform

KINDS = ("number", "date", "category")
YES_NO = {"yes": "yes", "y": "yes", "true": "yes", "no": "no", "n": "no", "false": "no"}
SECONDS_A_DAY = 86_400
# A way of writing a level that has less than this share of its rows is a slip.
RARE_FORM = 0.05
SOURCE_FORMAT_FIELDS: dict[str, Callable[[Any], bool]] = {
    "decimal": lambda mark: mark in (".", ","),
    "day_first": lambda flag: isinstance(flag, bool),
    "year_first": lambda flag: isinstance(flag, bool),
    "written": lambda name: isinstance(name, str),
    "stand_ins": lambda pairs: (
        isinstance(pairs, dict) and all(isinstance(text, str) for text in [*pairs, *pairs.values()])
    ),
    "seasons": lambda flag: isinstance(flag, bool),
    "percent": lambda scale: scale in ("sign", "fraction"),
    "unit": lambda unit: isinstance(unit, str),
    "gaps": lambda words: isinstance(words, list) and all(isinstance(word, str) for word in words),
    "missing": lambda code: type(code) in (int, float) and abs(code) < 1e300,
    "also_missing": lambda codes: isinstance(codes, list) and all(map(SOURCE_FORMAT_FIELDS["missing"], codes)),
}


@dataclass(frozen=True)
class Column:
    """One column of the table. ``fill`` stands in for a missing cell: a number, days since 1970, or a level.

    A category with a ``part``, such as "month", is worked out from the column of dates that it is ``of``.
    The rest says how the fitted file wrote the column, where that arose, so that a new file is read in the same way.
    docs/model.md explains each.
    """

    name: str
    kind: str = "number"
    levels: tuple[str, ...] = ()
    fill: float | str | None = None
    decimal: str | None = field(default=None, compare=False, repr=False)
    day_first: bool | None = field(default=None, compare=False, repr=False)
    seasons: bool | None = field(default=None, compare=False, repr=False)
    percent: str | None = field(default=None, compare=False, repr=False)
    missing: float | None = field(default=None, compare=False, repr=False)
    year_first: bool | None = field(default=None, compare=False, repr=False)
    written: str | None = field(default=None, compare=False, repr=False)
    stand_ins: dict[str, str] | None = field(default=None, compare=False, repr=False)
    gaps: list[str] | None = field(default=None, compare=False, repr=False)
    unit: str | None = field(default=None, compare=False, repr=False)
    also_missing: list[float] | None = field(default=None, compare=False, repr=False)
    of: str | None = field(default=None, repr=False)
    part: str | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        if self.kind not in KINDS or (self.kind == "category") != bool(self.levels):
            raise CALRError(f"Column {self.name!r} must be a number, a date, or a category with levels.")
        if len({spaced(level) for level in self.levels}) < len(self.levels):
            raise CALRError(f"Column {self.name!r} lists a level twice.")
        for fact, allowed in SOURCE_FORMAT_FIELDS.items():
            value = getattr(self, fact)
            if not (value is None or allowed(value)):
                raise CALRError(f"Column {self.name!r} cannot have {value!r} for its {fact}.")
        if not set((self.stand_ins or {}).values()) <= set(self.levels):
            raise CALRError(f"Column {self.name!r} lets a level stand in that it does not have.")
        if (self.of, self.part) != (None, None) and not (
            isinstance(self.of, str) and self.levels and set(self.levels) <= set(PARTS.get(str(self.part), ()))
        ):
            raise CALRError(f"Column {self.name!r} must be the {' or the '.join(PARTS)} of a column of dates.")
        fits = self.fill in self.levels if self.levels else isinstance(self.fill, float) and np.isfinite(self.fill)
        if self.fill is not None and not fits:
            raise CALRError(f"Column {self.name!r} cannot be filled with {self.fill!r}.")

    @property
    def source(self) -> "Column":
        """The column that a table must have for this one."""
        if self.of is None:
            return self
        return replace(self, name=self.of, kind="date", levels=(), fill=None, stand_ins=None, of=None, part=None)

    @property
    def gap_codes(self) -> list[float]:
        """The numbers that mean a gap: those that the user named, and any that the reader found."""
        if self.gaps is None and self.missing is None:
            return []
        named = pd.to_numeric(pd.Series(self.gaps or [], dtype=object), errors="coerce").dropna().tolist()
        codes = [*named, *([] if self.missing is None else [self.missing]), *(self.also_missing or ())]
        return [float(code) for code in dict.fromkeys(codes)] if self.kind == "number" else []

    @property
    def minds_case(self) -> bool:
        """Whether some levels differ only by case, as the genotypes AA, Aa and aa do."""
        return len(set(map(plain, self.levels))) < len(self.levels)

    @property
    def indicated(self) -> tuple[str, ...]:
        """The levels with an indicator. Of three or more each has one, so that a single facet can pick any."""
        return self.levels[1:] if len(self.levels) == 2 else self.levels

    @property
    def features(self) -> list[str]:
        return [f"{self.name} is {level}" for level in self.indicated] or [self.name]


class Predictor(NamedTuple):
    """One column of the design matrix, and where it came from."""

    name: str
    column: Column
    level: str | None
    transform: Transform = PLAIN


class Encoded(NamedTuple):
    """``problems`` says, for each row, why it cannot be used, or holds ""."""

    X: Array
    problems: Array


def predictors(columns: Iterable[Column]) -> list[Predictor]:
    return [
        Predictor(name, column, level)
        for column in columns
        for name, level in zip(column.features, column.indicated or [None], strict=True)
    ]


def sources_of(columns: Iterable[Column]) -> tuple[Column, ...]:
    """The columns that a table must have, each once."""
    found: dict[str, Column] = {}
    for column in columns:
        found.setdefault(column.source.name, column.source)
    return tuple(found.values())


def fills_of(inputs: Sequence[Predictor]) -> tuple[tuple[int, float], ...]:
    """The position of each number whose gaps are filled, with its fill on the model's scale."""
    return tuple(
        (j, float(predictor.transform.forward(predictor.column.fill)))
        for j, predictor in enumerate(inputs)
        if isinstance(predictor.column.fill, float)
    )


def indicator_sets(columns: Iterable[Column]) -> tuple[tuple[int, ...], ...]:
    """For each category of three levels or more, the positions of its indicators among the predictors."""
    sets = []
    start = 0
    for column in columns:
        width = len(column.features)
        if width > 1:
            sets.append(tuple(range(start, start + width)))
        start += width
    return tuple(sets)


def spaced(text: object) -> str:
    return " ".join(unicodedata.normalize("NFC", str(text)).split())


def plain(text: object) -> str:
    """Text without the differences that people seldom mean: letter case and spacing."""
    return spaced(text).casefold()


def levels_for(counts: Mapping[str, int]) -> dict[str, str]:
    """The level of each spelling, from how often each occurs. Of those that differ only by case, the commonest wins.

    But case is meant in a short code or an unusual mix, if two forms are both common: AA and Aa, mW and MW.
    """
    forms: dict[str, Counter[str]] = defaultdict(Counter)
    for text, count in counts.items():
        forms[plain(text)][spaced(text)] += count
    for key, own in forms.items():
        common = [form for form, count in own.items() if count > max(1, RARE_FORM * own.total())]
        usual = {key, key.upper(), key.title(), key.capitalize()}
        case_seems_meant = len(key) < 3 or not set(common) <= usual
        if len(common) > 1 and case_seems_meant and not set(forms) <= set(YES_NO):
            return {text: spaced(text) for text in counts}
    commonest = {key: max(own, key=lambda form: (own[form], form)) for key, own in forms.items()}
    return {text: commonest[plain(text)] for text in counts}


def spellings(column: Column) -> dict[str, str]:
    """The level that each key stands for."""
    known = {f"{level}.0": level for level in column.levels if re.fullmatch("-?[0-9]+", level)}
    known |= {(spaced if column.minds_case else plain)(level): level for level in column.levels}
    if set(known) == {"yes", "no"}:
        known |= {word: known[answer] for word, answer in (YES_NO | {"1": "yes", "0": "no"}).items()}
    key = spaced if column.minds_case else plain
    return {key(level): stand_in for level, stand_in in (column.stand_ins or {}).items()} | known


def find_column(names: Iterable[Any], wanted: str) -> Any | None:
    """The name that equals ``wanted``, or else the only one that does but for case and spaces."""
    names = list(names)
    alike = [name for name in names if name == wanted]
    if not alike:
        alike = [name for name in names if plain(name) == plain(wanted)]
    return alike[0] if len(alike) == 1 else None


def as_pandas(table: Any) -> Any:
    """Another library's table or column, such as polars' or pyarrow's, as pandas'. Anything else is left as it is."""
    if isinstance(table, np.ndarray | pd.DataFrame | pd.Series | list | tuple | None):
        return table
    import narwhals

    known = narwhals.from_native(table, pass_through=True, allow_series=True)
    known = known.collect() if isinstance(known, narwhals.LazyFrame) else known
    return known.to_pandas() if isinstance(known, narwhals.DataFrame | narwhals.Series) else table


def as_measures(cells: pd.Series) -> pd.Series:
    """Dates and periods as moments; durations and times of day as seconds; decimals as floats."""
    if isinstance(cells.dtype, np.dtype) and cells.dtype.kind in "biufM":
        return cells
    held = cells.astype(object) if isinstance(cells.dtype, pd.ArrowDtype) and cells.dtype.kind in "OMm" else cells
    match types.infer_dtype(held.dropna()):
        case "date" | "datetime":
            return pd.to_datetime(held, utc=True).dt.tz_localize(None)
        case "period":
            return pd.to_datetime(held.map(lambda period: period.start_time, na_action="ignore"))
        case "timedelta" | "timedelta64":
            return pd.to_timedelta(held).dt.total_seconds()
        case "time":
            return pd.to_timedelta(held.map(lambda time: f"{time:%H:%M:%S.%f}", na_action="ignore")).dt.total_seconds()
        case "decimal":
            return pd.to_numeric(held.map(float, na_action="ignore"))
    return cells.infer_objects()


def kind_of(cells: pd.Series) -> str:
    cells = as_measures(cells)
    if types.is_datetime64_any_dtype(cells):
        return "date"
    return "number" if types.is_numeric_dtype(cells) and not types.is_bool_dtype(cells) else "category"


def column_for(name: str, cells: pd.Series, fill: bool = False) -> Column:
    """The encoding that these cells call for. With ``fill``, gaps take the median or the commonest level."""
    kind = kind_of(cells)
    if kind != "category":
        values = as_numbers(cells)
        known = values[np.isfinite(values)]
        return Column(name, kind, fill=float(np.median(known)) if fill and len(known) else None)
    written: Counter[str] = Counter()
    for value, count in cells.value_counts().items():
        written[level_text(value)] += int(count)
    counts: Counter[str] = Counter()
    for text, level in levels_for(+written).items():
        counts[level] += written[text]
    if not counts:
        raise CALRError(f"Column {name!r} has no values. Leave it out.")
    levels = sorted(counts, key=lambda level: (plain(level), level))
    commonest = max(levels, key=counts.__getitem__)
    if len(levels) > 2:
        # Least squares drops the last of collinear columns, and the commonest level makes the best baseline.
        levels.sort(key=commonest.__eq__)
    # A pandas Categorical may declare levels that these rows lack, as in one fold of a table. They must be predictable.
    stand_ins = {
        text: commonest for text, count in written.items() if not count and plain(text) not in map(plain, levels)
    }
    return Column(name, kind, tuple(levels), commonest if fill else None, stand_ins=stand_ins or None)


def as_numbers(cells: pd.Series) -> Array:
    """Numbers, or days since 1970 for dates, with NaN for the rest."""
    cells = as_measures(cells)
    if types.is_datetime64_any_dtype(cells):
        moments = cells if cells.dt.tz is None else cells.dt.tz_convert("UTC").dt.tz_localize(None)
        return (moments.to_numpy("datetime64[us]") - np.datetime64(0, "us")) / np.timedelta64(SECONDS_A_DAY, "s")
    return pd.to_numeric(cells, errors="coerce").to_numpy(dtype=float, na_value=np.nan)


def as_dates(days: Array) -> Array:
    return np.round(np.asarray(days, dtype=float) * SECONDS_A_DAY * 1000).astype("datetime64[ms]")


def places_in_units(predictor: Predictor, places: Iterable[float]) -> list[Any]:
    """Places on the model's scale as numbers in the user's units, or as moments."""
    values = [float(predictor.transform.edge_in_units(place)) for place in places]
    return list(map(pd.Timestamp, as_dates(np.array(values)))) if predictor.column.kind == "date" else values


def date_text(days: float, unit: Any = "auto") -> str:
    return str(np.datetime_as_string(as_dates(np.array(days)), unit=unit)).replace("T", " ")


def encode(columns: Sequence[Column], table: pd.DataFrame) -> Encoded:
    """The design matrix. The table's columns are found by name, in any order."""
    found = [find_column(table.columns, column.source.name) for column in columns]
    missing = list({repr(each.source.name): 0 for each, name in zip(columns, found, strict=True) if name is None})
    if missing:
        them = "columns {}. Add them." if len(missing) > 1 else "column {}. Add it."
        raise CALRError("The table lacks the model's " + them.format(", ".join(missing)))
    X = np.empty((len(table), sum(len(column.features) for column in columns)))
    problems = np.full(len(table), "", dtype=object)
    start = 0
    for column, name in zip(columns, found, strict=True):
        block = X[:, start : start + len(column.features)]
        cells = table[name] if column.part is None else _seasons(column, table[name])
        for rows, problem in (_fill_indicators if column.levels else _fill_numbers)(column, cells, block):
            problems[rows & (problems == "")] = problem
        start += block.shape[1]
    return Encoded(X, problems)


def encode_every_row(columns: Sequence[Column], table: pd.DataFrame) -> Array:
    """The design matrix of a raw table, or of one that is encoded already. A row that cannot be used is an error."""
    names = [predictor.name for predictor in predictors(columns)]
    is_ready = list(table.columns) == names and all(dtype == np.float64 for dtype in table.dtypes)
    # Taking the columns one by one is slow, since pandas copies the table's attrs for each.
    if is_ready:
        X = np.array(table.to_numpy(), order="C")
        if np.isfinite(X).all() and not any(column.gap_codes for column in columns):
            return X
    if all(name in table.columns and kind_of(table[name]) == "number" for name in names):
        columns = [part for column in columns for part in _as_encoded(column)]
    X, problems = encode(columns, table)
    rows = np.flatnonzero(problems != "")
    if len(rows):
        raise CALRError(f"In row {rows[0] + 1:,} of the table, {problems[rows[0]]}. Drop or fill such rows.")
    return X


def _as_encoded(column: Column) -> list[Column]:
    return [Column(name) for name in column.features] if column.levels else [replace(column, kind="number")]


def _seasons(column: Column, cells: pd.Series) -> pd.Series:
    days = np.empty((len(cells), 1))
    _fill_numbers(column.source, cells, days)
    return part_of(days[:, 0], str(column.part))


def _fill_numbers(column: Column, cells: pd.Series, block: Array) -> list[tuple[Array, str]]:
    if column.kind == "date" and kind_of(cells) == "category":
        cells = pd.to_datetime(cells, errors="coerce", format="ISO8601", utc=True)
    elif kind_of(cells) not in (column.kind, "category") and cells.notna().any():
        raise CALRError(f"Column {column.name!r} must hold {column.kind}s, as it did when the model was fitted.")
    block[:, 0] = as_numbers(cells)
    gaps = ~np.isfinite(block[:, 0]) | np.isin(block[:, 0], column.gap_codes)
    if column.fill is not None:
        block[gaps] = column.fill
    return [(gaps, f"{column.name} is missing or not a {column.kind}")] if column.fill is None and gaps.any() else []


def _fill_indicators(column: Column, cells: pd.Series, block: Array) -> list[tuple[Array, str]]:
    codes, values = pd.factorize(cells)
    known = spellings(column)
    key = spaced if column.minds_case else plain
    # The code of a missing cell is -1, which picks the last entry.
    levels = np.array([*(known.get(key(level_text(value))) for value in values), column.fill], dtype=object)
    for index, level in enumerate(column.indicated):
        block[:, index] = (levels == level)[codes]
    unusable = np.array([level is None for level in levels])[codes]
    return [
        (unusable & (codes < 0), f"{column.name} is missing"),
        (unusable & (codes >= 0), f"{column.name} has a category that the model has not seen"),
    ]


def level_text(value: object) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return " ".join(str(value).split())
