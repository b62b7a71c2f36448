"""The dialog that makes a picture fit for a paper or a slide. The browser draws and saves it."""

import html
from collections.abc import Callable
from functools import partial
from pathlib import Path

import plotly.graph_objects as go
import streamlit as st

from calr_core.analysis.verdict.assessment import Assessment
from calr_core.figures.effects import effects_figure
from calr_core.figures.errors import errors_figure
from calr_core.figures.planes import planes_figure
from calr_core.figures.printing import SIZES, axes_of, for_print
from calr_core.figures.rules import rules_figure
from calr_core.figures.scene import Scene
from pages.widgets import pictures, text
from pages.widgets.chart import PLOTTING, plotly_url

SCRIPT = Path(__file__).with_name("printing.js").read_text(encoding="utf-8")
TITLES = {
    "subgroups": "The effects (forest plot)",
    "effect": "The target against one predictor",
    "line": "The target against its predictor",
    "map": "The map of the areas",
    "planes": "The planes in 3-D",
    "effects": "The target against each predictor",
    "errors": "The errors",
    "rules": "The rule table",
}


@st.dialog("A picture for a paper or a slide", width="large")
def show(scene: Scene, found: Assessment | None) -> None:
    makers = _makers(scene, found)
    controls, preview = st.columns([2, 5], gap="medium")
    with controls:
        name = st.selectbox("Picture", list(makers), list(makers).index(pictures.lead_of(scene)), TITLES.__getitem__)
        size = SIZES[st.selectbox("Width", list(SIZES), 1, lambda key: SIZES[key].title)]
        title = st.text_input("Title", placeholder="None")
        picture = makers[name]()
        labels = {}
        for path in axes_of(picture):
            usual = html.unescape(picture.layout[f"{path}.title.text"])
            words, unit = st.columns([3, 2], gap="xsmall")
            own = words.text_input("Axis label", usual, key=f"print-label-{name}-{path}-{usual}")
            units = unit.text_input("Unit", key=f"print-unit-{name}-{path}-{usual}")
            labels[path] = f"{own} ({units})" if units else own
    with preview:
        figure = for_print(picture, size, title, labels).to_json(validate=False)
        data = {"figure": figure, "name": f"calr-{name}", "scale": size.scale, "plotly": plotly_url()}
        st.components.v2.component("calr_print", js=PLOTTING + SCRIPT, isolate_styles=False)(key="print", data=data)
        if name == "planes":
            text.aside("A 3-D view is made of pixels, in an SVG file too.")


def _makers(scene: Scene, found: Assessment | None) -> dict[str, Callable[[], go.Figure]]:
    makers = pictures.makers_of(scene)
    if len(scene.axes) == 2:
        makers |= {"planes": partial(planes_figure, scene), "effects": partial(effects_figure, scene)}
    makers["errors"] = partial(errors_figure, scene.fitted, found.heldout if found else None)
    makers["rules"] = partial(rules_figure, scene.fitted, found.came_back if found else None)
    return makers
