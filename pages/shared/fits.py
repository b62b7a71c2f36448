"""From the sidebar's request to a fit and its held-out error, each worked out once for a visitor."""

import copy
from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np
import streamlit as st

from calr_core.analysis.comparison import Comparison, Folds
from calr_core.analysis.fitted import Fitted
from calr_core.arrays import sample_rows
from calr_core.errors import CALRError
from calr_core.estimator import CALRegressor
from calr_core.model import CALF
from calr_core.solvers import SOLVERS
from calr_core.solvers.monitor import Progress
from calr_core.tables.design import Design, prepare_table
from pages.shared import sidebar, state, work
from pages.shared.sidebar import Request

FITS_KEPT = 8


@dataclass(frozen=True, eq=False)
class Result:
    key: Hashable
    request: Request
    design: Design
    estimator: CALRegressor
    fitted: Fitted

    @property
    def truth(self) -> CALF | None:
        """A synthetic table's planted model, as long as the fit has the same columns."""
        table, columns = self.request.table, [*self.design.X.columns, self.design.y.name]
        return table.source.truth if table.reading and columns == list(table.reading.table.columns) else None


def design_of(request: Request) -> Design:
    if request.table.reading is None:
        raise CALRError(request.table.error)
    frame = request.table.reading.table

    def prepare() -> Design:
        design = prepare_table(frame, request.target, request.features, fill=request.fill, weights=request.weights)
        if request.sample is None:
            return design
        rows = sample_rows(len(design.y), request.sample, np.random.default_rng(request.params["random_state"]))
        weights = None if design.weights is None else design.weights.iloc[rows]
        return replace(design, X=design.X.iloc[rows], y=design.y.iloc[rows], weights=weights)

    return state.remembered("designs", rows_key(request), prepare, size=2)


def current() -> Result | None:
    """The fit that the sidebar asks for, or None if the visitor stopped it."""
    request = sidebar.request()
    design = design_of(request)
    if st.session_state.get("rows fitted") != rows_key(request):
        # Results hold their rows, so those of another table would keep it in memory.
        st.session_state["rows fitted"] = rows_key(request)
        for name in ("fit", "heldout", "stability", "matches", "viewpoints"):
            state.cache(name).clear()
    key = (rows_key(request), repr(request.params))

    def fit(progress: Progress) -> Result:
        progress(0, "Fitting")
        estimator = _fitted_estimator(request, design, progress)
        return Result(key, request, design, estimator, Fitted.of(estimator, design))

    try:
        return work.slow("fit", key, fit, FITS_KEPT)
    except CALRError:
        _offer_fewer_rows(request, design)
        raise


def _fitted_estimator(request: Request, design: Design, progress: Progress) -> CALRegressor:
    """A search serves every M, τ and δ, so the estimator that ran it is kept and copied."""
    key = (rows_key(request), repr(request.params | {"n_areas": None, "tau": None, "delta": None}))
    kept = state.remembered("searches", key, lambda: CALRegressor(warm_start=True), FITS_KEPT)
    estimator = copy.copy(kept).set_params(**request.params).fit(design.X, design.y, design.weights, progress=progress)
    state.cache("searches")[key] = estimator
    return estimator


def folds_of(result: Result) -> Folds:
    seed, fitted = result.request.params["random_state"], result.fitted
    return state.remembered(
        "folds", (rows_key(result.request), seed), lambda: Folds(fitted.X, fitted.y, seed, fitted.weights), 1
    )


def heldout(result: Result, place: str = "") -> Comparison | None:
    return work.slow(
        "heldout", result.key, lambda progress: folds_of(result).compare(result.estimator, progress), FITS_KEPT, place
    )


def known_heldout(result: Result) -> Comparison | None:
    known = state.cache("heldout").get(result.key)
    return known if isinstance(known, Comparison) else None


def rows_key(request: Request) -> Hashable:
    sample = request.sample and (request.sample, request.params["random_state"])
    return request.table.key, request.target, request.features, request.fill, request.weights, sample


def _offer_fewer_rows(request: Request, design: Design) -> None:
    solver = SOLVERS[request.params["solver"]]
    if solver.most_rows and len(design.y) > solver.most_rows:
        row = st.container(horizontal=True)
        row.button(f"Fit a sample of {solver.sample_rows} of these rows", on_click=state.put, args=("sample", True))
        row.button("Open the demo with fourteen rows", on_click=state.put, args=("table", "tiny", state.OF_TABLE))
