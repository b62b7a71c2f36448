"""A forest plot, as trials print it: the treatment's effect in all rows, in the areas, and by each named column."""

import math
import textwrap
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import plotly.graph_objects as go

from calr_core.analysis.fitted import Fitted
from calr_core.analysis.intervals.effects import Arm, Effect, effect_in, overall_effect, split_by
from calr_core.analysis.wording.effects import (
    are_planned,
    arm_names,
    effect_text,
    for_one_increment,
    increment_of_treatment,
    is_adjusted,
    observed_text,
)
from calr_core.figures.axes import Axis
from calr_core.figures.style import DEFAULT_COLOUR, WHOLE_COLOUR, Trace, area_colour, darker, figure, label
from calr_core.model.columns import Column
from calr_core.numerals import number_text, p_text
from calr_core.text.describe import default_last
from calr_core.text.names import capitalised, ratio_name, target_name

RULE_LETTERS = 34
RULE_LINES = 2
LEVEL_COLOUR = "#444A52"
# As shares of the width: where the two arms' columns end, the plot, and where the estimates begin.
ARM_COLUMNS = (0.37, 0.52)
PLOT = (0.55, 0.82)
ESTIMATES = 0.835
# In pixels: a line, one with two rows of figures, the heading with the axis, and the width in print.
LINE_HEIGHT = 32
TALL_LINE = 38
FRAME_HEIGHT = 100
LEAST_WIDTH = 820
FEWEST_LINES = 5
# The axis reaches at most so many widths of the median interval beyond the estimates. A longer interval is cut.
REACH = 1.0


class Line(NamedTuple):
    """A line with no ``effect`` is a heading, and may have a ``test``."""

    name: str
    effect: Effect | None = None
    test: str = ""
    area: int | None = None


def subgroups_figure(fitted: Fitted, doubtful: frozenset[int] = frozenset(), by: Sequence[str] = ()) -> go.Figure:
    """An effect is that of one round increment of the treatment. A ratio is drawn on a log axis."""
    lines = list(_lines(fitted, by))
    sizes = {k: np.array(for_one_increment(line.effect)) for k, line in enumerate(lines) if line.effect}
    ends = _ends(np.array(list(sizes.values())))
    traces = [
        _mark(lines[k], k, _on_the_axis(fitted, size.clip(*ends)), lines[k].area in doubtful)
        for k, size in sizes.items()
        if not math.isnan(size[0])
    ]
    none, overall = _on_the_axis(fitted, np.array([0, sizes[0][0]])).tolist()
    post = {"type": "line", "yref": "paper", "y0": 0, "y1": 1, "layer": "below"}
    shapes = [
        post | {"x0": none, "x1": none, "line": {"color": DEFAULT_COLOUR, "width": 1.5}},
        post | {"x0": overall, "x1": overall, "line": {"color": WHOLE_COLOUR, "width": 1, "dash": "dot"}},
    ]
    count = max(len(lines), FEWEST_LINES)
    spare = (count - len(lines)) / 2
    return figure(
        traces,
        xaxis=_axis(fitted, ends) | {"domain": PLOT},
        yaxis={"visible": False, "range": [len(lines) - 0.5 + spare, -0.5 - spare], "fixedrange": True},
        shapes=shapes,
        annotations=[*_header(fitted), *(cell for k, line in enumerate(lines) for cell in _cells(line, k))],
        showlegend=False,
        margin={"l": 4, "r": 4, "t": 44, "b": 52},
        height=FRAME_HEIGHT + (TALL_LINE if fitted.model.per else LINE_HEIGHT) * count,
        meta={"least_width": LEAST_WIDTH},
    )


def _lines(fitted: Fitted, by: Sequence[str]) -> Iterator[Line]:
    yield Line("All rows", overall_effect(fitted))
    settings = fitted.recipe.settings
    if fitted.model.areas:
        kind = "planned" if are_planned(fitted) else "found" if fitted.was_searched else "drawn by hand"
        yield Line(f"Subgroups ({kind})", test=_test_text(fitted.p_value) if fitted.was_searched else "")
        for area in default_last(fitted.areas):
            yield Line(area.rule if area.number else "elsewhere", effect_in(fitted, area.number), area=area.number)
    elif not settings.allows_no_area:
        yield Line("Subgroups (none found)", test=_test_text(fitted.p_value))
    for name in by:
        split = split_by(fitted, name)
        yield Line(f"{split.name} (planned)", test=_test_text(split.p))
        yield from (Line(level, effect) for level, effect in split.effects.items())


def _test_text(p: float) -> str:
    return "" if math.isnan(p) else f"Difference: {p_text(p)}"


def _ends(sizes: np.ndarray) -> tuple[float, float]:
    """Of the axis, on the planes' scale. It holds every estimate, and no effect."""
    values = np.append(sizes[:, 0], 0)
    reach = REACH * np.nanmedian(np.append(sizes[:, 2] - sizes[:, 1], [] if np.isfinite(sizes[:, 1]).any() else [0]))
    low = max(np.nanmin(np.append(sizes, 0)), np.nanmin(values) - reach)
    high = min(np.nanmax(np.append(sizes, 0)), np.nanmax(values) + reach)
    room = 0.06 * (high - low) or 1.0
    return float(low - room), float(high + room)


