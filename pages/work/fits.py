"""From the sidebar's request to a fit and its assessment. A demo's are worked out once for all visitors."""

import copy
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import partial
from typing import Any

import streamlit as st

from calr_core.analysis.changes.account import Account
from calr_core.analysis.fitted import Fitted
from calr_core.analysis.guidance.advice import strongest_columns
from calr_core.analysis.guidance.next_area import NextArea
from calr_core.analysis.guidance.next_area import next_area as sought_next_area
from calr_core.analysis.table_fit import TableFit, design_for, fit_table
from calr_core.analysis.verdict.assessment import Assessment
from calr_core.analysis.verdict.refits import FoldRefits
from calr_core.errors import CALRError
from calr_core.estimator import CALRegressor, record_of
from calr_core.figures.first_look import first_look_figure
from calr_core.model import CALF
from calr_core.solvers import SOLVERS
from calr_core.solvers.monitor import Progress
from calr_core.tables.design.matrix import Design
from calr_core.workers.compiling import is_compiling
from calr_core.workers.pool import MOST_CELLS, fits_at_once
from pages.visitor import caches, choices, state
from pages.visitor.caches import OfRows
from pages.visitor.entries import queued
from pages.widgets import answer, predictors, sidebar
from pages.widgets.chart import chart
from pages.widgets.sidebar import Request
from pages.work import waiting
from pages.work.waiting import slow


@dataclass(frozen=True, eq=False)
class RequestedFit:
    """``fitted`` is the table's fit with the visitor's own names and units."""

    request: Request
    table_fit: TableFit
    fitted: Fitted

    @property
    def key(self) -> Hashable:
        return OfRows(self.request.rows_key, (self.request.name, repr(self.request.labels)))

    @property
    def shared(self) -> bool:
        return self.request.table.is_demo and not any(self.request.labels)

    @property
    def truth(self) -> CALF | None:
        """A synthetic table's planted model, as long as the fit has the same columns."""
        table = self.request.table
        design = self.table_fit.design
        return table.source.truth if [*design.X.columns, design.y.name] == list(table.frame.columns) else None


def design_of(request: Request) -> Design:
    def prepare() -> Design:
        return design_for(request.table.frame, request.roles, request.params["random_state"])

    return caches.remembered("designs", request.rows_key, prepare, 2, request.table.is_demo)


def current() -> RequestedFit | None:
    """The fit that the sidebar asks for, or None if the visitor stopped it."""
    request = sidebar.request()
    if st.session_state.get("fit wanted") != request.key:
        st.session_state["fit wanted"] = request.key
        waiting.withdraw_all()
    if st.session_state.get("rows fitted") != request.rows_key:
        st.session_state["rows fitted"] = request.rows_key
        caches.forget_all_but(request.rows_key)
    design = design_of(request)
    try:
        result = fit_for(request)
    except CALRError:
        _offer_fewer_rows(request, design)
        raise
    if result is not None:
        answer.show_estimates(request, result.fitted)
        if len(request.table.frame.columns) > predictors.FEW_COLUMNS:
            st.session_state["strongest"] = strongest_columns(result.table_fit)
    return result


def current_in_place() -> tuple[Any, RequestedFit | None]:
    """The current fit, and the container to show it in.

    Streamlit leaves the last run's page up until it is replaced. For other rows it is replaced at once, so that an old
    verdict never stands under a new name.
    """
    if st.session_state.get("rows shown") == sidebar.request().rows_key:
        return st.container(), current()
    place = st.empty()
    try:
        _show_while_waiting(place)
        result = current()
    except CALRError:
        place.empty()
        raise
    st.session_state["rows shown"] = sidebar.request().rows_key
    return place.container(), result


def _show_while_waiting(place: Any) -> None:
    """The first start ever waits for the compiler, which is long enough to look at the rows."""
    with place.container():
        st.html('<div class="calr-verdict waiting">Fitting…</div>')
        if is_compiling():
            design = design_of(sidebar.request())
            chart("first-look", first_look_figure(design.X, design.y), draft=True)


