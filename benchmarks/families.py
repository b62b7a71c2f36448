"""Synthetic yes/no and count targets: how often an area is found, and how often the intervals hold the truth."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit

from benchmarks.report import show
from calr_core import CALRegressor
from calr_core.analysis.intervals.differences import difference_table
from calr_core.analysis.verdict.assess import fitted_to
from calr_core.arrays import Array

SEEDS = range(200)
EDGE = 0.5
ROWS = {"binomial": 600, "poisson": 400}
# On the planes' scale, effects that are faint at those numbers of rows.
FAINT = {"binomial": {"step": 1.7, "kink": 5.6, "slope": 0.9}, "poisson": {"step": 0.9, "kink": 2.8, "slope": 0.45}}
# The family of each kind of target.
KINDS = {
    "yes/no": "binomial",
    "rare yeses": "binomial",
    "yes/no on coarse predictors": "binomial",
    "counts": "poisson",
    "overdispersed counts": "poisson",
    "counts with many zeros": "poisson",
}
SLOPE = 0.4


class Case(NamedTuple):
    X: pd.DataFrame
    y: Array
    family: str


def drawn(kind: str, seed: int, change: str = "step", size: float = 0.0, rows: int | None = None) -> Case:
    """A table with a ``change`` of this ``size`` where x passes the edge. The slope of a is ``SLOPE``."""
    family = KINDS[kind]
    rng = np.random.default_rng([seed, 41])
    rows = rows or ROWS[family]
    X = pd.DataFrame({"a": rng.normal(size=rows), "b": rng.normal(size=rows), "x": rng.random(rows)})
    if "coarse" in kind:
        X = X.round().clip(-1, 1)
    beyond = (X["x"] > EDGE) * {"step": 1, "kink": X["x"] - EDGE, "slope": X["a"]}[change]
    heights = (SLOPE * X["a"] + 0.2 * X["b"] + size * (beyond - beyond.mean())).to_numpy()
    if family == "binomial":
        return Case(X, 1.0 * (rng.random(rows) < expit(heights - 3 * ("rare" in kind))), family)
    rates = np.exp(heights)
    if "overdispersed" in kind:
        rates = rates * rng.exponential(size=rows)
    if "zeros" in kind:
        rates = rates * (rng.random(rows) < 0.6)
    return Case(X, 1.0 * rng.poisson(rates), family)


def has_an_area(case: Case) -> bool:
    return bool(CALRegressor(family=case.family).fit(case.X, case.y).model_.areas)


def intervals_hold(case: Case, step: float) -> tuple[bool, bool] | None:
    """Whether the intervals hold the step's ratio and the edge's place. None unless just that step was found."""
    fitted = fitted_to(CALRegressor(family=case.family), case.X, case.y, None)
    if len(fitted.edges) != 1 or fitted.inputs[fitted.edges[0].feature].name != "x":
        return None
    (edge,) = fitted.edges
    is_above = fitted.model.areas[0].region.A.sum() < 0
    steps = difference_table(fitted).query("term == 'Intercept'")
    if steps.empty:
        return None
    truth = step if is_above else -step
    return bool((steps["low"] <= truth).all() and (truth <= steps["high"]).all()), edge.low <= EDGE <= edge.high


def main() -> None:
    rows = []
    for kind in ("yes/no", "counts"):
        for change, size in FAINT[KINDS[kind]].items():
            share = np.mean([has_an_area(drawn(kind, seed, change, size)) for seed in SEEDS])
            rows.append((f"A faint {change}, {kind}", f"{share:.0%}"))
    for kind in KINDS:
        rows.append((f"No area, {kind}", f"{np.mean([has_an_area(drawn(kind, seed)) for seed in SEEDS]):.0%}"))
    show(f"Tables with an area, of {len(SEEDS)}", ("Truth", "τ = 0.05"), rows)

    coverage = []
    for kind, step in (("yes/no", 2.0), ("counts", 1.0), ("overdispersed counts", 1.5)):
        held = [each for seed in SEEDS if (each := intervals_hold(drawn(kind, seed, size=step), step))]
        coverage.append(
            (f"A step of {step:g}, {kind}", len(held), *(f"{share:.0%}" for share in np.mean(held, axis=0)))
        )
    show("95% intervals", ("Truth", "Tables with just that step", "The ratio holds", "The edge holds"), coverage)


if __name__ == "__main__":
    main()
