"""The Check page. Its warnings stand first, and are completed once the refits behind them are done."""

from typing import Any

import streamlit as st

from calr_core.analysis.doubts import doubts_about, heldout_doubts, stability_doubts
from calr_core.errors import CALRError
from pages.check import coefficients, residuals, rivals, sizes, stability
from pages.shared import fits, sidebar, state, text
from pages.shared.fits import Result

SECTIONS = {
    "stability": ("Stability", stability.show),
    "sizes": ("Error against M", sizes.show),
    "residuals": ("Residuals", residuals.show),
    "coefficients": ("Coefficients", coefficients.show),
    "rivals": ("Other models", rivals.show),
}


def show() -> None:
    text.title(f"Check: {sidebar.request().table.source.title}", "Are these areas real?")
    result = fits.current()
    if result is None:
        return
    verdict, jobs = st.empty(), st.container()
    _warn(verdict, result, [], "Still checking the held-out rows and the resamples…")
    section = state.tabs("check", {key: title for key, (title, _) in SECTIONS.items()})
    with st.container(), text.errors_in_place():
        SECTIONS[section][1](result)
    with jobs:
        refusals = []
        try:
            fits.heldout(result)
        except CALRError as error:
            refusals.append(str(error))
        _warn(verdict, result, refusals, "Still checking the resamples…")
        if section != "stability":
            stability.matches_of(result)
    _warn(verdict, result, refusals, "Some checks were stopped before they finished.")


def _warn(place: Any, result: Result, refusals: list[str], waiting: str) -> None:
    heldout, matches = fits.known_heldout(result), stability.known_matches(result)
    doubts = [
        *(heldout_doubts(result.fitted, heldout) if heldout else refusals),
        *(stability_doubts(matches) if matches is not None else []),
        *state.remembered("doubts", result.key, lambda: doubts_about(result.fitted), 2),
    ]
    complete = matches is not None and (heldout is not None or refusals)
    lines = "\n".join(f"- {text.literal(doubt)}" for doubt in doubts)
    if doubts:
        place.warning(lines if complete else f"{lines}\n\n{waiting}", icon=":material/warning:")
    elif not complete:
        place.info(f"No warning so far. {waiting}")
    elif result.fitted.model.areas:
        place.success(
            "No warning. The areas beat one plane on held-out rows, have enough rows, and come back in resamples."
        )
    else:
        place.success("No warning. The model is one plane, so there is no area to doubt.")
