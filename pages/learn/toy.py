"""The sandbox's table, its controls, and fits to tables that a lesson makes."""

import copy
from collections.abc import Hashable
from typing import Any, NamedTuple, cast

import pandas as pd
import streamlit as st

from calr_core.analysis.fitted import Fitted
from calr_core.estimator import CALRegressor
from calr_core.figures.scene import Scene
from calr_core.figures.viewpoint import best_viewpoint
from calr_core.solvers.monitor import Progress
from calr_core.tables.design.matrix import prepare_table
from demo_data.shapes import SHAPES, Sample, sample
from pages.visitor import caches, choices, state
from pages.work.waiting import slow


class Recipe(NamedTuple):
    shape: str
    rows: int
    noise: float
    outliers: float
    seed: int

    def made(self) -> Sample:
        return caches.remembered("toys", self, lambda: sample(*self), size=4)


class ToyFit(NamedTuple):
    estimator: CALRegressor
    fitted: Fitted

    def scene(self, **more: Any) -> Scene:
        return Scene(self.fitted, best_viewpoint(self.fitted), **more)


def recipe_controls(shape: str = "paper") -> Recipe:
    with st.sidebar:
        st.subheader("Synthetic table")
        titles = {key: title for key, (title, _) in SHAPES.items()}
        shape = state.choose(
            "Shape", choices.SHAPE.or_else(shape), titles, help="The true surface that the rows come from."
        )
        rows = st.select_slider(
            "Rows", choices.TOY_SIZES, help="How many rows are drawn.", **state.bound(choices.TOY_SIZE)
        )
        noise = slider("Noise", choices.NOISE, 0.0, 2.0, 0.05, "The deviation of the noise added to each row.")
        outliers = slider(
            "Outliers (%)", choices.OUTLIERS, 0, 20, 1, "The share of rows with a target drawn at random."
        )
        binding = state.bound(choices.TOY_SEED)
        seed = st.number_input("Seed", 0, 10**6, help="Another seed draws other rows.", **binding)
    return Recipe(shape, cast(int, rows), noise, outliers / 100, seed)


def slider(label: str, choice: choices.Choice[Any], low: Any, high: Any, step: Any, about: str | None = None) -> Any:
    binding = state.bound(choice.within(choices.between(low, high, whole=isinstance(step, int))), to_widget=type(step))
    return st.slider(label, low, high, step=step, help=about, **binding)


def toy_fit(name: str, key: Hashable, table: pd.DataFrame, **params: Any) -> ToyFit | None:
    """``key`` stands for the table, which every visitor shares. ``name`` tells apart the fits on one page."""
    searches = caches.cache("toy searches")

    def fit(progress: Progress) -> ToyFit:
        design = prepare_table(table, features=list(table.columns[:-1]))
        last = searches.get(name)
        estimator = copy.copy(last or CALRegressor()).set_params(**CALRegressor(warm_start=True, **params).get_params())
        searches[name] = estimator.fit(design.X, design.y, progress=progress)
        return ToyFit(estimator, Fitted.of(estimator, design))

    return slow(f"toy-{name}", (key, repr(params)), fit, shared=True)
