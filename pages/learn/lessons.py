"""The list of lessons. Each is a live experiment, and every figure in its text is computed."""

import streamlit as st

from pages.learn import lesson_on_verdicts, lessons_on_fits, lessons_on_theory
from pages.visitor import choices, state
from pages.widgets import text

LESSONS = {
    1: ("Why one plane is not enough", lessons_on_fits.one_plane),
    2: ("What M, τ, ε and δ do", lessons_on_fits.parameters),
    3: ("Convex separability", lessons_on_theory.separability),
    4: ("Jumps, bends and boxes", lessons_on_fits.families),
    5: ("Interpolation and overfitting", lessons_on_theory.interpolation),
    6: ("Why uniform draws explode", lessons_on_theory.draws),
    7: ("Does it hold?", lesson_on_verdicts.verdicts),
}


def show() -> None:
    with st.sidebar:
        binding = state.bound(choices.LESSON.within(choices.one_of(LESSONS)).or_else(1))
        number = st.radio(
            "Lesson", list(LESSONS), format_func=lambda k: f"{k}\\. {LESSONS[k][0]}", **binding.among(list(LESSONS))
        )
        text.aside("The address in your browser opens this lesson as you have set it.")
    text.heading(f"Lesson {number}: {LESSONS[number][0]}")
    LESSONS[number][1]()
