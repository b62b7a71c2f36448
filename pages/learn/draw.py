"""Draw convex areas on a map, and compare their error with the solver's."""

from functools import partial
from typing import Any

import streamlit as st

from calr_core.analysis.fitted import Fitted
from calr_core.analysis.verdict.sizes import UNTESTED
from calr_core.errors import CALRError
from calr_core.estimator import CALRegressor
from calr_core.export.markup import cards_html
from calr_core.figures.planes import planes_figure
from calr_core.figures.scene import Scene
from calr_core.figures.viewpoint import best_viewpoint
from pages.learn.toy import recipe_controls, toy_fit
from pages.visitor import choices, state
from pages.visitor.entries import queued
from pages.widgets import adjust, sidebar, text
from pages.widgets.chart import chart
from pages.work import fits
from pages.work.by_hand import Board, drawing_board
from pages.work.waiting import slow

ON = {"sandbox": "A synthetic table", "table": "A demo or my own table"}


def show() -> None:
    with st.sidebar:
        on = state.choose("Draw on", choices.DRAW_ON, ON)
    key, solved = _from_sandbox() if on == "sandbox" else _from_table()
    if solved is None:
        return
    board = drawing_board(key, solved)
    with st.container():
        if st.session_state.get("improving") is board.now:
            _improve(board)
    scene = Scene(board.now.fitted, best_viewpoint(solved))
    linear, mine = scene.fitted.training.errors()
    with st.container(horizontal=True, vertical_alignment="center"):
        tiles = [
            ("Your training MSE", mine.mse, f"M = {len(scene.fitted.model.areas)}"),
            ("The solver's", solved.training.errors()[1].mse, f"M = {len(solved.model.areas)}"),
            ("One plane", linear.mse, ""),
        ]
        st.html(text.tiles_html(tiles))
        st.button("Undo", on_click=queued(board.undo), disabled=not board.earlier, icon=":material/undo:")
        st.button("Clear", on_click=queued(board.reset), disabled=not board.is_changed)
        improve = partial(st.session_state.update, improving=board.now)
        st.button("Improve mine", on_click=queued(improve), disabled=not board.is_changed, type="primary")
    with st.container():
        adjust.message(board)
        if not board.refusal and board.now.stroke is None:
            st.info("Hold the mouse button down on the map, and draw around rows that seem to share a plane.")
    left, right = st.columns(2)
    with left:
        figure = adjust.picture(board, scene)
        chart("drawing", figure, 480, key, partial(board.take, scene), shaded=scene.fitted)
    with right:
        chart("planes", planes_figure(scene), 480, key)
    st.html(cards_html(scene.fitted))


def _from_sandbox() -> tuple[Any, Fitted | None]:
    recipe = recipe_controls()
    fit = toy_fit("draw", recipe, recipe.made().table)
    return recipe, fit and fit.fitted


def _from_table() -> tuple[Any, Fitted | None]:
    with st.sidebar:
        sidebar.show()
    count = fits.design_of(sidebar.request()).X.shape[1]
    if count != 2:
        raise CALRError(
            f"This board takes exactly two predictors, and there are {count}. Choose two in the sidebar, "
            "or use “Adjust by hand” on Explore."
        )
    result = fits.current()
    return sidebar.request().key, None if result is None else result.fitted


def _improve(board: Board) -> None:
    start = board.now.fitted.model
    solved = board.solved
    estimator = CALRegressor(len(start.areas), max_areas=len(start.areas), min_rows=4, **UNTESTED)
    better = slow(
        "improve", start, lambda progress: estimator.fit(solved.X, solved.y, progress=progress, start=start).model_
    )
    if better is not None:
        del st.session_state["improving"]
        board.change(lambda _: tuple(area.region for area in better.areas))
