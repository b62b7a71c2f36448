"""The Predict page: with the current fit, or with a saved model laid over the table."""

import streamlit as st

from calr_core.model.calf import in_users_units
from calr_core.text.names import target_name
from pages.predict import batch, point, saved
from pages.visitor import choices, state
from pages.widgets import sidebar, text
from pages.work import by_hand, fits

SECTIONS = {"point": "One point", "file": "A file of rows", "saved": "A saved model"}


def show() -> None:
    table = sidebar.request().table
    loaded = saved.loaded()
    if loaded:
        text.title(f"Predict: {loaded.name}", f"A saved model of {target_name(loaded.model)}.")
    else:
        text.title(f"Predict: {table.source.title}", "With the current fit.")
    section = state.tabs(choices.PREDICT_SECTION, SECTIONS)
    if section == "saved":
        saved.controls()
        if loaded:
            saved.show(loaded, table)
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
