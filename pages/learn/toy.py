"""The sandbox's table, its controls, and fits to tables that a lesson makes."""

import copy
from collections.abc import Hashable
from typing import Any, NamedTuple

import pandas as pd
import streamlit as st

from calr_core.analysis.fitted import Fitted
from calr_core.analysis.viewpoint import best_viewpoint
from calr_core.estimator import CALRegressor
from calr_core.figures.scene import Scene
from calr_core.solvers.monitor import Progress
from calr_core.tables.design import prepare_table
from demo_data.shapes import SHAPES, Sample, sample
from pages.shared import state, work

ROWS = [100, 200, 400, 600, 1000, 1500, 2000]


class Recipe(NamedTuple):
    shape: str
    rows: int
    noise: float
    outliers: float
    seed: int

    def made(self) -> Sample:
        return state.remembered("toys", self, lambda: sample(*self), size=4)


class ToyFit(NamedTuple):
    estimator: CALRegressor
    fitted: Fitted

    def scene(self, **more: Any) -> Scene:
        return Scene(self.fitted, best_viewpoint(self.fitted), **more)


def recipe_controls(shape: str = "paper") -> Recipe:
    with st.sidebar:
        st.subheader("Synthetic table")
        titles = {key: title for key, (title, _) in SHAPES.items()}
        shape = state.choose("Shape", "shape", titles, shape, help="The true surface that the rows come from.")
        rows = st.select_slider(
            "Rows", ROWS, help="How many rows are drawn.", **state.bound("size", 600, state.one_of(ROWS))
        )
        noise = slider("Noise", "noise", 0.0, 2.0, 0.1, 0.05, "The deviation of the noise added to each row.")
        outliers = slider("Outliers (%)", "outliers", 0, 20, 0, 1, "The share of rows with a target drawn at random.")
        tie = state.bound("draw_seed", 0, state.between(0, 10**6, whole=True))
        seed = st.number_input("Seed", 0, 10**6, help="Another seed draws other rows.", **tie)
    return Recipe(shape, rows, noise, outliers / 100, seed)


def slider(label: str, name: str, low: Any, high: Any, default: Any, step: Any, about: str | None = None) -> Any:
    tie = state.bound(name, default, state.between(low, high, whole=isinstance(step, int)), to_widget=type(step))
    return st.slider(label, low, high, step=step, help=about, **tie)


def toy_fit(name: str, key: Hashable, table: pd.DataFrame, **params: Any) -> ToyFit | None:
    """``key`` stands for the table. ``name`` tells apart the fits that one page shows together."""

    def fit(progress: Progress) -> ToyFit:
        design, last = prepare_table(table, features=list(table.columns[:-1])), state.cache("toy searches").get(name)
        estimator = copy.copy(last or CALRegressor()).set_params(**CALRegressor(warm_start=True, **params).get_params())
        state.cache("toy searches")[name] = estimator.fit(design.X, design.y, progress=progress)
        return ToyFit(estimator, Fitted.of(estimator, design))

    return work.slow(f"toy-{name}", (key, repr(params)), fit)
