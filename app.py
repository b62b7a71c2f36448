"""CALR Explorer: the navigation and the shared sidebar."""

from pathlib import Path

import streamlit as st

from calr_core.solvers.blas import one_blas_thread
from pages.check import page as check
from pages.data import page as data
from pages.explore import page as explore
from pages.learn import page as learn
from pages.predict import page as predict
from pages.visitor import entries, link, opening, source
from pages.widgets import sidebar, text
from pages.work import by_hand, turns

st.set_page_config("CALR Explorer", str(Path(text.__file__).with_name("icon.svg")), layout="wide")
pages = {"Explore": st.Page(explore.show, title="Explore", default=True)}
for title, module in {"Data": data, "Check": check, "Predict": predict, "Learn": learn}.items():
    pages[title] = st.Page(module.show, title=title, url_path=title.lower())
st.session_state["pages"] = pages
page = st.navigation(list(pages.values()), position="top")
# The workers fill the cores, so more threads for the page's small products would only spin.
with turns.taken(), one_blas_thread():
    link.begin()
    text.add_style()
    text.accept_decimal_commas()
    with text.errors_in_place():
        entries.take()
        opening.begin()
        if (wanted := st.session_state.pop("go to", page.title)) != page.title:
            st.switch_page(pages[wanted])
        link.publish(page.title, by_hand.is_adjusted())
        if page.title != "Learn":
            with st.sidebar:
                sidebar.show()
            opening.note_the_fit(sidebar.request().name)
            opening.say_if_refused()
            source.say_if_lost()
        page.run()
