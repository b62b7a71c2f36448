"""The edges of refits on resamples, and a score for each area."""

import streamlit as st

from calr_core.analysis.verdict.assessment import Assessment
from calr_core.analysis.verdict.stability import FOUND_AGAIN
from calr_core.export.markup import area_label, table_html
from calr_core.figures.checks import stability_figure
from calr_core.figures.scene import Scene
from calr_core.figures.viewpoint import is_exact, view_text
from calr_core.text.describe import default_last
from pages.widgets import looks, text, view
from pages.widgets.chart import chart
from pages.work import fits
from pages.work.fits import RequestedFit


def show(result: RequestedFit) -> None:
    fitted = result.fitted
    found = fits.known_assessment(result)
    if not fitted.model.areas:
        _show_without_areas(found)
        return
    layers = frozenset({"rows"} if len(fitted.columns) == 1 else ())
    scene = Scene(fitted, view.viewpoint_of(fitted, result.shared), layers)
    picture, scores = st.columns([3, 2], gap="medium")
    with scores:
        with st.container(horizontal=True):
            if len(fitted.columns) > 2:
                view.axis_controls(fitted, scene.viewpoint)
            looks.controls(result, fitted)
        if found is not None:
            show_scores(found)
    with picture:
        figure = stability_figure(scene, found.resamples if found else [])
        chart("stability", figure, 480, (result.key, scene.viewpoint.axes), view.on_event, follows=True)
        with st.container(horizontal=True, vertical_alignment="center", gap="xsmall", key="missed"):
            view.missed_areas(scene)
        if not is_exact(fitted, scene.viewpoint):
            text.aside(view_text(fitted, scene.viewpoint).partition(" Rows far")[0])


def _show_without_areas(found: Assessment | None) -> None:
    words = "This fit has no area, so there is no edge that could come back."
    if found is not None and found.resamples:
        count = sum(bool(model.areas) for model in found.resamples)
        words += f" Of {len(found.resamples)} refits, in {found.fitted.folds.text}, {count or 'none'} found one."
    st.info(text.literal(words))


def show_scores(found: Assessment) -> None:
    back = found.came_back
    if back is None:
        return
    rows = [
        (area_label(area), area.rows, back[area.number], f"{found.matches[:, area.number].mean():.0%}")
        for area in default_last(found.fitted.areas)
    ]
    st.html(table_html(("Area", "Rows", "Came back", "Mean match"), rows, "stability"))
    text.aside(
        f"Thin lines are the edges of {len(found.resamples)} refits, in {found.fitted.folds.text}. "
        "Where they bunch, an edge is sure. The match is the share of rows that an area has in common with the "
        f"nearest region of a refit; from {FOUND_AGAIN:.0%} the area has come back."
    )
