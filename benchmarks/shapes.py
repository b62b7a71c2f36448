"""Clear planted shapes under each kind of target: how often does a fit get the shape right? All tables are synthetic.

A fit is right if its edges lie on the planted columns and no others, and it leaves at most a quarter of one plane's
distance from the truth.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import special

from benchmarks.report import show
from calr_core import CALRegressor
from calr_core.arrays import Array
from calr_core.model.calf import predictors_of, used_by_edges
from calr_core.model.families import FAMILIES

SEEDS = range(12)
ROWS = 3000
KINDS = {"number": "gaussian", "yes/no": "binomial", "share": "binomial", "count": "poisson"}
TRIALS = 15


class Shape(NamedTuple):
    """``predictor`` gives each row's linear predictor, and ``columns`` names those on which its edges lie."""

    columns: str
    predictor: Callable[[pd.DataFrame], Any]


SHAPES = {
    "A step": Shape("u", lambda t: 2.2 * (t.u > 35)),
    "A band": Shape("u", lambda t: 2.2 * t.u.between(45, 70)),
    "Stairs": Shape("u", lambda t: 2.6 * (t.u > 30) - 2.6 * (t.u > 55) + 2.6 * (t.u > 80)),
    "A corner": Shape("u v", lambda t: 2.6 * ((t.u > 60) & (t.v < 45))),
    "A wide corner": Shape("u v", lambda t: 2.8 * ((t.u > 30) & (t.v < 70))),
    "A corner of three": Shape("u v w", lambda t: 3 * ((t.u > 40) & (t.v < 60) & (t.w > 45))),
    "An island": Shape("u v", lambda t: 3 * (t.u.between(25, 65) & t.v.between(35, 80))),
    "A notch": Shape("u v", lambda t: 2.8 * (t.u.between(30, 70) & (t.v > 55))),
    "Two corners": Shape("u v", lambda t: 3 * (((t.u < 35) & (t.v < 45)) | ((t.u > 65) & (t.v > 60)))),
    "A chessboard": Shape("u v", lambda t: 2.2 * ((t.u > 45) ^ (t.v > 55))),
    "A step at a flag": Shape("u flag", lambda t: 2.8 * t.flag * (t.u > 55)),
    "A band at a flag": Shape("u flag", lambda t: 2.8 * t.flag * t.u.between(30, 65)),
    "A bend at a flag": Shape("u flag", lambda t: 0.09 * t.flag * (t.u - 50).abs()),
    "A step in one plant": Shape("u plant", lambda t: 3.6 * ((t.plant == "r") & (t.u > 45))),
    "A step in three plants": Shape("u plant", lambda t: 2.8 * (t.plant.isin(list("psu")) & (t.u < 40))),
    "A slope in two plants": Shape("plant", lambda t: 0.05 * t.plant.isin(list("qt")) * (t.u - 50)),
    "Plants at a flag": Shape("plant flag", lambda t: 2.8 * t.flag * t.plant.isin(list("pqt"))),
    "A slope in a corner": Shape("u v", lambda t: 0.07 * ((t.u > 45) & (t.v > 40)) * (t.w - 50)),
    "Two steps": Shape("u v", lambda t: 2.6 * (t.u > 45) - 2.2 * (t.v > 65)),
    "Three steps": Shape("u v w", lambda t: 2.6 * (t.u > 55) + 2.6 * (t.v > 40) - 2.6 * (t.w > 50)),
    "A step and a bend": Shape("u v", lambda t: 2.4 * (t.u > 40) + 0.05 * (t.v - 55).abs()),
    "A step and a slope at a flag": Shape("u flag", lambda t: 2.6 * (t.u > 50) + 0.04 * t.flag * (t.v - 50)),
}


class Table(NamedTuple):
    X: pd.DataFrame
    y: Array
    trials: Array | None
    means: Array


def drawn(shape: str, kind: str, seed: int, rows: int = ROWS) -> Table:
    """With an odd seed, u, v and w are rounded to ten values."""
    rng = np.random.default_rng([seed, rows, 73])
    X = pd.DataFrame(rng.uniform(0, 100, (rows, 3)), columns=["u", "v", "w"])
    if seed % 2:
        X = 10 * (X // 10) + 2.5
    X = X.assign(z=rng.normal(size=rows), flag=rng.integers(0, 2, rows), plant=rng.choice(list("pqrstu"), rows))
    planted = np.asarray(SHAPES[shape].predictor(X), dtype=float)
    predictor = planted - planted.mean() + 0.25 * X["z"].to_numpy()
    if kind == "number":
        return Table(X, rng.normal(predictor, 2), None, predictor)
    if kind == "count":
        rates = np.exp(0.6 * predictor - 0.4)
        return Table(X, 1.0 * rng.poisson(rates), None, rates)
    trials = np.full(rows, TRIALS if kind == "share" else 1)
    return Table(X, rng.binomial(trials, special.expit(predictor)) / trials, trials, special.expit(predictor))


def is_right(shape: str, kind: str, seed: int) -> bool:
    table = drawn(shape, kind, seed)
    fit, plane = (CALRegressor(areas, family=KINDS[kind]).fit(*table[:3]) for areas in ("auto", 0))
    if not fit.model_.areas:
        return False
    inputs = predictors_of(fit.model_)
    on_edges = {inputs[j].column.name for j in np.flatnonzero(used_by_edges(fit.model_))}
    fresh = drawn(shape, kind, seed, 2 * ROWS)
    ours, planes = (FAMILIES[KINDS[kind]].deviances(fresh.means, each.predict(fresh.X)).mean() for each in (fit, plane))
    return on_edges == set(SHAPES[shape].columns.split()) and bool(ours <= planes / 4)


def main() -> None:
    cases = (delayed(is_right)(shape, kind, seed) for shape in SHAPES for kind in KINDS for seed in SEEDS)
    shares = np.reshape(Parallel(n_jobs=-1)(cases), (len(SHAPES), len(KINDS), -1)).mean(axis=2)
    lines = zip([*SHAPES, "**All**"], [*shares, shares.mean(axis=0)], strict=True)
    rows = [(name, *(f"{share:.0%}" for share in (*line, line.mean()))) for name, line in lines]
    show(f"Tables with the right shape, of {len(SEEDS)}", ("Shape", *map(str.capitalize, KINDS), "All"), rows)


if __name__ == "__main__":
    main()
