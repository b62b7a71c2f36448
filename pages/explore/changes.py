"""The changes that the headline does not tell. Each is a click from its picture."""

from html import escape

import streamlit as st

from calr_core.analysis.changes.account import Account, Statement
from calr_core.numerals import counted
from pages.visitor import choices, state
from pages.visitor.entries import queued


def shown(account: Account) -> Statement:
    """The one whose picture leads. The headline's need not wait for the others."""
    number = state.get(choices.CHANGE)
    return account.further[number - 1] if number and number <= len(account.further) else account.lead


def say_which(account: Account) -> None:
    statement = shown(account)
    if statement is not account.lead:
        with st.container(horizontal=True, vertical_alignment="center", gap="xsmall", key="shown-change"):
            st.html(f'<div class="calr-findings"><p><b>In the picture:</b> {escape(statement.hedged)}</p></div>')
            st.button("Back to the headline", on_click=queued(state.put, choices.CHANGE, None))


def show_further(account: Account) -> None:
    """Guesses are folded away."""
    numbered = list(enumerate(account.further, 1))
    for number, statement in numbered:
        if statement.holds or statement.is_planned:
            _line(number, statement)
    guesses = [(number, statement) for number, statement in numbered if not (statement.holds or statement.is_planned)]
    if guesses:
        with st.expander(f"{counted(len(guesses), 'change')} that {'do' if guesses[1:] else 'does'} not hold"):
            for guess in guesses:
                _line(*guess)


def _line(number: int, statement: Statement) -> None:
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall", key=f"further-{number}"):
        st.button("Show", f"show-change-{number}", on_click=queued(state.put, choices.CHANGE, number))
        st.html(f'<div class="calr-findings"><p>{escape(statement.hedged)}</p></div>')
