"""The lessons that run the solvers."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import streamlit as st

from calr_core.analysis.comparison import Errors
from calr_core.analysis.experiments import fit_pldc
from calr_core.analysis.fitted import Fitted
from calr_core.analysis.guidance.answers import outside_text
from calr_core.analysis.verdict.sizes import UNTESTED
from calr_core.errors import CALRError
from calr_core.export.markup import table_html
from calr_core.figures.areas import map_figure
from calr_core.figures.checks import agreement_figure
from calr_core.figures.planes import planes_figure
from calr_core.model import CALF
from calr_core.numerals import counted, p_text
from demo_data.make import FOLDER
from demo_data.shapes import CHECKERBOARD, FAINT, ISLANDS, ramp, sample_of
from pages.learn.toy import slider, toy_fit
from pages.visitor import caches, choices, state
from pages.widgets import text
from pages.widgets.chart import chart

TRIAL_ROWS = 500
FRESH_ROWS = 4000
# Five deviations of the noise in the lesson on jumps.
FAR = 1.0
# Around islands, luck with the slanted edges would hide what too many areas cost.
BOXES = CALF(CHECKERBOARD.default, CHECKERBOARD.areas[:3])


class Trial(NamedTuple):
    """A parameter's values to try, from too small to too large, with the position of a good one."""

    title: str
    words: str
    truth: CALF
    noise: float
    values: list[Any]
    good: int
    params: dict[str, Any]


TRIALS = {
    "n_areas": Trial(
        "M",
        "M is the number of areas. Too few leave real areas out. Too many chase the noise; "
        "τ and δ are off here to let them.",
        *(BOXES, 1.0, [1, 2, 3, 4, 6, 9], 2, UNTESTED),
    ),
    "tau": Trial(
        "τ",
        "τ is how often a table with no area would get one: an area stays if its p-value is below τ. Here up to six "
        "are allowed, and one true area is faint. Too small a τ loses it; τ = 1 lets in areas made of noise.",
        *(FAINT, 0.5, [1e-60, 1e-20, 1e-6, 0.05, 0.5, 1.0], 3, {"n_areas": 6, "delta": 0.0}),
    ),
    "epsilon": Trial(
        "ε",
        "ε is how close a row must be to fit a plane; rows beyond it are ringed. The general solver, drawn here, only "
        "counts them. casCALR depends on ε: it refuses when the noise reaches beyond it, "
        "and merges planes when one band swallows several.",
        *(ISLANDS, 0.1, [0.03, 0.1, 0.2, 0.35, 1.0, 3.0, 8.0], 3, {}),
    ),
    "delta": Trial(
        "δ",
        "δ is how different an area must be to deserve a mention. With many rows every trifle passes τ, and δ keeps "
        "the rules short. With τ off, δ = 0 keeps near copies, and a large δ hands real areas back to the default.",
        *(BOXES, 0.5, [0.0, 0.3, 2.0, 3.0, 4.0, 6.0], 2, {"n_areas": 9, "tau": 1.0}),
    ),
}


def one_plane() -> None:
    st.write(
        "This synthetic table imitates a study of traumatic brain injury, with 16 predictors. Six groups of patients "
        "each follow a plane of their own. Add areas one at a time, and watch the held-out rows close on the diagonal."
    )
    areas = slider("Number of areas (M)", choices.TRIED["areas"].or_else(1), 0, 6, 1)
    table = caches.remembered("lesson tables", "tbi", lambda: pd.read_csv(FOLDER / "tbi_synthetic.csv"), 1)
    held = np.arange(len(table)) % 4 == 0
    fit = toy_fit("tbi", "tbi", table[~held], n_areas=areas, max_areas=8)
    if fit is None:
        return
    rows = table[held].to_numpy(float)
    fresh = Fitted.over(fit.fitted.model, rows[:, :-1], rows[:, -1])
    models = {
        "One plane": fit.fitted.one_plane(fresh.X),
        f"CALR with M = {len(fresh.model.areas)}": fresh.training.calr,
    }
    for k, (place, (name, predicted)) in enumerate(zip(st.columns(2), models.items(), strict=True)):
        errors = Errors.of(fresh.y, predicted)
        with place:
            text.heading(
                name,
                f"Held-out MSE {errors.mse:.1f}, RMSE {errors.rmse:.2f}, R² {errors.r2:.2f}",
            )
            chart(f"lesson-{k}", agreement_figure(fresh, predicted, coloured=k > 0), 320)
    st.write(
        "**Quoted, not computed.** For the real table, the paper cites Dong and Taslimitehrani: one linear model "
        "has an MSE of 109.2, and several local ones 12.3. Those figures were not obtained with CALR, nor on "
        "this table."
    )


