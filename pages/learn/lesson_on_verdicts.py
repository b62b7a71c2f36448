"""The lesson on the verdict: guess each table's answers, and then see it earned."""

from dataclasses import replace
from functools import partial
from html import escape

import streamlit as st

from calr_core.analysis.verdict.assessment import Assessment
from calr_core.analysis.verdict.questions import DOES_NOT_HOLD, GRADUAL, HOLDS, SHARP
from calr_core.analysis.verdict.refits import FoldRefits
from calr_core.analysis.verdict.sizes import UNTESTED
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

# The keys are the grades, which released links hold.
GUESSES = {
    "real": f"{HOLDS}: {SHARP.lower()}",
    "approximate": f"{HOLDS}: {GRADUAL.lower()}",
    "one plane": DOES_NOT_HOLD,
}
TRUE_ANSWERS = {"bowl": "approximate", "drift": "one plane", "areas": "real", "plane": "one plane"}
FORCED = {"n_areas": 2, "max_areas": 2} | UNTESTED


def verdicts() -> None:
    st.write(
        "Each synthetic table was made to take two areas, whether it has any or not. Does a change **hold**, "
        "and is its edge **sharp** or **gradual**? Guess, and then reveal."
    )
    left, middle, right = st.columns([2, 2, 1], gap="large", vertical_alignment="bottom")
    with left:
        noise = slider("Noise", choices.TRIED["noise"].or_else(0.6), 0.2, 2.0, 0.2)
    with middle:
        seed = slider("Other rows", choices.TRIED["seed"].or_else(0), 0, 9, 1)
    revealed = right.toggle("Reveal", **state.bound(choices.TRIED["reveal"].within(choices.is_flag).or_else(False)))
    for k, (place, (kind, truth)) in enumerate(zip(st.columns(len(MYSTERIES)), MYSTERIES.items(), strict=True)):
        with place:
            name = f"Table {'ABCD'[k]}"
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
            chart(f"lesson-{k}", figure.update_layout(showlegend=False), 170, (noise, seed))
            binding = state.bound(choices.TRIED[f"guess{k}"].within(choices.one_of(GUESSES)).or_else(None))
            guess = st.selectbox(
                f"Your guess for {name}",
                list(GUESSES),
                format_func=GUESSES.__getitem__,
                placeholder=f"{name}: your guess",
                label_visibility="collapsed",
                **binding.among(list(GUESSES)),
            )
            if found is not None:
                judged = _judged(guess, TRUE_ANSWERS[kind], _answer_of(found))
                st.html(f'<div class="calr-guess"><b>{escape(judged)}</b> {escape(truth)}</div>')
                verdict.show(st, found)
    if revealed:
        text.aside("Thin lines are the edges of ten refits. An edge that holds comes back to the same place.")


def _answer_of(found: Assessment) -> str:
    told = found.account.lead.told
    if told is None:
        return "one plane"
    return "real" if all(map(told.is_sharp, told.change.told)) else "approximate"


def _judged(guess: str | None, truth: str, answer: str) -> str:
    """A guess is right if it says how the table was made. The verdict sees only the rows, and can differ."""
    words = "Right." if guess == truth else f"The answer is “{GUESSES[truth]}”."
    if answer == truth:
        return words
    if truth == "real" or answer == "one plane":
        return f"{words} With this much noise, the rows are too few to show it."
    return f"{words} These rows misled the verdict, as chance sometimes will."
