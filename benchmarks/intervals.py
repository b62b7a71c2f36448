"""How often each kind of 95% interval holds the truth. All tables are synthetic.

Each case turns a seed into a ``Trial``, or into None if the fit did not find the edge that the interval is about.
"""

import sys
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy.signal import lfilter

from benchmarks.planted import drifting, one_edge, visits
from benchmarks.report import show
from calr_core import CALRegressor, prepare_table
from calr_core.analysis.fitted import Fitted
from calr_core.analysis.intervals.coefficients import plane_tables
from calr_core.analysis.intervals.differences import difference_table
from calr_core.analysis.verdict.assess import fitted_to
from calr_core.arrays import Array

SEEDS = 200


class Trial(NamedTuple):
    truth: float
    value: float
    low: float
    high: float

    @property
    def holds(self) -> bool:
        return self.low <= self.truth <= self.high


Case = Callable[[int], Trial | None]


def _fit(X: Any, y: Array, groups: Any = None, **settings: Any) -> Fitted:
    return fitted_to(CALRegressor(**settings), X, y, None, groups)


def _place(fitted: Fitted, truth: float) -> Trial | None:
    if len(fitted.edges) != 1 or fitted.edges[0].feature:
        return None
    return Trial(truth, fitted.edges[0].value, fitted.edges[0].low, fitted.edges[0].high)


def _jump(fitted: Fitted, truth: float) -> Trial | None:
    return next((Trial(truth, *edge.jump) for edge in fitted.edges if edge.jump), None)


def place(seed: int, n: int, jump: float, slope_change: float, d: int = 1, **settings: Any) -> Trial | None:
    X, y, truth = one_edge(seed, n, jump, slope_change, d)
    return _place(_fit(X, y, **settings), truth)


def place_within_patients(seed: int, jump: float, slope_change: float = 0, slopes: float = 0) -> Trial | None:
    X, y, truth, patient = visits(seed, jump, slope_change, slopes)
    return _place(_fit(X, y, patient, n_areas=1, edge_features=[0]), truth)


def place_with_a_noisy_side(seed: int, jump: float, slope_change: float) -> Trial | None:
    """The last quarter of the rows has five times the noise of the rest."""
    rng = np.random.default_rng([seed, 31])
    x, truth = rng.uniform(0, 10, 160), rng.uniform(7, 8)
    noise = np.where(x > truth, 1.5, 0.3) * rng.normal(size=160)
    return _place(_fit(x[:, None], (x > truth) * (jump + slope_change * (x - truth)) + noise, n_areas=1), truth)


def jump_on_a_curve(seed: int, curve: Callable[[Array], Array], jump: float = 0, n: int = 400) -> Trial | None:
    rng = np.random.default_rng([seed, 32])
    x = rng.uniform(-1, 1, n)
    y = curve(x) + jump * (x >= 0) + rng.normal(0, 0.3, n)
    return _jump(_fit(x[:, None], y, known_edges={0: [0]}), jump)


def jump_after_a_policy(seed: int, months_since: int) -> Trial | None:
    """Four years of a seasonal series with a trend, and then a fall of three noise deviations."""
    month = np.arange(48 + months_since)
    y = 0.2 * month + 5 * np.cos(month * np.pi / 6) - 3 * (month >= 48)
    X = pd.DataFrame({"month": month, "season": [f"m{k % 12}" for k in month]})
    noise = np.random.default_rng([seed, 33]).normal(size=len(y))
    return _jump(_fit(X, y + noise, known_edges={"month": [48]}, edge_features=["month"]), -3)


