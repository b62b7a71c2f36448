"""The file's first and last lines, each marked as header, data or left out."""

from html import escape

import streamlit as st

from calr_core.export.markup import Html, table_html
from calr_core.tables.options import Account
from pages.widgets import text


def show(account: Account) -> None:
    if not account.lines:
        return
    text.heading("The file's lines", "If one is marked wrongly, set the header, the first or the last row above.")
    rows = []
    last = 0
    for number, line in sorted(account.lines.items()):
        if number > last + 1:
            rows.append(("⋮", "", Html("")))
        role = account.roles.get(number, "left out" if account.roles else "–")
        mark = Html(f'<span class="calr-role {role.replace(" ", "-")}">{role}</span>')
        rows.append((f"{number:,}", mark, Html(f"<samp>{escape(line)}</samp>")))
        last = number
    st.html(table_html(("Row", "Read as", "Line"), rows, "lines wordy"))
