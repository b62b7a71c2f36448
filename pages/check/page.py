"""The Check page: the verdict, further doubts, and the evidence for both."""

import streamlit as st

from calr_core.analysis.guidance.doubts import doubts_about
from calr_core.export.markup import headline_html
from pages.check import coefficients, differences, edges, residuals, rivals, sizes, stability
from pages.visitor import caches, choices, state
from pages.widgets import answer, remarks, sidebar, text, verdict
from pages.work import by_hand, fits
from pages.work.fits import RequestedFit

SECTIONS = {
    "stability": ("Stability", stability.show),
    "sizes": ("Error against M", sizes.show),
    "residuals": ("Residuals", residuals.show),
    "differences": ("What differs", differences.show),
    "coefficients": ("Coefficients", coefficients.show),
    "edges": ("Edges", edges.show),
    "rivals": ("Other models", rivals.show),
}


def show() -> None:
    text.title(
        f"Check: {sidebar.request().table.source.title}", "Does it hold, is its edge sharp, and does it predict better?"
    )
    body, result = fits.current_in_place()
    if result is not None:
        with body:
            _show_fit(result)


def _show_fit(result: RequestedFit) -> None:
    with st.container(key="next-area"):
        if answer.changed_parameter() is not None:
            answer.show(result.fitted, fits.next_area(result))
    finding = st.empty()
    line = st.empty()
    found = fits.known_assessment(result)
    finding.html(headline_html(fits.account_of(result, result.fitted, found), is_a_draft=found is None))
    verdict.show(line, found)
    with st.container(gap="xxsmall"):
        if by_hand.in_use(result) is not result.fitted:
            st.info("This page checks the solver's areas, not those that you adjusted by hand.")
        remarks.show(result)
        doubts = caches.remembered("doubts", result.key, lambda: doubts_about(result.fitted), 2)
        if doubts:
            bullet = "- " if len(doubts) > 1 else ""
            st.warning("\n".join(bullet + text.literal(doubt) for doubt in doubts), icon=":material/warning:")
    waiting = st.container()
    section = state.tabs(choices.CHECK_SECTION, {key: title for key, (title, _) in SECTIONS.items()})
    body = st.container()
    # These need no refit, so they need not wait for the verdict.
    is_quick = section in ("residuals", "differences", "coefficients", "edges")
    if is_quick:
        with body, text.errors_in_place():
            SECTIONS[section][1](result)
    with waiting:
        found = fits.assessment(result)
        finding.html(headline_html(fits.account_of(result, result.fitted, found)))
        verdict.show(line, found, verdict.STOPPED)
        if found is not None and found.refusal:
            st.warning(text.literal(found.refusal))
    if not is_quick:
        with body, text.errors_in_place():
            SECTIONS[section][1](result)
