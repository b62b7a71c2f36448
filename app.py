"""CALR Explorer: the navigation and the shared sidebar."""

from pathlib import Path

import streamlit as st

from pages.check import page as check
from pages.data import page as data
from pages.explore import page as explore
from pages.learn import page as learn
from pages.predict import page as predict
from pages.shared import sidebar, state, text

st.set_page_config("CALR Explorer", str(Path(text.__file__).with_name("icon.svg")), layout="wide")
st.session_state["home"] = st.Page(explore.show, title="Explore", default=True)
others = {"Data": data, "Check": check, "Predict": predict, "Learn": learn}
pages = [st.Page(module.show, title=title, url_path=title.lower()) for title, module in others.items()]
page = st.navigation([st.session_state["home"], *pages], position="top")
state.begin()
text.add_style()
with text.errors_in_place():
    if page.title != "Learn":
        with st.sidebar:
            sidebar.show()
    page.run()
state.publish()
