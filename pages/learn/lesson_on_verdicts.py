"""The lesson on the verdict: guess each table's grade, and then see it earned."""

from dataclasses import replace
from functools import partial

import streamlit as st

from calr_core.analysis.verdict.assessment import Assessment
from calr_core.analysis.verdict.refits import FoldRefits
from calr_core.analysis.verdict.sizes import UNTESTED
from calr_core.export.markup import table_html
from calr_core.figures.areas import flat_figure
from calr_core.figures.checks import stability_figure
from calr_core.figures.scene import Scene
from calr_core.figures.viewpoint import best_viewpoint
from demo_data.mysteries import MYSTERIES, mystery
from pages.learn.toy import slider, toy_fit
from pages.visitor import choices, state
from pages.widgets import text, verdict
from pages.widgets.chart import chart
from pages.work.waiting import slow

GUESSES = {"real": "Real", "approximate": "Approximate", "one plane": "One plane"}
TRUE_GRADES = {"bowl": "approximate", "drift": "one plane", "areas": "real", "plane": "one plane"}
FORCED = {"n_areas": 2, "max_areas": 2} | UNTESTED


def verdicts() -> None:
    st.write(
        "Each synthetic table was made to take two areas, with τ and δ off, whether it has any or not. Are its areas "
        "**real**, an **approximate** way to follow a bend, or is it **one plane** after all? Guess, and then reveal."
    )
    left, middle, right = st.columns([2, 2, 1], gap="large", vertical_alignment="bottom")
    with left:
        noise = slider("Noise", choices.TRIED["noise"].or_else(0.6), 0.2, 2.0, 0.2)
    with middle:
        seed = slider("Other rows", choices.TRIED["seed"].or_else(0), 0, 9, 1)
    revealed = right.toggle("Reveal", **state.bound(choices.TRIED["reveal"].within(choices.is_flag).or_else(False)))
    scores = []
    for k, (place, (kind, truth)) in enumerate(zip(st.columns(len(MYSTERIES)), MYSTERIES.items(), strict=True)):
        with place:
            name = f"Table {'ABCD'[k]}"
            text.heading(name)
            fit = toy_fit(f"mystery-{k}", (kind, noise, seed), mystery(kind, noise, seed), **FORCED)
            if fit is None:
                continue
            refits = FoldRefits(fit.fitted, fit.fitted.recipe)
            found = None
            if revealed:
                found = slow(
                    f"mystery verdict {k}", (noise, seed), partial(Assessment, refits), shared=True, can_wait=True
                )
            scene = Scene(replace(fit.fitted, solution=None), best_viewpoint(fit.fitted))
            figure = flat_figure(scene) if found is None else stability_figure(scene, found.resamples)
            chart(f"lesson-{k}", figure.update_layout(showlegend=False), 200, (noise, seed))
            binding = state.bound(choices.TRIED[f"guess{k}"].within(choices.one_of(GUESSES)).or_else(None))
            guess = st.selectbox(
                f"Your guess for {name}",
                list(GUESSES),
                format_func=GUESSES.__getitem__,
                placeholder="Your guess",
                label_visibility="collapsed",
                **binding.among(list(GUESSES)),
            )
            if found is not None:
                verdict.show(st, found)
                scores.append((name, truth, guess or "–", found.grade, _judged(guess, TRUE_GRADES[kind], found.grade)))
    if scores:
        st.html(table_html(("Table", "How it was made", "Your guess", "Grade", ""), scores, "guesses wordy"))
        text.aside(
            "Thin lines are the edges of ten refits, each without one fold. Real edges come back to the same place."
        )


def _judged(guess: str | None, truth: str, grade: str) -> str:
    """A guess is right if it says how the table was made. The grade sees only the rows, and can differ."""
    words = "" if guess is None else "Right. " if guess == truth else f"The answer is “{truth}”. "
    if grade == truth:
        return words.strip()
    if truth == "one plane":
        return f"{words}These rows misled the verdict, as chance sometimes will."
    return f"{words}With this much noise, the rows are too few for the verdict to show it."
