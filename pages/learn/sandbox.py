"""The sandbox: a synthetic table's true areas beside the fitted ones."""

from dataclasses import replace

import streamlit as st

from calr_core.analysis.fitted import Fitted
from calr_core.analysis.verdict.stability import renumbered
from calr_core.figures.areas import map_figure
from calr_core.figures.lessons import surface_figure
from calr_core.figures.planes import planes_figure
from calr_core.numerals import number_text
from demo_data.shapes import SHAPES, Sample
from pages.learn.toy import Recipe, ToyFit, recipe_controls, toy_fit
from pages.visitor import choices, source, state
from pages.widgets import text
from pages.widgets.chart import chart

SOLVERS = {"search": "General search", "cas": "casCALR", "cas2": "cas2 (one area)"}


def show() -> None:
    recipe = recipe_controls()
    with st.sidebar:
        solver = solver_control("search")
        areas = st.select_slider("Number of areas (M)", choices.AREA_COUNTS, **state.bound(choices.TOY_AREAS))
    toy = recipe.made()
    data = toy.table.to_csv(index=False).encode()
    name = f"synthetic {recipe.shape}.csv"
    headline = st.container(horizontal=True, vertical_alignment="center")
    with st.container(), text.errors_in_place():
        fit = toy_fit("sandbox", recipe, toy.table, solver=solver, n_areas="auto" if areas == "Auto" else areas)
        if fit is not None:
            headline.html(_figures(toy, fit))
            _pictures(recipe, toy, fit)
    headline.download_button("Download", data, name, "text/csv", on_click="ignore", icon=":material/download:")
    if headline.button("Send to Explore"):
        source.add_own(name, data, f"Synthetic, from the sandbox: {SHAPES[recipe.shape][0].lower()}.", toy.truth)
        st.switch_page(st.session_state["pages"]["Explore"])


def solver_control(default: str) -> str:
    return state.choose(
        "Solver", choices.TOY_SOLVER.or_else(default), SOLVERS, help="casCALR and cas2 need separable rows."
    )


def _figures(toy: Sample, fit: ToyFit) -> str:
    true = "no CALF gives this surface" if toy.truth is None else f"true {len(toy.truth.areas)}"
    return text.tiles_html(
        [
            ("Recovery", f"{toy.recovery(fit.fitted.model):.1%}", "of the square"),
            ("Areas found", len(fit.fitted.model.areas), true),
            ("Training MSE", fit.fitted.training.errors()[1].mse, f"noise alone {number_text(toy.noise**2)}"),
        ]
    )


def _pictures(recipe: Recipe, toy: Sample, fit: ToyFit) -> None:
    scene = fit.scene()
    fitted = fit.fitted
    truth, found, solid = st.columns([5, 5, 6])
    with truth:
        text.heading("The truth")
        if toy.truth is None:
            figure = surface_figure(scene, toy.surface)
        else:
            figure = map_figure(replace(scene, fitted=Fitted.over(renumbered(toy.truth, fitted), fitted.X, fitted.y)))
        chart("truth", figure.update_layout(showlegend=False), 400, recipe.shape)
    with found:
        text.heading("The fit")
        chart("found", map_figure(scene).update_layout(showlegend=False), 400, recipe.shape)
    with solid:
        text.heading("Its planes")
        chart("planes", planes_figure(scene), 400, "sandbox")
    text.aside(
        "Recovery is the share of the square on which the fit is within two noise deviations of the true surface."
    )
    text.bullets(fitted.notes)
