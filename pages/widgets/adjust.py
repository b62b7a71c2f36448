"""The controls for adjusting areas by hand: typing an edge, removing an area, merging two, and undoing."""

from datetime import datetime, timedelta
from functools import partial
from typing import Any

import numpy as np
import plotly.graph_objects as go
import streamlit as st

from calr_core.analysis.adjusting import merged, with_edge_at, without
from calr_core.analysis.fitted import Fitted
from calr_core.figures.areas import TRUTH_LINE, flat_figure, line_trace
from calr_core.figures.handling import with_handles
from calr_core.figures.scene import Scene
from calr_core.model.polyhedron import keep_facets
from calr_core.model.transforms import PLAIN
from calr_core.text.conditions import conditions_of, ends_short, levels_allowed
from calr_core.text.names import area_name
from pages.visitor import choices, state
from pages.visitor.entries import queued
from pages.widgets import text, view
from pages.work.by_hand import Board

HINT = "Drag a thick edge on the picture, or draw around rows to make a new area."


def show(board: Board) -> None:
    fitted = board.now.fitted
    numbers = list(range(1, len(fitted.model.functions)))
    number = view.highlighted(fitted) or 1
    with st.container(border=True, key="adjust"):
        with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
            if numbers:
                binding = state.driven("adjusted", number, partial(state.put, choices.HIGHLIGHT))
                st.selectbox(
                    "Area",
                    numbers,
                    format_func=area_name,
                    label_visibility="collapsed",
                    width=110,
                    **binding.among(numbers),
                )
                st.button("Remove", on_click=queued(_change, board, partial(without, number=number)))
                _merge_control(board, number, numbers)
            st.button("Undo", on_click=queued(board.undo), disabled=not board.earlier, icon=":material/undo:")
            st.button("Reset", on_click=queued(board.reset), disabled=not board.is_changed)
            text.aside(HINT)
        with st.container(horizontal=True, gap="xsmall"):
            for facet in range(len(fitted.model.areas[number - 1].region.b)) if numbers else ():
                _edge_control(board, fitted, number, facet)
        message(board)


def message(board: Board) -> None:
    if board.refusal:
        st.error(text.literal(board.refusal))
    elif board.now.stroke is not None:
        st.warning("Your shape (dashed) is not convex, so the area is its convex hull.")


def picture(board: Board, scene: Scene) -> go.Figure:
    """The flat picture, ready for a drag or a stroke."""
    figure = with_handles(flat_figure(scene), scene)
    stroke = board.now.stroke
    if stroke is not None and len(scene.axes) == 2:
        figure.add_trace(line_trace(scene.coordinates(np.vstack([stroke, stroke[:1]])), "Your shape", TRUTH_LINE))
    # The count of changes makes it another figure, so that a refused drag or outline is wiped too.
    return figure.update_layout(dragmode="lasso", meta={"handles": True, "changes": board.changes})


def _change(board: Board, change: Any) -> None:
    """After a removal or a merge the numbers have moved, so nothing stays highlighted."""
    board.change(change)
    if not board.refusal:
        state.put(choices.HIGHLIGHT, None)


def _merge_control(board: Board, number: int, numbers: list[int]) -> None:
    def merge(other: int | None) -> None:
        if other:
            first, second = sorted((number, other))
            _change(board, lambda regions: merged(regions, first, second, board.solved.spread))

    others = [other for other in numbers if other != number]
    binding = state.driven("merge", None, merge)
    more: dict[str, Any] = {"label_visibility": "collapsed", "width": 150, "disabled": not others} | binding.among(
        others
    )
    st.selectbox("Merge with", others, format_func=area_name, placeholder="Merge with…", **more)


def _edge_control(board: Board, fitted: Fitted, number: int, facet: int) -> None:
    region = fitted.model.areas[number - 1].region
    weights = region.A[facet]
    limit = float(region.b[facet])
    lead = int(np.abs(weights * fitted.spread).argmax())
    predictor = fitted.inputs[lead]
    alone = np.count_nonzero(weights) == 1
    if levels_allowed(weights, limit, fitted.inputs) is not None:
        return
    scale = float(weights[lead] if alone else np.sign(weights[lead]))
    value = float(np.nextafter(limit, np.inf) if ends_short(weights, limit) else limit) / scale + 0.0
    transform = predictor.transform if alone else PLAIN
    words = conditions_of(keep_facets(region, np.array([facet])), fitted.inputs, fitted.X[fitted.sample])[0]
    label = f"{predictor.name} {'≤' if scale > 0 else '≥'}" if alone else words.rpartition(" ")[0]

    def move(new: Any) -> None:
        if isinstance(new, datetime) or (new is not None and transform.allows(np.array(new))):
            place = (new - view.EPOCH) / timedelta(days=1) if isinstance(new, datetime) else transform.edge_at(new)
            board.change(lambda regions: with_edge_at(regions, number, facet, place * scale))

    if alone and predictor.column.kind == "date":
        binding = state.driven(f"edge.{facet}", view.EPOCH + timedelta(minutes=round(value * 1440)), move)
        ends: dict[str, Any] = {"min_value": datetime(1000, 1, 1), "max_value": datetime(3000, 1, 1)}
        st.datetime_input(text.literal(label), format="YYYY-MM-DD", width=230, **ends, **binding)
    else:
        stride = np.linalg.norm(weights * fitted.spread) / abs(scale) / 3
        step = 10.0 ** np.floor(np.log10(transform.inverse(value + stride) - transform.inverse(value) or stride))
        binding = state.driven(f"edge.{facet}", transform.edge_in_units(value), move)
        st.number_input(
            text.literal(label), step=float(step), format="%.10g", width=max(170, min(8 * len(label), 500)), **binding
        )
