"""The Predict page: with the current fit, or with a saved model laid over the table."""

import streamlit as st

from calr_core.export.markup import cards_html
from calr_core.model.calf import in_users_units
from pages.predict import batch, point, saved
from pages.visitor import choices, state
from pages.widgets import sidebar, text
from pages.work import by_hand, fits

SECTIONS = {"point": "One point", "file": "A file of rows", "saved": "A saved model"}


def show() -> None:
    table = sidebar.request().table
    loaded = saved.loaded()
    text.title(
        f"Predict: {table.source.title}", f"With the saved model {loaded.name}." if loaded else "With the current fit."
    )
    section = state.tabs(choices.PREDICT_SECTION, SECTIONS)
    if section == "saved":
        saved.controls()
        if loaded:
            fitted = saved.over_table(loaded, table)
            saved.show_over(fitted)
            st.html(cards_html(fitted))
    elif loaded:
        if section == "file":
            batch.show(loaded.model)
        else:
            point.show(loaded.model, saved.over_table_if_it_suits(loaded, table))
    elif result := fits.current():
        fitted = by_hand.in_use(result)
        if fitted is not result.fitted:
            st.info("These predictions use the areas as you adjusted them by hand.")
        if section == "file":
            batch.show(in_users_units(fitted.model_for_files))
        else:
            point.show(in_users_units(fitted.model), fitted)
