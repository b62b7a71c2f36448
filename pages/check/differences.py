"""What differs in each area, with intervals and p-values."""

import streamlit as st

from calr_core.analysis.intervals.coefficients import allowances_text
from calr_core.export.markup import differences_html
from calr_core.numerals import p_text
from pages.widgets import text
from pages.work.fits import RequestedFit


def show(result: RequestedFit) -> None:
    fitted = result.fitted
    if not fitted.model.areas:
        text.aside(f"This model has no area. For the best one that the search can find, {p_text(fitted.p_value)}.")
        return
    st.html(differences_html(fitted, with_p=fitted.was_searched))
    text.aside(
        "An area's p is the chance of so strong an area where there is none, and allows for the search. "
        "A term's interval and p take the areas as given, so they flatter a faint area. "
        "A step is measured at the area's edge. A slope that is not listed is the same as in the default. "
        + allowances_text(fitted)
    )
