"""The rule table: a row for each area, with where it lies and how its plane slopes, in any number of dimensions."""

import textwrap
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go

from calr_core.analysis.fitted import Fitted
from calr_core.figures.conditions import Histogram, ranged_columns, slanted_conditions
from calr_core.figures.style import DEFAULT_COLOUR, Trace, area_colour, figure, label, short_number, translucent
from calr_core.text.describe import target_name

# In pixels at the table's least width; it stretches to fill a wider place.
NAME, FIGURE, RANGE, SLOPE, LETTER, GAP = 68, 52, 88, 56, 6.3, 14
HEADER, ROW, LINE, FOOT = 66, 46, 14, 22
# The table is laid out for these widths. Slopes beyond the first few are shown only while they fit.
LEAST_WIDTH, FULL_WIDTH, FIRST_SLOPES, SLANTED_LETTERS = 660, 1075, 4, 60
# As shares of the longest bar: a slope that matters, and one that differs from the default's.
MATTERS, DIFFERS = 0.04, 0.1
GREY = translucent(DEFAULT_COLOUR, 0.4)


class _Sheet:
    """Boxes and words, placed from the top left. ``x`` is where the next column begins."""

    def __init__(self, numbers: list[int], heights: list[float], highlight: int | None) -> None:
        self.numbers, self.heights, self.highlight, self.x = numbers, heights, highlight, 0.0
        self.tops = (HEADER + np.cumsum([0, *heights])).tolist()
        self.boxes: dict[str, list[tuple[Any, ...]]] = defaultdict(list)
        self.words: list[tuple[Any, ...]] = []

    def rows(self) -> list[tuple[int, float]]:
        """Each area's number, and the height of its row's middle."""
        return [(k, top + height / 2) for k, top, height in zip(self.numbers, self.tops, self.heights, strict=False)]

    def box(self, role: str, number: int, left: float, right: float, y: float, height: float, colour: str) -> None:
        opacity = 1 if self.highlight in (None, number) or role == "areas" else 0.25
        self.boxes[role].append((left, right - left, y, height, colour, opacity, [number]))

    def write(self, x: float, y: float, text: str, place: str = "middle center") -> None:
        # Plotly drops an empty text's element, and the next figure's text in that position would stay blank.
        if text:
            self.words.append((x, y, text, place))

    def head(self, name: str, width: float) -> None:
        lines = textwrap.wrap(name.replace("_", "_ "), int(width / LETTER), max_lines=3, placeholder="…")
        self.write(
            self.x + width / 2, HEADER - 4, "<br>".join(label(s.replace("_ ", "_")) for s in lines), "top center"
        )

    def section(self, title: str) -> None:
        self.x += GAP
        self.write(self.x, 9, title, "middle right")

    def traces(self) -> list[Trace]:
        bars = []
        for role, boxes in self.boxes.items():
            base, length, y, height, colour, opacity, areas = map(list, zip(*boxes, strict=True))
            marker = {"color": colour, "opacity": opacity, "line": {"width": 0}}
            bars.append(
                {"type": "bar", "orientation": "h", "base": base, "x": length, "y": y, "width": height}
                | {"marker": marker, "customdata": areas, "hoverinfo": "skip", "meta": {"role": role}}
            )
        x, y, text, place = map(list, zip(*self.words, strict=True))
        words = {"type": "scatter", "mode": "text", "x": x, "y": y, "text": text, "textposition": place}
        return [*bars, words | {"textfont": {"size": 12}, "hoverinfo": "skip", "meta": {"role": "words"}}]


def rules_figure(fitted: Fitted, found: Sequence[str] | None = None, highlight: int | None = None) -> go.Figure:
    """``found`` says, by area number, how often each came back. The layout's meta has the least width in pixels."""
    numbers = [*range(1, len(fitted.model.functions)), 0]
    slanted = {k: _wrapped(slanted_conditions(fitted, fitted.model.areas[k - 1].region)) if k else [] for k in numbers}
    sheet = _Sheet(numbers, [max(ROW, LINE * len(slanted[k]) + 12) for k in numbers], highlight)
    _names(sheet, fitted, found)
    if fitted.model.areas:
        sheet.section("<b>Where</b>")
        sheet.write(sheet.x, sheet.rows()[-1][1], "<i>everywhere else</i>", "middle right")
    for j in ranged_columns(fitted):
        _ranges(sheet, fitted, Histogram.of(fitted, j))
    if any(slanted.values()):
        for number, y in sheet.rows():
            sheet.write(sheet.x + 4, y, "<br>".join(label(line, 200) for line in slanted[number]), "middle right")
        sheet.x += 8 + max(RANGE, 0.95 * LETTER * max(len(line) for lines in slanted.values() for line in lines))
    foot = _slopes(sheet, fitted)
    sheet.x = max(sheet.x, LEAST_WIDTH)
    sheet.write(0, sheet.tops[-1] + FOOT / 2, f"<i>{foot}</i>", "middle right")
    for k, ((number, y), height) in enumerate(zip(sheet.rows(), sheet.heights, strict=True)):
        tint = (
            translucent(area_colour(number), 0.14)
            if number == highlight
            else translucent(DEFAULT_COLOUR, 0.07 * (1 - k % 2))
        )
        sheet.box("areas", number, 0, sheet.x, y, height, tint)
    traces = sorted(sheet.traces(), key=lambda trace: trace["meta"]["role"] != "areas")
    traces[0] |= {"hoverinfo": "text", "hovertext": [_hover(fitted, number) for number in numbers]}
    hidden, bottom = {"visible": False, "fixedrange": True}, sheet.tops[-1] + FOOT
    return figure(
        traces,
        barmode="overlay",
        dragmode=False,
        showlegend=False,
        height=round(bottom),
        margin=dict.fromkeys("lrtb", 0),
        meta={"least_width": round(sheet.x)},
        xaxis=hidden | {"range": [0, sheet.x]},
        yaxis=hidden | {"range": [bottom, 0]},
    )


