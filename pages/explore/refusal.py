"""When casCALR or cas2 refuses a table: what it had found, and the ways on."""

from functools import partial

import streamlit as st

from calr_core.analysis.fitted import Fitted
from calr_core.analysis.table_fit import fit_table
from calr_core.errors import CALRError, NotSeparableError
from calr_core.estimator import CALRegressor
from calr_core.figures.refusal import refusal_figure
from calr_core.numerals import number_text, rounded_up
from calr_core.solvers.monitor import Progress, part_of
from calr_core.tables.design.matrix import Design
from pages.visitor import caches, choices, state
from pages.visitor.entries import queued
from pages.widgets import text
from pages.widgets.chart import chart
from pages.widgets.sidebar import Request
from pages.work import fits
from pages.work.waiting import slow

# The multiples of the refused ε that are tried, in turn.
WIDER = (1.25, 1.5, 2, 3, 4, 6, 10)


def show(request: Request, error: NotSeparableError) -> None:
    st.warning(text.literal(str(error)))
    offers = st.container(horizontal=True, vertical_alignment="center", key="offers")
    offers.button("Use the general solver", on_click=queued(state.put, choices.SOLVER, None), type="primary")
    rows = caches.remembered("refused rows", request.key, partial(_rows, request), 1)
    chart("refusal", refusal_figure(rows, error._planes, error._epsilon), 520, request.rows_key)
    text.aside(
        "These are the planes that the solver had found. It needs nearly every row to lie within ε of one, "
        "and each plane's rows to fill a convex area of their own."
    )
    with offers:
        work = partial(_wider_band, request, fits.design_of(request), error._epsilon)
        found = slow("wider band", request.key, work, request.table.is_demo, can_wait=True)
        if found:
            epsilon, count = found
            outcome = {0: "one plane", 1: "1 area"}.get(count, f"{count} areas")
            label = f"Go on with ε = {number_text(epsilon)}, which gives {outcome}"
            st.button(label, on_click=queued(state.put, choices.FOR_OPTION["epsilon"], epsilon))
        elif found is not None:
            text.aside(f"No ε up to {WIDER[-1]} times as wide lets it go on.")


def _rows(request: Request) -> Fitted:
    """The table under one plane, which any table allows."""
    kept = {name: request.params[name] for name in ("log_target", "log_features")}
    plane = CALRegressor(0, solver=request.params["solver"], **kept)
    return fit_table(request.table.frame, fits.design_of(request), request.roles, plane).fitted


def _wider_band(request: Request, design: Design, refused: float, progress: Progress) -> tuple[float, int] | tuple[()]:
    """The least ε tried at which the solver goes on, and its number of areas."""
    estimator = CALRegressor(**request.params)
    for k, times in enumerate(WIDER):
        epsilon = rounded_up(times * refused)
        report = part_of(progress, k, len(WIDER), "Trying a wider ε")
        try:
            fit_table(
                request.table.frame,
                design,
                request.roles,
                estimator.set_params(epsilon=epsilon),
                report,
            )
        except CALRError:
            continue
        return epsilon, len(estimator.model_.areas)
    return ()
