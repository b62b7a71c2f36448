"""Every choice that a visitor can make: its name in the link, its default, its limits, and what resets it."""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from enum import Flag, auto
from typing import Any, Generic, TypeVar

from calr_core.export.sql import DIALECTS
from calr_core.figures.scene import LAYERS
from calr_core.model.columns import KINDS
from calr_core.model.families import FAMILIES
from calr_core.solvers import DEFAULT_SOLVER, SOLVERS
from calr_core.solvers.kinds import ByColumn, Number, OneOf, Switch, Whole
from calr_core.solvers.settings import OPTIONS, Option
from calr_core.tables.options import DELIMITERS
from demo_data.shapes import SHAPES

T = TypeVar("T")
Check = Callable[[Any], bool]


class Change(Flag):
    """What a choice changes. A new table brings new columns, those a new target, and that new predictors."""

    NOTHING = 0
    AXES = auto()
    _PREDICTORS = auto()
    _TARGET = auto()
    _COLUMNS = auto()
    _TABLE = auto()
    _UNITS = auto()
    PICTURE = auto()
    SHEET = auto()
    BATCH = auto()
    BATCH_SHEET = auto()
    LESSON = auto()
    MODEL = auto()
    FIT = auto()
    QUESTION = auto()
    PREDICTORS = AXES | _PREDICTORS | MODEL
    TARGET = PREDICTORS | _TARGET
    UNITS = AXES | MODEL | _UNITS
    COLUMNS = TARGET | _COLUMNS
    TABLE = COLUMNS | _TABLE


@dataclass(frozen=True)
class Choice(Generic[T]):
    """A link can hold anything, so a value that is not ``allowed`` counts as the default."""

    link: str
    default: T
    allowed: Check
    reset_by: Change = Change.NOTHING
    changes: Change = Change.NOTHING

    def __getitem__(self, member: object) -> "Choice[T]":
        """One of a family, such as "at.3"."""
        return replace(self, link=f"{self.link}.{member}")

    def within(self, allowed: Check) -> "Choice[T]":
        """With limits that depend on the table or the fit."""
        return replace(self, allowed=allowed)

    def or_else(self, default: Any) -> "Choice[Any]":
        return replace(self, default=default)


def one_of(options: Collection[Any]) -> Check:
    return lambda value: any(type(value) is type(option) and value == option for option in options)


def some_of(options: Collection[Any]) -> Check:
    return lambda values: isinstance(values, list) and all(map(one_of(options), values))


def between(low: float = -math.inf, high: float = math.inf, whole: bool = False) -> Check:
    kinds = (int,) if whole else (int, float)
    return lambda value: type(value) in kinds and low <= value <= high and abs(value) < 1e300


def mapping_to(allowed: Check) -> Check:
    return lambda entries: isinstance(entries, dict) and all(map(allowed, entries.values()))


def is_flag(value: Any) -> bool:
    return isinstance(value, bool)


def is_text(value: Any) -> bool:
    return isinstance(value, str)


def are_texts(values: Any) -> bool:
    return isinstance(values, list) and all(map(is_text, values))


def are_pairs(values: Any) -> bool:
    return isinstance(values, list) and all(are_texts(pair) and len(pair) == 2 for pair in values)


DECLARED: list[Choice[Any]] = []


def _choice(link: str, default: Any, allowed: Check, *effects: Change) -> Choice[Any]:
    DECLARED.append(Choice(link, default, allowed, *effects))
    return DECLARED[-1]


def _for_option(name: str, option: Option) -> Choice[Any]:
    link = option.link or name
    in_targets_units = name in ("epsilon", "delta")
    match option.kind:
        case Whole(low, high):
            return _choice(link, option.default, between(low, min(high, 2**32), whole=True), TABLE)
        case Number(low, high):
            return _choice(link, option.default, between(low, high), TARGET | UNITS if in_targets_units else TABLE)
        case OneOf(titles):
            return _choice(link, option.default, one_of(titles), TABLE)
        case Switch() if name == "log_target":
            return _choice(link, option.default, is_flag, TARGET, Change.UNITS)
        case Switch():
            return _choice(link, option.default, is_flag, TABLE)
        case ByColumn("logs"):
            return _choice(link, [], are_texts, TARGET, Change.AXES | Change.MODEL)
        case ByColumn("signs"):
            return _choice(link, {}, mapping_to(one_of((1, -1))), TARGET)
        case ByColumn("shared"):
            return _choice(link, None, are_texts, TARGET)
        case ByColumn("edges"):
            return _choice(link, {}, mapping_to(is_text), TARGET)
    return _choice(link, [], are_texts, TARGET)


