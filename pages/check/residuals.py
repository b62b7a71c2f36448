"""Residual plots by area, or the calibration of chances and rates, and the worst rows."""

import numpy as np
import streamlit as st

from calr_core.export.markup import legend_html
from calr_core.figures.calibration import calibration_figure, roc_figure
from calr_core.figures.checks import actual_figure, quantile_figure, residual_figure
from calr_core.figures.scene import Scene
from calr_core.text.names import predicted_name
from pages.widgets import looks, selection, text, view
from pages.widgets.chart import chart
from pages.widgets.rows import show_rows
from pages.work import fits
from pages.work.fits import RequestedFit

WORST_ROWS = 15
FIGURES = {"residuals": residual_figure, "actual": actual_figure, "quantiles": quantile_figure}


def show(result: RequestedFit) -> None:
    fitted = result.fitted
    chosen = tuple(view.chosen_rows(fitted))
    scene = Scene(fitted, view.viewpoint_of(fitted), selected=chosen)
    with st.container(horizontal=True, vertical_alignment="center"):
        looks.controls(result, fitted)
        st.html(legend_html(fitted.areas))
    if fitted.family.is_judged_by_mse:
        for place, (name, figure) in zip(st.columns(3), FIGURES.items(), strict=True):
            with place:
                chart(name, figure(scene), 330, result.key, view.on_event, follows=True)
        text.aside(f"The dots are training rows. {scene.sample_text} Click one to explain it.")
    else:
        with st.container():
            _calibration(result, scene)
    with st.container():
        selection.show(result, scene)
    within = "" if fitted.fitted_groups is None else f" within their {fitted.fitted_groups.name}"
    text.heading("The worst rows", f"By the size of their residual{within}, among all rows of the highlighted areas.")
    highlight = view.highlighted(fitted)
    rows = np.arange(len(fitted.y)) if highlight is None else np.flatnonzero(fitted.labels == highlight)
    show_rows(result, fitted, rows[np.argsort(-np.abs(fitted.residuals[rows]), kind="stable")[:WORST_ROWS]])


def _calibration(result: RequestedFit, scene: Scene) -> None:
    fitted = result.fitted
    found = fits.assessment(result)
    heldout = found.heldout if found else None
    comparison = heldout or fitted.training
    left, right = st.columns(2)
    with left:
        chart("calibration", calibration_figure(comparison, predicted_name(fitted.model)), 330, result.key)
    with right:
        if fitted.family.gives_shares:
            chart("roc", roc_figure(comparison), 330, result.key)
            second = "AUC is the chance that a yes gets a higher prediction than a no."
        else:
            chart("residuals", residual_figure(scene), 330, result.key, view.on_event, follows=True)
            second = "The residuals are those of training rows. Click one to explain it."
    rows = "held-out" if heldout else "training"
    text.aside(
        f"Each point on the left is a tenth of the {rows} rows. On the diagonal, predictions come true. {second}"
    )
