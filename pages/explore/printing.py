"""The dialog that makes a picture fit for a paper or a slide. The browser draws and saves it."""

import html
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import plotly.graph_objects as go
import streamlit as st

from calr_core.analysis.changes.account import Statement
from calr_core.analysis.verdict.assessment import Assessment
from calr_core.figures.effects import effects_figure
from calr_core.figures.errors import errors_figure
from calr_core.figures.planes import planes_figure
from calr_core.figures.printing import SIZES, axes_of, for_print
from calr_core.figures.rules import rules_figure
from calr_core.figures.scene import Scene
from pages.visitor import caches, choices, entries, state
from pages.widgets import pictures, text
from pages.widgets.chart import PLOTTING, plotly_url

SCRIPT = Path(__file__).with_name("printing.js").read_text(encoding="utf-8")
# Plotly draws WebGL at no more than so many pixels to one of the page.
MOST_WEBGL_SCALE = 4
TITLES = {
    "subgroups": "The effects (forest plot)",
    "change": "The change",
    "line": "The areas along their predictor",
    "map": "The map of the areas",
    "planes": "The planes in 3-D",
    "effects": "The target against each predictor",
    "errors": "The errors",
    "rules": "The rule table",
}


@st.dialog("A picture for a paper or a slide", width="large", on_dismiss="rerun")
def show(scene: Scene, statement: Statement, found: Assessment | None) -> None:
    entries.take()
    makers = _makers(scene, statement, found)
    controls, preview = st.columns([2, 5], gap="medium")
    with controls, st.container(key="print-controls"):
        first = list(makers).index(pictures.lead_of(scene, statement))
        name = st.selectbox("Picture", list(makers), first, TITLES.__getitem__)
        size = SIZES[st.selectbox("Width", list(SIZES), 1, lambda key: SIZES[key].title)]
        typed = [_kept_box(st, "Title", "title", "")]
        picture = makers[name]()
        labels = {}
        for path in axes_of(picture):
            usual = html.unescape(picture.layout[f"{path}.title.text"])
            column = usual.removesuffix(" (log scale)").removesuffix(", adjusted")
            words, unit = st.columns([3, 2], gap="xsmall")
            own = _kept_box(words, "Axis label", f"label of {column}", usual)
            units = _kept_box(unit, "Unit", f"unit of {column}", "")
            labels[path] = f"{own} ({units})" if units else own
            typed += [own, units]
    with preview:
        figure = for_print(picture, size, typed[0], labels).to_json(validate=False)
        scale = min(size.scale, MOST_WEBGL_SCALE) if name == "planes" else size.scale
        data = {"figure": figure, "name": f"calr-{name}", "scale": scale, "typed": typed, "plotly": plotly_url()}
        st.components.v2.component("calr_print", js=PLOTTING + SCRIPT, isolate_styles=False)(key="print", data=data)
        if name == "planes":
            text.aside("A 3-D view is made of pixels, in an SVG file too.")
        if found is None and name in ("errors", "rules") and scene.fitted.was_searched:
            text.aside("The held-out figures were not ready. Open this again once the verdict is there.")


def _kept_box(place: Any, title: str, name: str, usual: str) -> str:
    """What is typed for a column serves every picture that has it, for as long as the table is open."""
    kept: dict[str, str] = caches.remembered("printed words", state.get(choices.SOURCE), dict, 2)
    binding = state.driven(f"print.{name}", kept.get(name, usual), partial(kept.__setitem__, name))
    return place.text_input(title, **binding)


def _makers(scene: Scene, statement: Statement, found: Assessment | None) -> dict[str, Callable[[], go.Figure]]:
    makers = pictures.makers_of(scene, statement)
    if len(scene.axes) == 2:
        makers |= {
            "planes": partial(planes_figure, pictures.over_numbers(scene) or scene),
            "effects": partial(effects_figure, scene),
        }
    makers["errors"] = partial(errors_figure, scene.fitted, found.heldout if found else None)
    makers["rules"] = partial(rules_figure, scene.fitted, found.came_back if found else None)
    return makers
