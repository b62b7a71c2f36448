"""Keeping the edges to two columns, so that one map is exact, and what that costs."""

from dataclasses import replace

import streamlit as st

from calr_core.analysis.verdict.assessment import Assessment
from calr_core.figures.scene import Scene
from calr_core.figures.viewpoint import edge_columns
from calr_core.numerals import number_text
from calr_core.solvers import honours
from calr_core.text.names import loss_name
from pages.visitor import choices, state
from pages.visitor.entries import queued
from pages.widgets import text
from pages.work import fits
from pages.work.fits import RequestedFit

LIMITS = ("edge_features", "max_edge_features")


def buttons(result: RequestedFit, scene: Scene) -> None:
    if not honours(result.fitted.recipe.solver, "edge_features"):
        return
    names = [scene.fitted.file_names.get(axis.column.name, axis.column.name) for axis in scene.axes]
    about = "Refit with edges on these two columns only. The planes still use every predictor."
    st.button("Fit on this map", on_click=queued(_keep_to, names, None), help=about)
    about = "Refit with edges on the two columns that the solver finds best."
    st.button(
        "Best map", on_click=queued(_keep_to, None, 2), help=about, disabled=bool(result.request.params["known_edges"])
    )


def is_kept(result: RequestedFit) -> bool:
    return any(result.request.params.get(name) for name in LIMITS)


def show_cost(result: RequestedFit, found: Assessment) -> None:
    """Against the same fit with its edges free, on the same folds."""
    free = fits.fit_for(replace(result.request, params=result.request.params | dict.fromkeys(LIMITS)), "-free")
    other = free and fits.assessment(free, "-free")
    if not (other and other.heldout and found.heldout):
        return
    kept, freed = (each.errors()[1].deviance for each in (found.heldout, other.heldout))
    used = [result.fitted.inputs[j].column.name for j in edge_columns(result.fitted)]
    change = kept / freed - 1 if freed else 0.0
    cost = "costs nothing" if abs(change) < 0.005 else f"{'costs' if change > 0 else 'saves'} {abs(change):.0%}"
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall", key="cost"):
        text.aside(
            f"Keeping the edges to {' and '.join(result.request.params['edge_features'] or used) or 'so few columns'} "
            f"{cost} in held-out {loss_name(result.fitted.model)}: "
            f"{number_text(kept)}, against {number_text(freed)} with any columns.",
            width="content",
        )
        st.button("Free the edges", on_click=queued(_keep_to, None, None))


def _keep_to(names: list[str] | None, count: int | None) -> None:
    for option, value in zip(LIMITS, (names, count), strict=True):
        state.put(choices.FOR_OPTION[option], value)
    for choice, name in zip((choices.ACROSS, choices.UP), names or (None, None), strict=True):
        state.put(choice, name)