NEVER = Change.NOTHING
PREDICTORS = Change._PREDICTORS
TARGET = Change._TARGET
COLUMNS = Change._COLUMNS
TABLE = Change._TABLE
UNITS = Change._UNITS
ENCODINGS = ("utf-8", "utf-16", "cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp932", "gb18030", "cp949", "big5")
MOST_AREAS = 12
AREA_COUNTS = ["Auto", *range(MOST_AREAS + 1)]
TOY_SIZES = [100, 200, 400, 600, 1000, 1500, 2000]

# The table, and how it is read.
SOURCE = _choice("table", "paper_example", is_text, NEVER, Change.TABLE)
# An override changes the rows, and so the view. The model's settings stay, and count wherever they still apply.
SHEET = _choice("read.sheet", None, is_text, TABLE, Change.PREDICTORS | Change.SHEET)
ENCODING = _choice("read.encoding", None, one_of(ENCODINGS), TABLE, Change.PREDICTORS)
DELIMITER = _choice("read.delimiter", None, one_of(DELIMITERS), TABLE, Change.PREDICTORS)
HEADER_ROW = _choice("read.header_row", None, between(0, 10**7, whole=True), TABLE | Change.SHEET, Change.PREDICTORS)
FIRST_ROW = _choice("read.first_row", None, between(1, 10**7, whole=True), TABLE | Change.SHEET, Change.PREDICTORS)
LAST_ROW = _choice("read.last_row", None, between(1, 10**7, whole=True), TABLE | Change.SHEET, Change.PREDICTORS)
WHICH_TABLE = _choice("read.table", None, between(1, 10**4, whole=True), TABLE | Change.SHEET, Change.PREDICTORS)
MISSING = _choice("read.missing", None, are_texts, TABLE, Change.PREDICTORS)
DECIMAL = _choice("read.decimal", None, one_of(".,"), TABLE)
DAY_FIRST = _choice("read.day_first", None, is_flag, TABLE)
COLUMN_KINDS = _choice("read.kinds", None, mapping_to(one_of(KINDS)), TABLE, Change.PREDICTORS)
# By the field of ReadOptions: the overrides for the table, and those for a batch to predict.
FOR_TABLE = {choice.link.removeprefix("read."): choice for choice in DECLARED if choice.link.startswith("read.")}
FOR_BATCH = {
    name: _choice(
        f"batch.{name}",
        None,
        choice.allowed,
        Change.BATCH | (Change.BATCH_SHEET if choice.reset_by & Change.SHEET else NEVER),
        Change.BATCH_SHEET if choice is SHEET else NEVER,
    )
    for name, choice in FOR_TABLE.items()
}

# Its columns and rows.
TARGET_COLUMN = _choice("target", "", is_text, COLUMNS, Change.TARGET)
FEATURES = _choice("features", [], are_texts, TARGET, Change.PREDICTORS)
FAMILY = _choice("family", "", one_of(FAMILIES), TARGET, Change.UNITS)
EFFECT_OF = _choice("effect", "", is_text, TARGET, Change.PICTURE | Change.QUESTION)
ARMS = _choice("arms", [], are_texts, TARGET | Change.QUESTION, Change.MODEL)
FOREST_BY = _choice("by", [], are_texts, TARGET | Change.QUESTION)
# The column of a change that the visitor asks about, and whether others are sought beside it.
CHANGE_AT = _choice("change_at", "", is_text, TARGET, Change.PICTURE)
SEEKS_MORE = _choice("seek_more", False, is_flag, TARGET)
CALENDAR = _choice("calendar", [], are_pairs, TARGET, Change.PREDICTORS)
PER = _choice("per", "", is_text, TARGET, Change.PREDICTORS | Change.UNITS)
FILL = _choice("fill", False, is_flag, TABLE, Change.PREDICTORS)
WEIGHTS = _choice("weights", "", is_text, TARGET, Change.PREDICTORS)
GROUPS = _choice("groups", "", is_text, TARGET, Change.PREDICTORS)
TIME = _choice("time", "", is_text, TARGET)
DROP_WILD = _choice("drop_wild", False, is_flag, TARGET)
SAMPLE = _choice("sample", False, is_flag, TARGET, Change.PREDICTORS)

