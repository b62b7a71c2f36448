"""The Explore page. The finding and the pictures come first; the verdict and the held-out error fill in afterwards."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import plotly.graph_objects as go
import streamlit as st

from calr_core.analysis.changes.account import Account
from calr_core.analysis.comparison import Comparison
from calr_core.analysis.guidance.answers import outside_text
from calr_core.analysis.verdict.assessment import Assessment
from calr_core.analysis.wording.effects import adjustment_notes
from calr_core.errors import NotSeparableError
from calr_core.export.markup import (
    area_errors_html,
    cards_html,
    changes_html,
    comparison_html,
    headline_html,
    rules_html,
)
from calr_core.figures.effects import effects_figure
from calr_core.figures.errors import errors_figure
from calr_core.figures.rules import rules_figure
from calr_core.figures.scene import Scene
from pages.explore import changes, controls, downloads, headline, maps, printing, question, refusal, settings
from pages.visitor import choices, state
from pages.widgets import adjust, answer, looks, pictures, remarks, selection, sidebar, text, verdict, view
from pages.widgets.chart import chart
from pages.work import by_hand, fits, turns
from pages.work.by_hand import Board
from pages.work.fits import RequestedFit

EFFECTS_HEIGHT = 270
# With more rows, the edges' intervals would hold up the pictures, and so come with the verdict.
MANY_ROWS = 5000


def show() -> None:
    request = sidebar.request()
    top = st.container(horizontal=True, vertical_alignment="center", gap="xsmall", key="top")
    with top:
        headline.show_title(request)
    with st.container():
        question.show_controls(request)
        settings.show(request)
    try:
        body, result = fits.current_in_place()
    except NotSeparableError as error:
        refusal.show(request, error)
        return
    if result is not None:
        with body:
            _show_fit(result, top)


def _show_fit(result: RequestedFit, top: Any) -> None:
    board = by_hand.board_of(result)
    found = fits.known_assessment(result)
    is_a_draft = len(result.fitted.y) > MANY_ROWS and not board.is_changed and fits.awaits_its_verdict(result)
    scene = controls.scene_of(result, by_hand.in_use(result))
    # A progress bar that comes and goes must not shift the charts, which would leave them blank.
    seeking = st.container(key="next-area")
    if found is not None and not board.is_changed:
        scene = replace(scene, doubtful=found.doubtful)
    with top:
        wants_a_picture = downloads.show(result, scene)
    account = fits.account_of(result, scene.fitted, None if board.is_changed else found)
    if wants_a_picture:
        printing.show(scene, changes.shown(account), None if board.is_changed else found)
    finding = st.empty()
    finding.html(headline_html(account, is_a_draft=not board.is_changed and fits.awaits_its_verdict(result)))
    if is_a_draft:
        # The verdict is the long wait here, so its refits do not wait for the pictures.
        fits.begin_assessment(result)
    line = headline.show_verdict(board, found)
    with st.container(gap="xxsmall"):
        remarks.show(result)
        cost = st.container()
    if is_a_draft:
        scene = replace(scene, is_a_draft=True)
    places = _pictures(result, board, scene, account)
    if not board.is_changed:
        fits.begin_assessment(result)
    turns.give_way()
    with st.container():
        selection.show(result, scene)
    further = st.container(gap="xxsmall", key="further")
    places += [st.empty()]
    st.html(rules_html(scene.fitted))
    with st.container():
        _effects(result, board, scene)
    figures = st.expander("The changes, with their intervals").empty()
    cards = st.expander("Rules and equations in full")
    with st.expander("Errors by area, and as tables"):
        places += [column.empty() for column in st.columns([2, 3], gap="medium")]
        wants_bars = bool(scene.fitted.model.areas) and st.toggle("Bars by area", **state.bound(choices.AREA_BARS))
        places += [st.empty() if wants_bars else None]
    notes = st.container()
    lines = [*result.table_fit.notes, *scene.fitted.notes, *adjustment_notes(scene.fitted)]
    if lines:
        with notes.expander(f"Notes ({len(lines)})"):
            text.bullets(lines)

    if board.is_changed:
        _evidence(places, scene, board.now.heldout, None, shared=False)
    elif found is None:
        _evidence(places, scene, None, None, result.shared, draft=True)
    # What a further area would take needs more fits, which the pictures do not wait for.
    with seeking:
        answer.show(result.fitted, None if board.is_changed else fits.next_area(result))
    looks.send_colours(result, scene.fitted)
    # These need the edges' intervals, and so come after all the pictures.
    cards.html(cards_html(scene.fitted, view.highlighted(scene.fitted)))
    # The dialog could not answer while the page waits.
    if found is None and not board.is_changed and not wants_a_picture:
        with notes:
            found = fits.assessment(result)
            verdict.show(line, found, verdict.STOPPED)
        if found is not None and (found.doubtful or scene.is_a_draft or found.headline != account.headline):
            # The pictures were drawn before it was known what holds, or how sure the edges are.
            st.rerun()
        account = fits.account_of(result, scene.fitted, found)
        finding.html(headline_html(account))
    if found is not None and not board.is_changed:
        _evidence(places, scene, found.heldout, found, result.shared)
        if found.refusal:
            notes.warning(text.literal(found.refusal))
        if maps.is_kept(result):
            with cost:
                maps.show_cost(result, found)
    with further:
        changes.show_further(account)
        if found is not None and not board.is_changed:
            headline.offer_to_keep_steady_areas(board, found)
    figures.html(changes_html(account))


def _pictures(result: RequestedFit, board: Board, scene: Scene, account: Account) -> list[Any]:
    """The toolbar, the leading picture and the planes. Return the place of the MSE chart."""
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall", key="toolbar"):
        statement = changes.shown(account)
        controls.show_toolbar(result, scene, statement)
        viewing = st.toggle("View", **state.bound(choices.VIEWING))
        adjusting = st.toggle("Adjust by hand", **state.bound(choices.ADJUSTING))
    with st.container():
        changes.say_which(account)
        if viewing:
            controls.show_view(result, scene)
        if adjusting:
            adjust.show(board)
    flat = (adjust.picture(board, scene), partial(board.take, scene)) if adjusting else None
    shared = result.shared and not board.is_changed
    row = pictures.show(scene, result.request.rows_key, view.on_event, shared, flat, statement)
    return [row.container(key="mse").empty()]


def _effects(result: RequestedFit, board: Board, scene: Scene) -> None:
    if len(scene.fitted.columns) < 2:
        return
    key = ("effects", pictures.key_of(scene))
    shared = result.shared and not board.is_changed
    drawing = pictures.drawing(partial(effects_figure, scene), key, shared)
    chart("effects", drawing, EFFECTS_HEIGHT, result.key, view.on_event, follows=True)
    outside = f"{outside_text(scene.fitted)} lie outside the band of ±ε." if "band" in scene.layers else ""
    kept = "A diamond is the mean of a bin of rows" if scene.is_binned else "Each row keeps its residual"
    text.aside(f"Each plot holds the other predictors fixed. {kept}. {outside}")


def _evidence(
    places: list[Any],
    scene: Scene,
    heldout: Comparison | None,
    found: Assessment | None,
    shared: bool,
    draft: bool = False,
) -> None:
    """All that shows held-out figures: the MSE chart, the rule table, and the two tables."""
    fitted = scene.fitted
    errors, rules, overall, by_area, bars = places
    back = None
    if found is not None:
        back = found.came_back
    elif draft:
        back = ["…"] * len(fitted.areas)
    figures: list[tuple[str, Any, Callable[[], go.Figure], int | None]] = [
        ("errors", errors, partial(errors_figure, fitted, heldout, by_area=False), None),
        ("rules", rules, partial(rules_figure, fitted, back), None),
    ]
    if bars is not None:
        # Of many areas only a few get bars, and the highlighted one is among them.
        highlight = view.highlighted(fitted)
        figures.append(("area-errors", bars, partial(errors_figure, fitted, heldout, highlight), highlight))
    for name, place, make, listed in figures:
        with place:
            drawing = pictures.drawing(make, (name, fitted, draft, listed), shared)
            chart(name, drawing, pictures.HEIGHT, on_event=view.on_event, draft=draft, follows=True)
    overall.html(comparison_html(fitted, heldout))
    by_area.html(area_errors_html(fitted, heldout) if fitted.model.areas else "<div></div>")
