"""The Explore page. The pictures come first; the verdict and the held-out error fill in afterwards."""

from functools import partial
from typing import Any

import streamlit as st

from calr_core.analysis.assessment import Assessment
from calr_core.analysis.comparison import Comparison
from calr_core.export.markup import area_errors_html, by_hand_html, cards_html, comparison_html
from calr_core.figures.errors import errors_figure
from calr_core.figures.rules import rules_figure
from calr_core.figures.scene import Scene
from pages.explore import controls, downloads, maps
from pages.visitor import choices, state
from pages.widgets import adjust, pictures, selection, sidebar, text, verdict, view
from pages.widgets.chart import chart
from pages.work import by_hand, fits
from pages.work.by_hand import Board
from pages.work.fits import Result


def show() -> None:
    source = sidebar.request().table.source
    top = st.container(horizontal=True, vertical_alignment="center", gap="xsmall", key="top")
    with top:
        text.title(source.title, source.about)
    if (result := fits.current()) is None:
        return
    board, found = by_hand.board_for(result.key, result.fitted), fits.known_assessment(result)
    scene = controls.scene_of(result, by_hand.in_use(result))
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall", key="verdict"):
        line = st.empty()
        st.page_link(st.session_state["pages"]["Check"], label="The evidence", icon=":material/fact_check:")
    if board.is_changed:
        line.html(by_hand_html(scene.fitted, result.fitted))
    else:
        verdict.show(line, found)
    with st.container(gap="xxsmall"):
        verdict.show_remarks(result)
        cost = st.container()
    places = _pictures(result, board, scene, top)
    with st.container():
        selection.show(result, scene)
    places += [st.empty()]
    with st.expander("Rules and equations in full"):
        st.html(cards_html(scene.fitted, scene.highlight))
    with st.expander("Errors as tables"):
        places += [column.empty() for column in st.columns([2, 3], gap="medium")]
    notes = st.container()
    with notes:
        if lines := [*result.made.notes, *scene.fitted.notes]:
            text.heading("Notes")
            text.bullets(lines)

    if board.is_changed:
        _evidence(places, scene, board.now.heldout, None, shared=False)
        return
    if found is None:
        _evidence(places, scene, None, None, result.shared, draft=True)
        with notes:
            found = fits.assessment(result)
        verdict.show(line, found, verdict.STOPPED)
    if found is not None:
        _evidence(places, scene, found.heldout, found, result.shared)
        if found.refusal:
            notes.warning(text.literal(found.refusal))
        if maps.is_kept(result):
            with cost:
                maps.show_cost(result, found)


def _pictures(result: Result, board: Board, scene: Scene, top: Any) -> list[Any]:
    """The toolbar, the map and the planes. Return the place of the MSE chart."""
    with top:
        downloads.show(result, scene)
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall", key="toolbar"):
        if len(scene.fitted.columns) > 2:
            view.axis_controls(scene.fitted, scene.viewpoint)
            maps.buttons(result, scene)
        controls.show(result, scene)
        adjusting = st.toggle("Adjust by hand", **state.bound(choices.ADJUSTING))
    with st.container():
        if adjusting:
            adjust.show(board)
    flat = (adjust.picture(board, scene), partial(board.take, scene)) if adjusting else None
    row = pictures.show(scene, result.request.rows_key, view.on_event, result.shared and not board.is_changed, flat)
    return [row.container(key="mse").empty()]


def _evidence(
    places: list[Any],
    scene: Scene,
    heldout: Comparison | None,
    found: Assessment | None,
    shared: bool,
    draft: bool = False,
) -> None:
    """All that shows held-out figures: the MSE chart, the rule table, and the two tables."""
    fitted, (errors, rules, overall, by_area) = scene.fitted, places
    back = found.came_back if found else ["…"] * len(fitted.areas) * draft
    figures = {
        "errors": (errors, partial(errors_figure, fitted, heldout, scene.highlight)),
        "rules": (rules, partial(rules_figure, fitted, back, scene.highlight)),
    }
    for name, (place, make) in figures.items():
        with place:
            drawing = pictures.drawing(make, (name, fitted, draft, scene.highlight), shared)
            chart(name, drawing, pictures.HEIGHT, on_event=view.on_event, draft=draft)
    overall.html(comparison_html(fitted.training, heldout))
    by_area.html(area_errors_html(fitted.areas, fitted.labels, heldout))
