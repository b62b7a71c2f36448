"""Watch a solver run. The frames are made once here, and played in the browser."""

from pathlib import Path

import streamlit as st
from plotly.io.json import to_json_plotly

from calr_core.errors import CALRError
from calr_core.figures.areas import map_figure
from calr_core.figures.playback import movie
from calr_core.solvers import DEFAULT_SOLVER, honours
from pages.learn.sandbox import solver_control
from pages.learn.toy import Recipe, recipe_controls, toy_fit
from pages.visitor import caches, choices, state
from pages.visitor.entries import queued
from pages.widgets import text
from pages.widgets.chart import PLOTTING, chart, plotly_url

PLAYER = Path(__file__).with_name("player")


def show() -> None:
    with st.sidebar:
        solver = solver_control("cas")
        draws = "local"
        if honours(solver, "draws"):
            ways = {"local": "From neighbourhoods", "uniform": "Uniform, as printed"}
            draws = state.choose("Draws", choices.TOY_DRAWS, ways, help="Where each sample of rows comes from.")
    recipe = recipe_controls("island" if solver == "cas2" else "paper")
    try:
        fit = toy_fit("watch", recipe, recipe.made().table, solver=solver, draws=draws, record_steps=True)
    except CALRError as error:
        _show_refusal(recipe, error)
        return
    if fit is None:
        return
    key = (recipe, solver, draws)
    frames = caches.remembered(
        "movies", key, lambda: to_json_plotly(movie(fit.scene(), solver, fit.estimator.steps_)), 2
    )
    html, css, js = (PLAYER.with_suffix(suffix).read_text(encoding="utf-8") for suffix in (".html", ".css", ".js"))
    player = st.components.v2.component("calr_player", html=html, css=css, js=PLOTTING + js, isolate_styles=False)
    player(key="player", data={"movie": frames, "id": repr(key), "plotly": plotly_url()})


def _show_refusal(recipe: Recipe, error: CALRError) -> None:
    """The rows themselves, so that a class can see why they are not separable."""
    st.warning(text.literal(str(error)))
    st.button("Watch the general search instead", on_click=queued(state.put, choices.TOY_SOLVER, DEFAULT_SOLVER))
    plane = toy_fit("refused", recipe, recipe.made().table, n_areas=0, max_areas=0)
    if plane is not None:
        with st.columns([3, 2])[0]:
            chart(
                "refused",
                map_figure(plane.scene()).update_layout(showlegend=False),
                520,
                recipe.shape,
                shaded=plane.fitted,
            )