def _on_the_axis(fitted: Fitted, changes: np.ndarray) -> np.ndarray:
    if ratio_name(fitted.model):
        return np.exp(changes.clip(-30, 30))
    return 100 * np.expm1(changes.clip(max=30)) if fitted.model.log_target else changes


def _axis(fitted: Fitted, ends: tuple[float, float]) -> dict[str, Any]:
    low, high = _on_the_axis(fitted, np.array(ends)).tolist()
    layout = Axis(Column("effect"), [], (low, high), log=bool(ratio_name(fitted.model))).layout()
    what = f"{ratio_name(fitted.model)} ratio" if ratio_name(fitted.model) else f"change in {target_name(fitted.model)}"
    unit = ", in percent" if fitted.model.log_target else ""
    title = f"{capitalised(what)} {increment_of_treatment(fitted).words}{unit}"
    return layout | {"title": {"text": label(title, 70)}, "showgrid": False, "showline": True, "ticks": "outside"}


def _mark(line: Line, place: int, estimate: np.ndarray, is_doubtful: bool) -> Trace:
    value, low, high = estimate.tolist()
    colour = WHOLE_COLOUR if place == 0 else LEVEL_COLOUR if line.area is None else darker(area_colour(line.area))
    return {
        "type": "scatter",
        "mode": "markers",
        "x": [value],
        "y": [place],
        "error_x": {"array": [high - value], "arrayminus": [value - low], "thickness": 2, "width": 0, "color": colour},
        "marker": {"symbol": "square" if place else "diamond", "size": 10 if place else 15, "color": colour},
        "opacity": 0.5 if is_doubtful else 1,
        "hoverinfo": "skip",
        "meta": {"role": "effect", "area": line.area},
    }


def _cell(text: str, x: float, y: float, side: str = "left", **more: Any) -> dict[str, Any]:
    place = {"xref": "paper", "x": x, "y": y, "xanchor": side, "align": side}
    return {"text": text, "showarrow": False, "font": {"size": 12}} | place | more


def _header(fitted: Fitted) -> Iterator[dict[str, Any]]:
    top = {"yref": "paper", "yanchor": "bottom"}
    if increment_of_treatment(fitted).is_a_level:
        per = label(fitted.model.per or "rows", 14)
        what = "mean (rows)" if fitted.family.is_additive else f"events / {per}"
        for x, name in zip(ARM_COLUMNS, arm_names(fitted)[::-1], strict=True):
            yield _cell(f"<b>{label(name, 18)}</b><br>{what}", x, 1, "right", **top)
    else:
        yield _cell("<b>Rows</b>", ARM_COLUMNS[1], 1, "right", **top)
    what = f"{ratio_name(fitted.model)} ratio" if ratio_name(fitted.model) else "effect"
    yield _cell(
        f"<b>{capitalised('adjusted ' * is_adjusted(fitted) + what)}</b><br>(95% interval)", ESTIMATES, 1, **top
    )


def _cells(line: Line, place: int) -> Iterator[dict[str, Any]]:
    effect = line.effect
    if effect is None or place == 0:
        yield _cell(f"<b>{label(line.name, 2 * RULE_LETTERS)}</b>", 0, place)
    else:
        rows = textwrap.wrap(line.name, RULE_LETTERS, max_lines=RULE_LINES, placeholder=" …")
        yield _cell("<br>".join(label(row, 2 * RULE_LETTERS) for row in rows), 0.015, place)
    if effect is None:
        yield _cell(f"<i>{label(line.test, 60)}</i>", ESTIMATES, place)
        return
    if increment_of_treatment(effect.fitted).is_a_level:
        for x, arm in zip(ARM_COLUMNS, effect.arms[::-1], strict=True):
            yield _cell(_arm_text(effect.fitted, arm), x, place, "right")
    else:
        yield _cell(f"{len(effect.rows):,}", ARM_COLUMNS[1], place, "right")
    yield _cell(label(effect_text(effect), 60), ESTIMATES, place)


def _arm_text(fitted: Fitted, arm: Arm) -> str:
    """For a logged target, the mean is the geometric one."""
    if not arm.rows:
        return "no rows"
    if fitted.family.is_additive:
        mean = float(fitted.model.target_transform.inverse(np.array(arm.mean)))
        return f"{number_text(mean, 3, grouped=True)} ({arm.rows:,})"
    counts = f"{_count_text(arm.mean * arm.size)} / {_count_text(arm.size)}"
    if fitted.family.gives_shares:
        return f"{counts} ({observed_text(fitted, arm.mean)})"
    return counts + f"<br>in {arm.rows:,} rows" * bool(fitted.model.per)


def _count_text(count: float) -> str:
    return f"{count:,.0f}" if count >= 100 or math.isclose(count, round(count)) else number_text(count, 3)