def _names(sheet: _Sheet, fitted: Fitted, found: Sequence[str] | None) -> None:
    for number, y in sheet.rows():
        sheet.box("names", number, 4, 12, y, 26, area_colour(number))
        sheet.write(16, y, f"<b>{fitted.areas[number].name}</b>", "middle right")
    sheet.x, count = NAME, len(sheet.numbers)
    totals = np.bincount(fitted.labels, fitted.weights * fitted.y, count)
    means = totals / np.bincount(fitted.labels, fitted.weights, count).clip(min=1e-300)
    shares = [area.rows / len(fitted.y) for area in fitted.areas]
    columns = {
        "rows": ["< 1%" if 0 < share < 0.005 else f"{share:.0%}" for share in shares],
        f"mean {target_name(fitted.model)}": [
            short_number(m) if s else "–" for m, s in zip(means, shares, strict=True)
        ],
    }
    for name, cells in (columns | ({"came back": found} if found and count > 1 else {})).items():
        width = FIGURE + 14 * name.startswith("mean")
        sheet.head(name, width)
        for number, y in sheet.rows():
            sheet.write(sheet.x + width / 2, y, label(cells[number]))
        sheet.x += width


def _ranges(sheet: _Sheet, fitted: Fitted, histogram: Histogram) -> None:
    cells = {k: histogram.allowed(fitted, area.region) for k, area in enumerate(fitted.model.areas, 1)}
    width = float(np.clip(max(len(cell[1]) for cell in cells.values() if cell) * LETTER + 8, RANGE, 2 * RANGE))
    sheet.head(histogram.axis.column.name, width)
    left, span, count = sheet.x + 6, width - 12, len(histogram.heights)
    for number, y in sheet.rows():
        if (cell := cells.get(number)) is None:
            continue
        for low, high in cell[0]:
            start = left + span * low
            sheet.box(
                "ranges",
                number,
                start,
                max(left + span * high, start + 2),
                y - 8,
                24,
                translucent(area_colour(number), 0.3),
            )
        for k, share in enumerate(histogram.heights.tolist()):
            inside = any(low <= (k + 0.5) / count <= high for low, high in cell[0])
            height, start = max(20 * share, 1.0 * (share > 0)), left + span * k / count
            colour = area_colour(number) if inside else GREY
            sheet.box("histograms", number, start, start + span / count - 0.6, y + 4 - height / 2, height, colour)
        sheet.write(left + span / 2, y + 13, label(cell[1], int(width / LETTER)))
    sheet.x += width


def _slopes(sheet: _Sheet, fitted: Fitted) -> str:
    """Add the columns of slopes, and return the table's footnote."""
    slopes = np.array([function.coef for function in fitted.model.functions])
    if not slopes.any():
        return "Every plane is flat."
    # A steep slope in a narrow area changes little, so a column's longest bar is its largest effect within an area.
    parts = (fitted.X[fitted.drawn][fitted.labels[fitted.drawn] == k] for k in range(len(slopes)))
    effects = np.abs(slopes * [rows.std(axis=0) if len(rows) > 1 else fitted.spread for rows in parts]).max(axis=0)
    bars = slopes / np.abs(slopes).max(axis=0).clip(min=1e-300) * effects / (effects.max() or 1.0)
    weight = np.abs(bars).max(axis=0)
    shown = [j for j in np.argsort(-weight, kind="stable") if weight[j] > MATTERS * (len(weight) > 4)]
    sheet.section("<b>Slopes</b>")
    hidden = np.count_nonzero(weight)
    for count, j in enumerate(shown):
        predictor = fitted.inputs[j]
        longest = max(map(len, predictor.name.replace("_", "_ ").split()), default=0)
        width = float(np.clip(LETTER * longest + 2, SLOPE, 1.4 * SLOPE))
        if count >= FIRST_SLOPES and sheet.x + width > FULL_WIDTH:
            break
        middle, hidden = sheet.x + width / 2, hidden - bool(weight[j])
        sheet.head(predictor.name + " (a day)" * (predictor.column.kind == "date"), width)
        for number, y in sheet.rows():
            differs = abs(bars[number, j] - bars[0, j]) > DIFFERS
            colour = area_colour(number) if differs or not number else translucent(area_colour(number), 0.35)
            left, right = sorted([middle, middle + bars[number, j] * (SLOPE / 2 - 3)])
            sheet.box("slopes", number, left, right, y - 7, 13, colour)
            sheet.box("zeros", number, middle - 0.4, middle + 0.4, y - 7, 19, GREY)
            text = "+" * bool(slopes[number, j] > 0) + short_number(slopes[number, j], 2)
            sheet.write(middle, y + 13, f"<b>{text}</b>" if differs else text)
        sheet.x += width
    return (
        "Slopes are per unit; a longer bar matters more."
        + " Bold differs from the default." * bool(fitted.model.areas)
        + f" The equations have {hidden} more." * bool(hidden)
    )


def _wrapped(conditions: list[str]) -> list[str]:
    return [line for text in conditions for line in textwrap.wrap(text, SLANTED_LETTERS, subsequent_indent="\xa0" * 4)]


def _hover(fitted: Fitted, number: int) -> str:
    area = fitted.areas[number]
    return "<br>".join(label(line, 200) for line in _wrapped([f"{area.name}: {area.rule}", area.equation]))
