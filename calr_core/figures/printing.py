"""A figure as it is printed: at a fixed size, on white, and with the author's own words."""

import textwrap
from typing import NamedTuple

import plotly.graph_objects as go

from calr_core.figures.style import label

LONGEST = 300
# As a share of the font's size: the width of a usual letter.
LETTER_WIDTH = 0.56


class Size(NamedTuple):
    """In CSS pixels, of which an inch has 96. A PNG has ``scale`` times as many."""

    title: str
    width: int
    height: int
    font: int
    scale: int


SIZES = {
    "column": Size("A column (9 cm)", 340, 300, 9, 6),
    "page": Size("Two columns (18 cm)", 680, 400, 11, 4),
    "slide": Size("A slide (16:9)", 1280, 720, 22, 3),
}


def axes_of(picture: go.Figure) -> list[str]:
    """The paths in the layout of the axes that have a title."""
    layout = picture.to_plotly_json()["layout"]
    holder = layout.get("scene", layout)
    titled = [name for name in sorted(holder) if name[1:5] == "axis" and holder[name].get("title", {}).get("text")]
    return [f"scene.{name}" if "scene" in layout else name for name in titled]


def for_print(picture: go.Figure, size: Size, title: str, labels: dict[str, str]) -> go.Figure:
    """``labels`` has new titles for some of the axes."""
    printed = go.Figure(picture)
    layout = printed.layout
    # The rule table is laid out in pixels, and keeps its own size.
    is_a_sheet = bool(layout.meta and "least_width" in layout.meta)
    width, height = (layout.meta["least_width"], layout.height) if is_a_sheet else (size.width, size.height)
    font = 12 if is_a_sheet else size.font
    layout.update(width=width, height=height, paper_bgcolor="white", dragmode=False)
    layout.font = {"size": font, "color": "#111111", "family": "Helvetica, Arial, sans-serif"}
    for path, words in labels.items():
        layout[f"{path}.title.text"] = words if "scene" in path and "<" not in words else label(words, LONGEST)
    if not is_a_sheet and not layout.scene.camera.eye.x:
        # The legend goes above the plot, and grows the margin as far as it needs.
        layout.legend.update(yref="paper", y=1.0, yanchor="bottom", x=0)
        layout.margin.update(t=2 * font, r=1.5 * font)
    if layout.meta and "measure" in layout.meta:
        # On the page, the measure is the chart's title.
        layout.title.text = None
        layout.legend.title = {"text": f"<b>{layout.meta['measure']}</b>"}
    if title:
        lines = textwrap.wrap(title, int(width / (LETTER_WIDTH * 1.2 * font)))
        words = "<br>".join(label(line, len(line)) for line in lines)
        heading = {"text": words, "x": 0.01, "xref": "container", "yref": "container", "y": 1}
        layout.title = heading | {
            "yanchor": "top",
            "pad": {"t": font * (0.5 if len(lines) == 1 else 1.4)},
            "font": {"size": 1.2 * font},
        }
        layout.margin.t = (2.5 if is_a_sheet else 6 if layout.showlegend is not False else 3) * font
        layout.margin.t += 1.6 * font * (len(lines) - 1)
        layout.height += layout.margin.t if is_a_sheet else 0
    for trace in printed.data if not is_a_sheet else ():
        _scale_marks(trace, font / 12)
    return printed


def _scale_marks(trace: go.Scatter, times: float) -> None:
    """Dots, lines and their labels keep their proportion to the text."""
    for path in ("marker.size", "line.width", "textfont.size"):
        if path in trace and trace[path] is not None:
            trace[path] = (
                trace[path] * times if isinstance(trace[path], int | float) else [times * k for k in trace[path]]
            )
