"""Synthetic trials: how often a subgroup is found, with and without one, and how often its interval holds."""

import numpy as np
import pandas as pd
from scipy.special import expit

from benchmarks.report import show
from calr_core import CALRegressor
from calr_core.analysis.intervals.effects import effect_table
from calr_core.analysis.verdict.assess import fitted_to
from calr_core.arrays import Array

SEEDS = range(200)
# By name: the family, the rows, the share treated, and how much more the treatment does from the age of 60.
TRIALS = {
    "A subgroup": ("gaussian", 600, 0.5, 0.75),
    "A subgroup, yes/no": ("binomial", 2000, 0.5, 0.8),
    "A subgroup, counts": ("poisson", 1000, 0.5, 0.5),
    "One effect": ("gaussian", 600, 0.5, 0.0),
    "One effect, a fifth treated": ("gaussian", 300, 0.2, 0.0),
    "One effect, yes/no": ("binomial", 1000, 0.5, 0.0),
    "One effect, counts": ("poisson", 600, 0.5, 0.0),
}
# By name: the family, the rows, and the strength of the confounder's curve.
CONFOUNDED = {
    "A number": ("gaussian", 600, 0.3),
    "A number, a faint curve": ("gaussian", 300, 0.03),
    "A yes/no": ("binomial", 1500, 0.15),
    "A yes/no, a faint curve": ("binomial", 600, 0.05),
}


def trial(seed: int, family: str, rows: int, treated: float, more: float) -> tuple[pd.DataFrame, Array, Array]:
    """X, y and each row's true effect. The marker has a step and a curve, which are no part of the effect."""
    rng = np.random.default_rng([seed, 81])
    X = pd.DataFrame(
        {"age": rng.integers(30, 81, rows), "marker": rng.normal(size=rows), "male": rng.integers(0, 2, rows)}
    )
    X["treat"] = 1 * (rng.random(rows) < treated)
    effects = 0.2 + more * (X["age"].to_numpy() >= 60)
    baseline = 0.02 * (X["age"] - 55) + (X["marker"] > 0) + 0.3 * X["marker"].abs() - 1
    heights = (baseline + effects * X["treat"]).to_numpy()
    if family == "gaussian":
        return X, rng.normal(heights), effects
    return (
        X,
        1.0 * (rng.random(rows) < expit(heights) if family == "binomial" else rng.poisson(np.exp(heights))),
        effects,
    )


def confounded(seed: int, family: str, rows: int, curve: float) -> tuple[pd.DataFrame, Array]:
    """The treatment does nothing, but follows a predictor whose own effect is a parabola."""
    rng = np.random.default_rng([seed, 82])
    X = pd.DataFrame({"severity": rng.uniform(0, 10, rows), "other": rng.normal(size=rows)})
    X["treat"] = 1 * (rng.random(rows) < expit(X["severity"] ** 2 / 15 - 3))
    heights = curve * ((X["severity"].to_numpy() - 5) ** 2 - 8)
    return X, rng.normal(heights) if family == "gaussian" else 1.0 * (rng.random(rows) < expit(heights))


def show_confounded() -> None:
    rows = []
    for name, (family, count, curve) in CONFOUNDED.items():
        held = []
        for seed in SEEDS:
            fitted = fitted_to(
                CALRegressor(family=family, effect_of="treat"), *confounded(seed, family, count, curve), None
            )
            held.append(all(row.low <= 0 <= row.high for row in effect_table(fitted).itertuples()))
        rows.append((name, f"{np.mean(held):.1%}"))
    show(f"No effect and a curved confounder, of {len(SEEDS)}", ("Target", "Tables whose intervals all hold 0"), rows)


def main() -> None:
    rows = []
    for name, (family, *more) in TRIALS.items():
        found = []
        held = []
        for seed in SEEDS:
            X, y, effects = trial(seed, family, *more)  # type: ignore[arg-type]
            fitted = fitted_to(CALRegressor(family=family, effect_of="treat"), X, y, None)
            found.append(bool(fitted.model.areas))
            if found[-1] == (np.ptp(effects) > 0):
                table = effect_table(fitted).itertuples()
                held += [row.low <= effects[fitted.labels == row.area].mean() <= row.high for row in table]
        rows.append((name, f"{np.mean(found):.1%}", f"{np.mean(held):.1%}"))
    show(f"Trials, of {len(SEEDS)}", ("Truth", "With an area", "Intervals that hold their region's mean effect"), rows)
    show_confounded()


if __name__ == "__main__":
    main()
