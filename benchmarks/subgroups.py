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


if __name__ == "__main__":
    main()