def jump_at_a_date(seed: int, step: str, rows: int) -> Trial | None:
    """A trend, a yearly cycle, quiet weekends and drifting noise. The fall of 3 comes in any season."""
    rng = np.random.default_rng([seed, 34])
    dates = pd.date_range("2015-01-01", periods=rows, freq=step)
    edge = dates[rng.integers(rows // 2, rows - rows // 8)]
    seasons = 5 * np.cos(2 * np.pi * dates.day_of_year / 365.25) - 2 * (dates.day_of_week > 4) * (step == "D")
    noise = lfilter([1], [1, -0.4], rng.normal(size=rows))
    table = pd.DataFrame({"date": dates, "y": 8 * np.arange(rows) / rows + seasons - 3 * (dates >= edge) + noise})
    design = prepare_table(table, "y", calendar={"date": ["month", "weekday"] if step == "D" else ["month"]})
    return _jump(_fit(design.X, design.y, known_edges={"date": [edge]}, max_areas=0), -3)


def jump_in_drifting_noise(seed: int) -> Trial | None:
    X, y = drifting(seed, 150, 0.6)
    return _jump(_fit(X, y + 2 * (X[:, 0] >= 90), known_edges={0: [90]}), 2)


def site_as_group(seed: int) -> Trial | None:
    """Twelve sites that do not differ are both a predictor and the groups."""
    rng = np.random.default_rng([seed, 34])
    X = pd.DataFrame({"dose": rng.normal(size=240), "site": np.repeat([f"s{k:02}" for k in range(12)], 20)})
    y = X["dose"] + rng.normal(size=240)
    fitted = fitted_to(CALRegressor(0).fit(X, y), X, y, None, "site")
    return _term(fitted, 0, "[site is s03]", 0)


def slope_with_no_jump(seed: int, **settings: Any) -> Trial | None:
    """The slope is 0.1 up to 15, and 0.6 beyond."""
    x = np.arange(50.0)
    y = 0.1 * x + 0.5 * (x - 15).clip(min=0) + np.random.default_rng([seed, 35]).normal(size=50)
    fitted = _fit(x[:, None], y, n_areas=1, continuous=True, **settings)
    return _term(fitted, 0, "x1", 0.1) if fitted.model.areas else None


def change_of_slope(seed: int, n: int, slope_change: float, **settings: Any) -> Trial | None:
    X, y, _ = one_edge(seed, n, 0, slope_change)
    edges = _fit(X, y, **settings).edges
    return Trial(slope_change, *edges[0].slope_change) if len(edges) == 1 and edges[0].slope_change else None


def difference_in_a_slope(seed: int) -> Trial | None:
    """Where the first predictor is positive, the second's slope is 1 higher, and the noise twice as large."""
    rng = np.random.default_rng([seed, 36])
    X = rng.normal(size=(400, 3))
    fitted = _fit(X, X[:, 2] + (X[:, 0] > 0) * X[:, 1] + (1 + (X[:, 0] > 0)) * rng.normal(0, 0.7, 400))
    found = difference_table(fitted).query("term == 'x2'")
    if len(fitted.model.areas) != 1 or found.empty:
        return None
    is_positive_side = X[fitted.labels == 1, 0].mean() > 0
    return Trial(1 if is_positive_side else -1, *found[["difference", "low", "high"]].iloc[0])


def _term(fitted: Fitted, number: int, term: str, truth: float) -> Trial | None:
    table = plane_tables(fitted)[number]
    if table is None or term not in table.terms.index:
        return None
    return Trial(truth, *table.terms.loc[term, ["coefficient", "low", "high"]])


CASES: dict[str, Case] = {
    "Place: step of 5": partial(place, n=200, jump=5, slope_change=0),
    "Place: step of 2.5": partial(place, n=200, jump=2.5, slope_change=0),
    "Place: step of 4, 50 rows": partial(place, n=50, jump=4, slope_change=0),
    "Place: step of 1.5 with a turn of 1": partial(place, n=300, jump=1.5, slope_change=1),
    "Place: step of 3, three predictors": partial(place, n=400, jump=3, slope_change=0, d=3),
    "Place: step, one side noisier": partial(place_with_a_noisy_side, jump=2.5, slope_change=0),
    "Place: step within patients": partial(place_within_patients, jump=3),
    "Place: kink of 1": partial(place, n=200, jump=0, slope_change=1),
    "Place: kink of 3, 50 rows": partial(place, n=50, jump=0, slope_change=3),
    "Place: kink of 2, 3,000 rows": partial(place, n=3000, jump=0, slope_change=2),
    "Place: kink of 2, three predictors": partial(place, n=400, jump=0, slope_change=2, d=3),
    "Place: kink of 1, `continuous=True`": partial(place, n=200, jump=0, slope_change=1, continuous=True),
    "Place: kink, one side noisier": partial(place_with_a_noisy_side, jump=0, slope_change=4),
    "Place: kink within patients whose slopes differ": partial(
        place_within_patients, jump=0, slope_change=3, slopes=0.7
    ),
    "Jump: on a line": partial(jump_on_a_curve, curve=np.positive, jump=1),
    "Jump: none, on a parabola": partial(jump_on_a_curve, curve=lambda x: 2 * (x + 0.5) ** 2),
    "Jump: none, on an S-curve": partial(jump_on_a_curve, curve=lambda x: np.tanh(3 * x)),
    "Jump: none, on an S-curve, 5,000 rows": partial(jump_on_a_curve, curve=lambda x: np.tanh(3 * x), n=5000),
    "Jump: none, on a wave": partial(jump_on_a_curve, curve=lambda x: np.sin(5 * x)),
    "Jump: none, on a faint S-curve": partial(jump_on_a_curve, curve=lambda x: 0.3 * np.tanh(3 * x)),
    "Jump: none, on a faint wave": partial(jump_on_a_curve, curve=lambda x: 0.1 * np.sin(5 * x)),
    "Jump: a known date, from the date alone, months": partial(jump_at_a_date, step="MS", rows=96),
    "Jump: a known date, from the date alone, days": partial(jump_at_a_date, step="D", rows=1100),
    "Jump: six months after a policy, seasonal": partial(jump_after_a_policy, months_since=6),
    "Jump: two years after a policy, seasonal": partial(jump_after_a_policy, months_since=24),
    "Jump: in drifting noise": jump_in_drifting_noise,
    "Coefficient: a site that is also a group": site_as_group,
    "Coefficient: a slope before a known knot": partial(slope_with_no_jump, known_edges={0: [15]}),
    "Coefficient: a slope before a sought knot": slope_with_no_jump,
    "Change of slope: kink of 1": partial(change_of_slope, n=200, slope_change=1),
    "Change of slope: the same, `continuous=True`": partial(change_of_slope, n=200, slope_change=1, continuous=True),
    "Difference: one slope, uneven noise": difference_in_a_slope,
}


def main(only: str = "") -> None:
    rows = []
    for name, case in CASES.items():
        if only in name:
            trials = [trial for trial in Parallel(-1)(delayed(case)(seed) for seed in range(SEEDS)) if trial]
            truth, value, low, high = np.array(trials).T
            width = np.median(high - low) / 2 / np.quantile(np.abs(value - truth), 0.95)
            rows.append((name, len(trials), f"{np.mean([trial.holds for trial in trials]):.1%}", f"{width:.2f}"))
    show(f"95% intervals, over {SEEDS} seeds", ("Interval: case", "Found", "Held", "Relative width"), rows)


if __name__ == "__main__":
    main(*sys.argv[1:])