def parameters() -> None:
    name = state.tabs(choices.TRIED["parameter"], {key: trial.title for key, trial in TRIALS.items()})
    trial = TRIALS[name]
    st.write(trial.words)
    binding = state.bound(choices.TRIED[name].within(choices.one_of(trial.values)).or_else(trial.values[trial.good]))
    value = st.select_slider(f"Your {trial.title}", trial.values, format_func="{:g}".format, **binding)
    toy = sample_of(trial.truth, TRIAL_ROWS, trial.noise)
    fresh = sample_of(trial.truth, FRESH_ROWS, trial.noise, seed=1).table
    panels = {"Too small": trial.values[0], "Yours": value, "Too large": trial.values[-1]}
    for k, (place, (title, tried)) in enumerate(zip(st.columns(3), panels.items(), strict=True)):
        with place:
            text.heading(title, f"{trial.title} = {tried:g}")
            try:
                fit = toy_fit(f"panel-{k}", name, toy.table, **trial.params, **{name: tried})
            except CALRError as error:
                st.warning(text.literal(str(error)))
                continue
            if fit is not None:
                layers = {"rows", "truth", "misfits"} if name == "epsilon" else {"rows", "truth"}
                scene = fit.scene(layers=frozenset(layers), truth=trial.truth)
                chart(f"lesson-{k}", map_figure(scene).update_layout(showlegend=False), 240)
                training = fit.fitted.training.errors()[1].mse
                unseen = _mse(fit.fitted.model, fresh)
                text.aside(
                    f"Areas: {len(scene.polygons) - 1}. MSE {training:.3g} in training, {unseen:.3g} on fresh rows. "
                    + _evidence(name, fit.fitted)
                    + (f" {_what_cascalr_does(k, toy.table, tried)}" if name == "epsilon" else "")
                )
    text.aside(
        f"Dashed lines are the true areas of this synthetic table. Its noise alone gives an MSE of {trial.noise**2:g}."
    )


def _what_cascalr_does(panel: int, table: pd.DataFrame, epsilon: float) -> str:
    try:
        fit = toy_fit(f"cas-{panel}", "epsilon", table, solver="cas", epsilon=epsilon)
    except CALRError:
        return "casCALR refuses."
    return "" if fit is None else f"casCALR finds {counted(len(fit.fitted.model.areas), 'area')}."


def _evidence(name: str, fitted: Fitted) -> str:
    """The figure that this parameter is compared with."""
    if name == "epsilon":
        return f"{outside_text(fitted)} lie beyond ε."
    if name == "delta" or not fitted.model.areas:
        return ""
    return f"The weakest area has {p_text(max(fitted.area_p_values))}."


def families() -> None:
    st.write(
        "The true surface bends along a slanted line, and may also jump there. A PLDC function, a difference of two "
        "convex ones, is continuous: it can follow a bend, but a jump only by spending pieces on a cliff. Boxes can "
        "jump, but approach a slanted edge only in steps."
    )
    jump = slider("Height of the jump", choices.TRIED["jump"].or_else(4.0), 0.0, 6.0, 1.0)
    table, fresh = (sample_of(ramp(jump), rows, 0.2, seed=seed).table for seed, rows in enumerate((600, FRESH_ROWS)))
    free = toy_fit("free", jump, table)
    boxes = toy_fit("boxes", jump, table, axis_aligned=True, max_areas=5)
    if free is None or boxes is None:
        return
    X, y = free.fitted.X, free.fitted.y
    pldc = caches.remembered("pldc", jump, lambda: fit_pldc(X, y, 2, np.random.default_rng(0)), 8)
    models = {"CALF": free.fitted.model, "Continuous PLDC": pldc, "Boxes": boxes.fitted.model}
    for k, (place, (name, model)) in enumerate(zip(st.columns(3), models.items(), strict=True)):
        with place:
            text.heading(name)
            fitted = Fitted.over(replace(model, columns=free.fitted.model.columns), X, y)
            chart(
                "planes" if k == 0 else f"solid-{k}",
                planes_figure(replace(free.scene(), fitted=fitted)),
                180,
                "families",
            )
    cells = fresh.to_numpy()
    misses = {name: np.abs(cells[:, -1] - model.predict(cells[:, :-1])) for name, model in models.items()}
    rows = [
        (name, len(model.functions), _steepest(model), _mse(model, fresh), int((misses[name] > FAR).sum()))
        for name, model in models.items()
    ]
    header = (
        "Model",
        "Pieces",
        "Steepest slope",
        f"Fresh rows: MSE (noise alone: {0.2**2:g})",
        f"Missed by over {FAR:g}",
    )
    st.html(table_html(header, rows, "families"))
    if jump and _mse(pldc, fresh) < _mse(free.fitted.model, fresh):
        text.aside(
            "Why does the continuous model have the lower MSE? The rows fix the edge only to within their gaps. "
            f"A fresh row on the wrong side of a jump misses by all {jump:g} of it. On a cliff it misses by a part, "
            "and squaring favours that. The CALF needs fewer pieces, and has the true slopes."
        )


def _steepest(model: CALF) -> float:
    return max(float(np.hypot(*function.coef)) for function in model.functions)


def _mse(model: CALF, table: pd.DataFrame) -> float:
    rows = table.to_numpy()
    return Errors.of(rows[:, -1], model.predict(rows[:, :-1])).mse
