"""One column as a picture's axis: plain, logarithmic, of dates, or with a strip for each level of a category."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from calr_core.analysis.fitted import Fitted
from calr_core.arrays import Array
from calr_core.figures.style import label
from calr_core.model.columns import Column, as_dates, plain
from calr_core.model.transforms import LOG, PLAIN, Transform
from calr_core.numerals import number_text

PADDING = 0.02
MOST_TICKS = 7
# Half the width of a level's strip, and how far its rows are scattered.
STRIP = 0.44
SCATTER = 0.34
# A log axis clearly helps if the middle 80% of rows fill less than this share of a plain one, and it widens that so.
SQUEEZED = 0.3
WIDENED = 1.6
# On a log axis, zeros stand this many times lower than the least positive value.
ZERO_GAP = 2.5
# This share of the rows at either end is stray if it reaches out by this share of the other rows' range.
STRAY_SHARE = 0.005
STRETCHED = 0.4
_MONTHS = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
]
_DAYS = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]
CALENDAR = [[name[:length] for name in names] for names in (_MONTHS, _DAYS) for length in (3, 9)]


@dataclass(frozen=True, eq=False)
class Axis:
    """``own`` has the column's predictors.

    A category's coordinate is its level's position in ``levels``, which are in reading order. ``order`` has the
    position of each among the column's own. With a ``transform``, coordinates are on the model's scale, and are shown
    in the user's units on a log axis.
    """

    column: Column
    own: list[int]
    span: tuple[float, float]
    log: bool = False
    zero_at: float | None = None
    levels: tuple[str, ...] = ()
    transform: Transform = PLAIN
    order: tuple[int, ...] = ()
    title: str = ""

    @classmethod
    def of(cls, fitted: Fitted, j: int, log: bool | None = False, including: float | None = None) -> "Axis":
        """It spans most rows, all edges, and the value ``including``. With ``log=None`` the rows choose the scale."""
        return replace(cls._untitled(fitted, j, log, including), title=fitted.title_of(fitted.inputs[j].column.name))

    @classmethod
    def _untitled(cls, fitted: Fitted, j: int, log: bool | None, including: float | None) -> "Axis":
        column = fitted.inputs[j].column
        is_flag = fitted.is_flag(j) and including in (None, 0, 1)
        levels = ("0", "1") if is_flag else column.levels
        if levels:
            order = tuple(sorted(range(len(levels)), key=lambda k: reading_order(levels[k])))
            shown = tuple(levels[k] for k in order)
            return cls(column, fitted.columns[column], span=(-0.5, len(levels) - 0.5), levels=shown, order=order)

        if log is None:
            log = helps_as_log(fitted, j)
        is_log = log and can_be_log(fitted, j)
        low, high = (fitted.low[j], fitted.high[j]) if is_log else _without_strays(fitted, j)
        if including is not None:
            low, high = min(low, including), max(high, including)

        if is_log and low >= 0:
            # A log axis has no 0, so zeros stand a little below the least positive value.
            zero_at = None if low else _floor(fitted, j)
            least = zero_at or low
            room = (high / least) ** PADDING
            return cls(column, [j], span=(least / room, high * room), log=True, zero_at=zero_at)
        room = PADDING * (high - low) if high > low else max(abs(low) / 100, 0.5)
        return cls(column, [j], span=(low - room, high + room), transform=fitted.inputs[j].transform)

    @property
    def cells(self) -> list[tuple[float, float]]:
        """The stretches within which the model is continuous along this axis."""
        return [(k - STRIP, k + STRIP) for k in range(len(self.levels))] or [self.span]

    @property
    def predictor(self) -> int | None:
        return None if self.levels else self.own[0]

    def places(self, X: Array) -> Array:
        """These rows' coordinates. One that is off the scale stands at its end."""
        if not self.levels:
            return X[:, self.own[0]].clip(self.zero_at or self.span[0], self.span[1])
        if len(self.own) == 1:
            codes = X[:, self.own[0]].round().astype(int)
        else:
            codes = X[:, self.own].argmax(axis=1)
        return np.argsort(self.order)[codes].astype(float)

    def scattered(self, X: Array, rng: np.random.Generator) -> Array:
        return self.places(X) + (rng.uniform(-SCATTER, SCATTER, len(X)) if self.levels else 0)

    def put(self, rows: Array, places: Array) -> None:
        """Set the column's predictors in ``rows`` from coordinates."""
        if not self.levels:
            rows[:, self.own] = places[:, None]
            return
        positions = np.nan_to_num(places).round().clip(0, len(self.levels) - 1).astype(int)
        indicated = np.arange(len(self.levels) - len(self.own), len(self.levels))
        rows[:, self.own] = np.array(self.order)[positions][:, None] == indicated

    def steps(self, count: int) -> Array:
        """Places that are evenly spaced on the screen."""
        return (np.geomspace if self.log else np.linspace)(*self.span, count)

    def shown(self, places: Array) -> Array:
        return as_dates(places).astype(str) if self.column.kind == "date" else self.transform.inverse(places)

    def layout(self) -> dict[str, Any]:
        if self.transform is LOG:
            return Axis(
                self.column, self.own, tuple(LOG.inverse(self.span).tolist()), log=True, title=self.title
            ).layout()
        title = label(self.title or self.column.name)
        settings: dict[str, Any] = {"title": {"text": f"{title} (log scale)" if self.log else title}}
        if self.log:
            return settings | {"type": "log", "range": np.log10(self.span).tolist()} | self._log_ticks()
        if self.levels:
            names = [label(level, 18) for level in self.levels]
            settings |= {"tickvals": list(range(len(names))), "ticktext": names, "showgrid": False}
        kind = "date" if self.column.kind == "date" else "linear"
        return settings | {"type": kind, "range": self.shown(np.array(self.span)).tolist()}

    def _log_ticks(self) -> dict[str, Any]:
        """The finest round ticks of which there are few enough, and a tick for the place where zeros stand."""
        low, high = self.span
        if self.zero_at:
            low = 2 * self.zero_at
        decades = 10 ** np.arange(np.floor(np.log10(low)), np.ceil(np.log10(high)) + 1)
        for first_digits in (range(1, 10), (1, 2, 5), (1, 3), (1,)):
            ticks = [tick for tick in np.outer(decades, first_digits).ravel().tolist() if low <= tick <= high]
            if len(ticks) <= MOST_TICKS:
                break
        if len(ticks) < 2:
            ticks = [low, high]
        ticks = ticks[:: len(ticks) // (MOST_TICKS + 1) + 1]
        texts = [number_text(tick, 3) for tick in ticks]
        if self.zero_at:
            return {"tickvals": [self.zero_at, *ticks], "ticktext": ["0", *texts]}
        return {"tickvals": ticks, "ticktext": texts}


@dataclass(frozen=True, eq=False)
class SumAxis(Axis):
    """Along a weighted sum of the predictors ``own``, of which the first has the weight 1."""

    weights: tuple[float, ...] = ()

    def places(self, X: Array) -> Array:
        return (X[:, self.own] @ self.weights).clip(*self.span)

    def put(self, rows: Array, places: Array) -> None:
        rows[:, self.own[0]] += places - rows[:, self.own] @ self.weights


def reading_order(level: str) -> list[tuple[int, str]]:
    """Months and weekdays as in the calendar, and other text with its numbers by size."""
    for names in CALENDAR:
        word = plain(level)
        if word in names:
            return [(names.index(word), "")]
    return [(int(part), "") if part.isdecimal() else (10**9, part) for part in re.findall(r"\d{1,8}|\D+", word)]


def span_without_strays(values: Array, low: float, high: float) -> tuple[float, float]:
    """The range from ``low`` to ``high``, less an end that a few stray values would stretch far."""
    first, last = np.quantile(values, [STRAY_SHARE, 1 - STRAY_SHARE], method="nearest")
    width = last - first
    if width <= 0:
        return low, high
    low = first - width / 10 if first - low > STRETCHED * width else low
    high = last + width / 10 if high - last > STRETCHED * width else high
    return float(low), float(high)


def _without_strays(fitted: Fitted, j: int) -> tuple[float, float]:
    low, high = span_without_strays(fitted.X[fitted.sample, j], fitted.low[j], fitted.high[j])
    for area in fitted.model.areas:
        alone = (np.count_nonzero(area.region.A, axis=1) == 1) & (area.region.A[:, j] != 0)
        for place in area.region.b[alone] / area.region.A[alone, j]:
            room = (high - low) / 10
            low = max(min(low, place - room), fitted.low[j])
            high = min(max(high, place + room), fitted.high[j])
    return low, high


def can_be_log(fitted: Fitted, j: int) -> bool:
    is_plain_number = fitted.inputs[j].column.kind == "number" and fitted.inputs[j].transform is PLAIN
    return is_plain_number and 0 <= fitted.low[j] < fitted.high[j] and not fitted.is_flag(j)


def helps_as_log(fitted: Fitted, j: int) -> bool:
    if not can_be_log(fitted, j):
        return False
    floor = fitted.low[j] or _floor(fitted, j)
    lower, upper = np.quantile(fitted.X[fitted.sample, j], [0.1, 0.9]).clip(floor, fitted.high[j])
    share_of_plain_axis = (upper - lower) / (fitted.high[j] - fitted.low[j])
    if share_of_plain_axis >= SQUEEZED:
        return False
    share_of_log_axis = np.log(upper / lower) / np.log(fitted.high[j] / floor)
    return bool(share_of_log_axis > WIDENED * share_of_plain_axis)


def _floor(fitted: Fitted, j: int) -> float:
    return float(fitted.X[fitted.X[:, j] > 0, j].min() / ZERO_GAP)
