"""The Explore page. The pictures come first; the held-out error fills in afterwards."""

from typing import Any

import streamlit as st

from calr_core.analysis.comparison import Comparison
from calr_core.errors import CALRError
from calr_core.export.markup import area_errors_html, cards_html, comparison_html
from calr_core.figures.overview import MOST_PREDICTORS, overview_figure, overview_height
from calr_core.text.describe import number_text
from pages.explore import controls, downloads
from pages.shared import fits, pictures, selection, sidebar, text, view
from pages.shared.chart import chart
from pages.shared.fits import Result


def show() -> None:
    source = sidebar.request().table.source
    text.title(source.title, source.about)
    result = fits.current()
    if result is None:
        return
    fitted, headline = result.fitted, st.empty()
    known = fits.known_heldout(result)
    headline.html(_headline(result, known, "working…"))
    with st.container():
        if assumed := result.request.table.account.notes:
            more = " The Data page has further notes on how the file was read." * (len(assumed) > 1)
            st.warning(text.literal(assumed[0] + more))
    scene = controls.scene_of(result)
    with st.container(horizontal=True, vertical_alignment="center"):
        controls.show(scene)
        downloads.show(result, scene.viewpoint)
    pictures.show(scene, fits.rows_key(result.request), 440 if len(fitted.inputs) > 2 else 520, view.on_event)
    with st.container():
        selection.show(result, scene)

    text.heading("One plane against CALR", "For held-out rows, the areas are found anew in each fold.")
    overall, by_area = (column.empty() for column in st.columns([2, 3], gap="medium"))
    _compare(result, known, overall, by_area)
    text.heading("Areas", "Each has a rule and a plane, in the table's own units.")
    st.html(cards_html(fitted.areas, scene.highlight))
    remarks = st.container()
    with remarks:
        if notes := downloads.notes_of(result) + list(fitted.notes):
            text.heading("Notes")
            text.bullets(notes)
    with st.container():
        _overview(result)

    with remarks:
        try:
            heldout, waiting = fits.heldout(result), "stopped"
        except CALRError as error:
            heldout, waiting = None, "none; see the notes"
            st.warning(text.literal(str(error)))
    if known is None:
        headline.html(_headline(result, heldout, waiting))
        _compare(result, heldout, overall, by_area)


def _headline(result: Result, heldout: Comparison | None, waiting: str) -> str:
    fitted, params = result.fitted, result.request.params

    def error(label: str, comparison: Comparison | None) -> tuple[str, object, str]:
        if comparison is None:
            return label, "–", waiting
        linear, calr = comparison.errors()
        return label, calr.mse, f"one plane {number_text(linear.mse)}"

    def origin(name: str) -> str:
        return "estimated" if params[name] is None else "given"

    count, asked = len(fitted.model.areas), params["n_areas"]
    return text.tiles_html(
        [
            (
                "Areas (M)",
                count,
                "chosen" if asked == "auto" else "given" if asked == count else f"of {asked}; see the notes",
            ),
            error("Training MSE", fitted.training),
            error("Held-out MSE", heldout),
            ("Fit band (ε)", number_text(fitted.epsilon, 3), origin("epsilon")),
            ("Least gap (δ)", number_text(fitted.delta, 3), origin("delta")),
        ]
    )


def _compare(result: Result, heldout: Comparison | None, overall: Any, by_area: Any) -> None:
    overall.html(comparison_html(result.fitted.training, heldout))
    by_area.html(area_errors_html(result.fitted.areas, result.fitted.labels, heldout))


def _overview(result: Result) -> None:
    fitted = result.fitted
    if len(fitted.inputs) > 1:
        cut = f" These are the {MOST_PREDICTORS} predictors that matter most." * (len(fitted.inputs) > MOST_PREDICTORS)
        text.heading("Overview", "The whole model, with no slice." + cut)
        figure = overview_figure(fitted, view.highlighted(fitted))
        chart("overview", figure, overview_height(fitted), result.key, view.on_event)
