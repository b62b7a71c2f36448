"""A table drawn as a figure: boxes and words, placed in pixels."""

import re
import textwrap
from collections import defaultdict
from typing import Any

import numpy as np

from calr_core.figures.style import DEFAULT_COLOUR, Trace, label, translucent

# In pixels at the table's least width; it stretches to fill a wider place.
LETTER = 6.3
GAP = 14
HEADER = 66
GREY = translucent(DEFAULT_COLOUR, 0.4)

# Marks a place within a name, after _ or before a capital, at which a line may break.
BREAK = "\x1f "


class Sheet:
    """Boxes and words, placed from the top left. ``x`` is where the next column begins."""

    def __init__(self, numbers: list[int], heights: list[float]) -> None:
        self.numbers = numbers
        self.heights = heights
        self.x = 0.0
        self.tops = (HEADER + np.cumsum([0, *heights])).tolist()
        self.boxes: dict[str, list[tuple[Any, ...]]] = defaultdict(list)
        self.words: list[tuple[Any, ...]] = []

    def rows(self) -> list[tuple[int, float]]:
        """Each area's number, and the height of its row's middle."""
        return [(k, top + height / 2) for k, top, height in zip(self.numbers, self.tops, self.heights, strict=False)]

    def box(self, role: str, number: int, left: float, right: float, y: float, height: float, colour: str) -> None:
        self.boxes[role].append((left, right - left, y, height, colour, [number]))

    def write(self, x: float, y: float, text: str, place: str = "middle center") -> None:
        # Plotly drops an empty text's element, and the next figure's text in that position would stay blank.
        if text:
            self.words.append((x, y, text, place))

    def head(self, name: str, width: float) -> None:
        lines = textwrap.wrap(
            re.sub("(?<=_)|(?<=[a-z])(?=[A-Z])", BREAK, name), int(width / LETTER), max_lines=3, placeholder="…"
        )
        self.write(
            self.x + width / 2,
            HEADER - 4,
            "<br>".join(label(s.replace(BREAK, "").replace(BREAK[0], "")) for s in lines),
            "top center",
        )

    def section(self, title: str) -> None:
        self.x += GAP
        self.write(self.x, 9, title, "middle right")

    def traces(self) -> list[Trace]:
        bars = []
        for role, boxes in self.boxes.items():
            base, length, y, height, colour, areas = map(list, zip(*boxes, strict=True))
            marker = {"color": colour, "line": {"width": 0}}
            bars.append(
                {"type": "bar", "orientation": "h", "base": base, "x": length, "y": y, "width": height}
                | {"marker": marker, "customdata": areas, "hoverinfo": "skip", "meta": {"role": role, "fades": True}}
            )
        x, y, text, place = map(list, zip(*self.words, strict=True))
        words = {"type": "scatter", "mode": "text", "x": x, "y": y, "text": text, "textposition": place}
        return [*bars, words | {"textfont": {"size": 12}, "hoverinfo": "skip", "meta": {"role": "words"}}]