def next_area(result: RequestedFit) -> NextArea | None:
    """It is sought only if a control awaits its answer."""
    if answer.changed_parameter() is None:
        return None
    work = partial(sought_next_area, result.fitted, record_of(result.table_fit.estimator).memo)
    return slow("next area", result.key, work, result.shared)


def fit_for(request: Request, place: str = "") -> RequestedFit | None:
    shared = request.table.is_demo
    searches = caches.cache("searches", shared)
    design = design_of(request)

    def fit(progress: Progress) -> TableFit:
        # One search serves every M, τ and δ, so the estimator that ran it is kept and copied.
        progress(0, "Fitting")
        kept = searches.get(request.search_key) or CALRegressor(warm_start=True)
        estimator = copy.copy(kept).set_params(**request.params)
        table_fit = fit_table(request.table.frame, design, request.roles, estimator, progress)
        searches.keep(request.search_key, estimator, 2)
        return table_fit

    table_fit = slow("fit", request.key, fit, shared, can_wait=bool(place), place=place)
    if table_fit is None:
        return None
    fitted = table_fit.fitted
    if any(request.labels):
        key = OfRows(request.rows_key, (fitted, repr(request.labels)))
        fitted = caches.remembered("labelled", key, partial(fitted.labelled, *request.labels), 2)
    return RequestedFit(request, table_fit, fitted)


def assessing(result: RequestedFit) -> Callable[[Progress], Assessment]:
    """The work of a verdict. It goes on from any folds that were fitted before it was stopped."""
    is_demo = result.request.table.is_demo
    memos: dict = caches.remembered("fold searches", result.request.search_key, dict, 1, is_demo)
    done: dict = caches.remembered("refits", result.request.key, dict, 2, is_demo)
    refits = FoldRefits(result.fitted, result.fitted.recipe, memos, done=done)
    cells = result.fitted.X.size
    # With one more fold always in line, no worker stands idle.
    return partial(Assessment, refits, threads=fits_at_once(cells) + (cells <= MOST_CELLS))


def begin_assessment(result: RequestedFit) -> None:
    """So that the workers fit the folds while the rest of the page is drawn."""
    if known_assessment(result) is None:
        waiting.begin("verdict", result.key, assessing(result), result.shared, can_wait=True)


def awaits_its_verdict(result: RequestedFit) -> bool:
    return known_assessment(result) is None and not waiting.was_stopped("verdict", result.key)


def assessment(result: RequestedFit, place: str = "") -> Assessment | None:
    return slow("verdict", result.key, assessing(result), result.shared, can_wait=True, place=place)


def account_of(result: RequestedFit, fitted: Fitted, found: Assessment | None) -> Account:
    """``fitted`` is the result's, or that adjusted by hand. Without a verdict, a change holds by its p-value alone."""
    if found is not None:
        return found.account
    shared = result.shared and fitted is result.fitted
    return caches.remembered("accounts", caches.of_current_rows(fitted), partial(Account, fitted), 2, shared)


def known_assessment(result: RequestedFit) -> Assessment | None:
    return caches.cache("verdict", result.shared).get(result.key)


def _offer_fewer_rows(request: Request, design: Design) -> None:
    solver = SOLVERS[request.params["solver"]]
    if solver.most_rows and len(design.y) > solver.most_rows:
        row = st.container(horizontal=True)
        row.button(
            f"Fit a sample of {solver.sample_rows} of these rows", on_click=queued(state.put, choices.SAMPLE, True)
        )
        row.button("Open the demo with fourteen rows", on_click=queued(_open_tiny, request.params["solver"]))


def _open_tiny(solver: str) -> None:
    state.put(choices.SOURCE, "tiny")
    state.put(choices.SOLVER, solver)