NAMES = _choice("names", {}, mapping_to(is_text), TABLE, Change.AXES)
UNITS_OF = _choice("units", {}, mapping_to(is_text), TABLE)
LABELLED = _choice("labelled", "", is_text, TABLE)

# The solver. Released links say "boxes=true" for edges.
SOLVER = _choice("solver", DEFAULT_SOLVER, one_of(SOLVERS), TABLE)
AREAS = _choice("areas", "Auto", one_of(AREA_COUNTS), TARGET, Change.FIT)
BOXES = _choice("boxes", False, is_flag, TABLE)
FOR_OPTION = {name: _for_option(name, option) for name, option in OPTIONS.items() if option.group and name != "n_areas"}

# The view.
ACROSS = _choice("across", "", is_text, PREDICTORS, Change.AXES)
UP = _choice("up", "", is_text, PREDICTORS, Change.AXES)
HELD_AT = _choice("at", 0.0, between(), Change.AXES | Change.MODEL)
LOG_SCALE = _choice("log", None, is_flag, PREDICTORS)
COLOUR = _choice("colour", "", is_text, COLUMNS)
SHOWN_LAYERS = _choice("layers", ["rows"], some_of(LAYERS), TABLE)
PICTURE = _choice("picture", "", is_text, PREDICTORS | Change.PICTURE)
CHANGE = _choice("change", 0, between(0, whole=True), PREDICTORS | Change.FIT, Change.PICTURE)
AREA_BARS = _choice("area_bars", False, is_flag)
HIGHLIGHT = _choice("area", None, between(0, whole=True), PREDICTORS)
CHOSEN_ROWS = _choice("rows", [], lambda rows: rows == "many" or isinstance(rows, list), PREDICTORS)
VIEWING = _choice("viewing", False, is_flag)
ALL_REMARKS = _choice("remarks", False, is_flag, TARGET)
ADJUSTING = _choice("adjust", False, is_flag, PREDICTORS)
SQL_DIALECT = _choice("sql", "sqlite", one_of(DIALECTS))

# Check and Predict.
CHECK_SECTION = _choice("check", "stability", is_text)
# What τ and δ were before a hollow point of "Error against M" switched them off.
OWN_TESTS = _choice("tests", {}, mapping_to(between(0)), TARGET)
HONEST = _choice("honest", False, is_flag)
PREDICT_SECTION = _choice("predict", "point", is_text)
INTERVALS = _choice("intervals", False, is_flag)
POINT = _choice("point", 0.0, between(-1e100, 1e100), Change.MODEL)

# Learn. These say nothing of a visitor's own table, and so stay in its link.
_FIRST_OF_LEARN = len(DECLARED)
LEARN_SECTION = _choice("learn", "watch", is_text)
LESSON = _choice("lesson", 0, between(1, whole=True), NEVER, Change.LESSON)
TRIED = _choice("try", 0, between(), Change.LESSON)
SHAPE = _choice("shape", "paper", one_of(SHAPES))
TOY_SIZE = _choice("size", 600, one_of(TOY_SIZES))
NOISE = _choice("noise", 0.1, between(0, 2))
OUTLIERS = _choice("outliers", 0, between(0, 20, whole=True))
TOY_SEED = _choice("draw_seed", 0, between(0, 10**6, whole=True))
TOY_SOLVER = _choice("toy_solver", "search", is_text)
TOY_AREAS = _choice("toy_areas", "Auto", one_of(AREA_COUNTS))
TOY_DRAWS = _choice("toy_draws", "local", FOR_OPTION["draws"].allowed)
DRAW_ON = _choice("draw_on", "sandbox", is_text)
OF_LEARN = {choice.link for choice in DECLARED[_FIRST_OF_LEARN:]}
