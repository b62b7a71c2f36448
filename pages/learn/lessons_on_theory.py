"""The lessons on the paper's lemmas and theorems."""

from dataclasses import replace

import numpy as np
import streamlit as st

from calr_core.analysis.comparison import Errors
from calr_core.analysis.experiments import simulated_draws
from calr_core.analysis.fitted import Fitted
from calr_core.export.markup import table_html
from calr_core.figures.areas import line_figure
from calr_core.figures.lessons import draws_figure, enclosure_figure
from calr_core.paper import cac, draws_bound, expected_draws, interpolate
from demo_data.make import TINY, along_x
from demo_data.shapes import SIDE
from pages.learn.toy import slider, toy_fit
from pages.visitor import caches, choices
from pages.widgets import text
from pages.widgets.chart import chart

ROWS = 1200
SIMULATED_DRAWS = 200_000
LEAST_HITS = 10
MOST_PREDICTORS = 10


def separability() -> None:
    st.write(
        "cac looks for a convex area that holds the blue rows and no other. It cuts off one outside row at a time, "
        "which works exactly as long as no such row lies in the blue rows' convex hull. Move the star into the hull."
    )
    controls, picture = st.columns([2, 3], gap="large")
    with controls:
        moved = np.array(
            [
                slider(f"The star's {name}", choices.TRIED[name].or_else(start), 0.0, SIDE, 0.1)
                for name, start in (("x1", 9.2), ("x2", 6.0))
            ]
        )
        points = np.random.default_rng(3).uniform(0, SIDE, (140, 2))
        radius = np.hypot(*(points - SIDE / 2).T)
        members = points[radius < 2.9]
        others = points[radius > 4]
        region = cac(np.vstack([members, others, moved]), np.arange(len(members) + len(others) + 1) < len(members))
        if region is None:
            st.error("cac fails: the star is in the hull, so every convex area that holds the blue rows holds it too.")
        else:
            st.success(f"cac succeeds: {len(region.b)} cuts keep all {len(others) + 1} other rows out.")
    with picture:
        chart("lesson-0", enclosure_figure(members, others, moved, region, SIDE), 440)


def interpolation() -> None:
    st.write(
        "Theorem 1 says that some CALF passes through every row of any table. So a training error of zero proves "
        "nothing: it takes an area for every few rows, and whatever noise it copies is added to each new row's error."
    )
    left, right = st.columns(2, gap="large")
    with left:
        rows = slider("Rows", choices.TRIED["rows"].or_else(60), 30, 120, 10)
    with right:
        noise = slider("Noise", choices.TRIED["noise"].or_else(0.6), 0.0, 1.5, 0.1)
    table, fresh = (
        along_x(TINY, np.linspace(0.4, 10.8, count), noise, seed) for seed, count in enumerate((rows, 2000))
    )
    fit = toy_fit("interpolation", (rows, noise), table)
    if fit is None:
        return
    X, y = fit.fitted.X, fit.fitted.y
    models = {
        "Through every row": replace(interpolate(X, y), columns=fit.fitted.model.columns),
        "The general solver": fit.fitted.model,
    }
    figures = []
    for k, (place, (name, model)) in enumerate(zip(st.columns(2), models.items(), strict=True)):
        scene = replace(fit.scene(), fitted=Fitted.over(model, X, y))
        with place:
            text.heading(name)
            chart(f"lesson-{k}", line_figure(scene).update_layout(showlegend=False), 260, (rows, noise))
        unseen = Errors.of(fresh["y"].to_numpy(), model.predict(fresh[["x"]].to_numpy())).mse
        figures.append((name, len(model.areas), round(scene.fitted.training.errors()[1].mse, 12), unseen))
    st.html(
        table_html(
            ("Model", "Areas", "Training MSE", f"MSE on fresh rows (noise alone: {noise**2:.3g})"),
            figures,
            "interpolation",
        )
    )


def draws() -> None:
    st.write(
        "casCALR, as printed, draws d + 1 rows uniformly and needs them all to follow one plane. Each further "
        "predictor is one more row that must be lucky, so the wait is multiplied by about the number of "
        "groups (Lemma 3)."
    )
    groups = slider("Groups of rows, each with its own plane", choices.TRIED["groups"].or_else(3), 2, 6, 1)
    sizes = [ROWS // groups] * groups
    dimensions = range(1, MOST_PREDICTORS + 1)

    def simulate() -> np.ndarray:
        results = [simulated_draws(sizes, d, SIMULATED_DRAWS, np.random.default_rng(d)) for d in dimensions]
        return np.array([mean if hits >= LEAST_HITS else np.nan for mean, hits in results])

    simulated = caches.remembered("draws", groups, simulate, 5)
    exact = np.array([expected_draws(sizes, d) for d in dimensions])
    bound = np.array([draws_bound(ROWS, groups, d) for d in dimensions])
    picture, figures = st.columns([3, 2], gap="large")
    with picture:
        chart("lesson-0", draws_figure(dimensions, bound, exact, simulated), 380, groups)
    rows = zip(dimensions, bound.tolist(), exact.tolist(), simulated.tolist(), strict=True)
    figures.html(table_html(("d", "Bound", "Exact", "Simulated"), rows, "draws"))
    text.aside(
        f"With {ROWS:,} rows and {MOST_PREDICTORS} predictors, one draw in {exact[-1]:,.0f} is useful. "
        f"Each point simulates {SIMULATED_DRAWS:,} draws, and is left out if fewer than {LEAST_HITS} were useful. "
        "This is why our casCALR draws from neighbourhoods by default."
    )
