"""The edges of refits on resamples, and a score for each area."""

import streamlit as st

from calr_core.analysis.stability import FOUND_AGAIN, RESAMPLED_SHARE, RESAMPLES, Stability, times_found
from calr_core.analysis.viewpoint import slice_text
from calr_core.arrays import Array
from calr_core.export.markup import area_label, table_html
from calr_core.figures.checks import stability_figure
from calr_core.figures.scene import Scene
from calr_core.text.describe import default_last
from pages.shared import state, text, view, work
from pages.shared.chart import chart
from pages.shared.fits import Result


def show(result: Result) -> None:
    fitted = result.fitted
    scene = Scene(
        fitted,
        view.viewpoint_of(fitted),
        frozenset({"rows"} if len(fitted.inputs) == 1 else ()),
        view.highlighted(fitted),
    )
    picture, scores = st.columns([3, 2], gap="medium")
    with scores:
        with st.container(horizontal=True):
            if len(fitted.inputs) > 2:
                view.axis_controls(fitted, scene.viewpoint)
            view.highlight_control(fitted)
        table = st.empty()
        text.aside(
            f"Thin lines are the edges of {RESAMPLES} refits, each on {RESAMPLED_SHARE:.0%} of the rows. "
            "Where they bunch, an edge is sure. The match is the share of rows that an area has in common with the "
            f"nearest region of a refit; from {FOUND_AGAIN:.0%} it counts as found."
        )
        matches = matches_of(result)
    with picture:
        refits = [model for model in _stability(result).models if model is not None]
        chart("stability", stability_figure(scene, refits), 480, (result.key, scene.axes), view.on_event)
        view.missed_areas(scene)
        text.aside(slice_text(fitted, scene.viewpoint))
    if matches is not None:
        found, mean = times_found(matches), matches.mean(axis=0)
        rows = [
            (area_label(area), area.rows, f"{found[area.number]} of {len(matches)}", f"{mean[area.number]:.0%}")
            for area in default_last(fitted.areas)
        ]
        table.html(table_html(("Area", "Rows", "Found again", "Mean match"), rows, "stability"))


def matches_of(result: Result) -> Array | None:
    return work.slow("matches", result.key, _stability(result).run)


def known_matches(result: Result) -> Array | None:
    return state.cache("matches").get(result.key)


def _stability(result: Result) -> Stability:
    seed = result.request.params["random_state"]
    return state.remembered("stability", result.key, lambda: Stability(result.fitted, result.estimator, seed), 4)
