"""The rule table: a row for each area, with where it lies and how its plane slopes, in any number of dimensions."""

import textwrap
from collections.abc import Sequence
from functools import partial

import numpy as np
import plotly.graph_objects as go

from calr_core.analysis.fitted import Fitted
from calr_core.figures.conditions import Histogram, ranged_columns, slanted_conditions
from calr_core.figures.rule_slopes import add_differences
from calr_core.figures.sheet import GREY, LETTER, Sheet
from calr_core.figures.style import DEFAULT_COLOUR, area_colour, figure, label, short_number, translucent
from calr_core.text.names import outcome_name
from calr_core.text.slopes import mean_text

# In pixels at the table's least width; it stretches to fill a wider place.
NAME = 68
FIGURE = 52
RANGE = 88
LEAST_WIDTH = 660
ROW = 46
LINE = 14
FOOT = 22
SLANTED_LETTERS = 60


def rules_figure(fitted: Fitted, found: Sequence[str] | None = None) -> go.Figure:
    """``found`` says, by area number, how often each came back. The layout's meta has the least width in pixels."""
    numbers = [*range(1, len(fitted.model.functions)), 0]
    slanted = {k: _wrapped(slanted_conditions(fitted, fitted.model.areas[k - 1].region)) if k else [] for k in numbers}
    sheet = Sheet(numbers, [max(ROW, LINE * len(slanted[k]) + 12) for k in numbers])
    _names(sheet, fitted, found)
    if fitted.model.areas:
        sheet.section("<b>Where</b>")
        sheet.write(sheet.x, sheet.rows()[-1][1], "<i>everywhere else</i>", "middle right")
    for j in ranged_columns(fitted):
        _ranges(sheet, fitted, Histogram.of(fitted, j))
    if any(slanted.values()):
        for number, y in sheet.rows():
            sheet.write(sheet.x + 4, y, "<br>".join(label(line, 200) for line in slanted[number]), "middle right")
        longest = max(len(line) for lines in slanted.values() for line in lines)
        sheet.x += 8 + max(RANGE, 0.95 * LETTER * longest)
    foot = add_differences(sheet, fitted)
    sheet.x = max(sheet.x, LEAST_WIDTH)
    for k, line in enumerate(foot):
        sheet.write(0, sheet.tops[-1] + FOOT * (k + 0.5), line, "middle right")
    for k, ((number, y), height) in enumerate(zip(sheet.rows(), sheet.heights, strict=True)):
        sheet.box("areas", number, 0, sheet.x, y, height, translucent(DEFAULT_COLOUR, 0.07 * (1 - k % 2)))
    traces = sorted(sheet.traces(), key=lambda trace: trace["meta"]["role"] != "areas")
    traces[0] |= {"hoverinfo": "text", "hovertext": [_hover(fitted, number) for number in numbers]}
    # The row of a highlighted area takes its tint.
    traces[0]["meta"] = {"role": "areas", "tints": [translucent(area_colour(number), 0.14) for number in numbers]}
    hidden = {"visible": False, "fixedrange": True}
    bottom = sheet.tops[-1] + FOOT * max(len(foot), 1)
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


def _names(sheet: Sheet, fitted: Fitted, found: Sequence[str] | None) -> None:
    for number, y in sheet.rows():
        sheet.box("names", number, 4, 12, y, 26, area_colour(number))
        sheet.write(16, y, f"<b>{fitted.areas[number].name}</b>", "middle right")
    sheet.x = NAME
    count = len(sheet.numbers)
    totals = np.bincount(fitted.labels, fitted.weights * fitted.model.target_transform.inverse(fitted.y), count)
    means = totals / np.bincount(fitted.labels, fitted.weights, count).clip(min=1e-300)
    shares = [area.rows / len(fitted.y) for area in fitted.areas]
    is_share = fitted.family.gives_shares
    mean_name = f"{'share' if is_share else 'mean'} {outcome_name(fitted.model)}"
    as_text = partial(mean_text, fitted.model) if is_share else short_number
    columns = {
        "rows": ["< 1%" if 0 < share < 0.005 else f"{share:.0%}" for share in shares],
        mean_name: [as_text(mean) if share else "–" for mean, share in zip(means, shares, strict=True)],
    }
    for name, cells in (columns | ({"came back": found} if found and count > 1 else {})).items():
        width = FIGURE + 14 if name == mean_name else FIGURE
        sheet.head(name, width)
        for number, y in sheet.rows():
            sheet.write(sheet.x + width / 2, y, label(cells[number]))
        sheet.x += width


def _ranges(sheet: Sheet, fitted: Fitted, histogram: Histogram) -> None:
    cells = {k: histogram.allowed(fitted, area.region) for k, area in enumerate(fitted.model.areas, 1)}
    longest = max(len(words) for _, words in filter(None, cells.values()))
    width = float(np.clip(longest * LETTER + 8, RANGE, 2 * RANGE))
    sheet.head(histogram.axis.column.name, width)
    left = sheet.x + 6
    span = width - 12
    count = len(histogram.heights)
    for number, y in sheet.rows():
        cell = cells.get(number)
        if cell is None:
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
            height = max(20 * share, 1.0 * (share > 0))
            start = left + span * k / count
            colour = area_colour(number) if inside else GREY
            sheet.box("histograms", number, start, start + span / count - 0.6, y + 4 - height / 2, height, colour)
        sheet.write(left + span / 2, y + 13, label(cell[1], int(width / LETTER)))
    sheet.x += width


def _wrapped(conditions: list[str]) -> list[str]:
    return [line for text in conditions for line in textwrap.wrap(text, SLANTED_LETTERS, subsequent_indent="\xa0" * 4)]


def _hover(fitted: Fitted, number: int) -> str:
    area = fitted.areas[number]
    return "<br>".join(label(line, 200) for line in _wrapped([f"{area.name}: {area.rule}", area.equation]))
