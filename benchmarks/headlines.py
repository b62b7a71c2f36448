"""Does a headline hold in rows that its fit never saw? And how often does a table with no area get one?

Each public table of 200 rows or more is halved twice, which gives four halves. A half's headline is put to an ordinary
regression on the other half.
"""

import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import statsmodels.api as sm
from joblib import Parallel, delayed
from patsy import dmatrix

from benchmarks.power import FAINT, NOISES, faint, no_area
from benchmarks.public import public_file
from benchmarks.report import show
from calr_core import CALRegressor, CALRError, assess, prepare_table, read_table
from calr_core.arrays import Array

LEAST_ROWS = 200
SEEDS = range(150)
# A change with more terms than this is no single thought, and its gain does not count.
MOST_TERMS = 8


def _halves(listing_name: str) -> Iterator[tuple[pd.DataFrame, Array, Array]]:
    listing = pd.read_csv(Path(__file__).with_name(listing_name), keep_default_na=False)
    for package, name, target, left_out in listing.itertuples(index=False):
        try:
            design = prepare_table(read_table(public_file(package, name, left_out.split())), target)
        except CALRError:
            continue
        for seed in range(2 if len(design.y) >= LEAST_ROWS else 0):
            is_first = np.random.default_rng(seed).permutation(len(design.y)) % 2 == 0
            yield design.X, design.y.to_numpy(), is_first
            yield design.X, design.y.to_numpy(), ~is_first


def _standardised(columns: Array) -> Array:
    """With an intercept. statsmodels' own test of rank cannot take columns of very different sizes."""
    varying = columns[:, np.ptp(columns, axis=0) > 0]
    return sm.add_constant((varying - varying.mean(axis=0)) / varying.std(axis=0), has_constant="add")


def _judged(X: pd.DataFrame, y: Array, is_seen: Array) -> dict[str, float]:
    warnings.simplefilter("ignore")
    found = assess(CALRegressor(), X[is_seen], y[is_seen])
    if not found.changes["holds"].any():
        return {"told": 0, "gain": 0}
    change = found.changes.iloc[0]
    given = np.asarray(dmatrix(change["given"], X))
    term = np.asarray(dmatrix(f"0 + {change['term']}", X))

    def regression(rows: Array) -> sm.regression.linear_model.RegressionResults:
        return sm.OLS(y[rows], np.hstack([_standardised(given[rows]), term[rows] / term.std()])).fit(cov_type="HC1")

    own = regression(np.delete(np.flatnonzero(is_seen), found.left_out))
    other = regression(np.flatnonzero(~is_seen))
    plane = sm.OLS(y[~is_seen], _standardised(X.to_numpy()[~is_seen])).fit()
    return {
        "told": 1,
        "holds": other.tvalues[-1] * np.sign(change["estimate"]) > 1.96,
        "repeated": np.isclose(own.params[-1] / term.std(), change["estimate"], rtol=0.02),
        "gain": (1 - other.ssr / plane.ssr) * (given.shape[1] - X.shape[1] <= MOST_TERMS),
    }


def _has_a_change(X: Array, y: Array) -> bool:
    reg = CALRegressor().fit(X, y)
    return bool(reg.model_.areas) and bool(assess(reg, X, y).changes["holds"].any())


def main() -> None:
    warnings.simplefilter("ignore")
    rows = []
    for title, listing in (("Tuned on", "whole_tables.csv"), ("Kept apart", "more_tables.csv")):
        judged = pd.DataFrame(Parallel(-1)(delayed(_judged)(*half) for half in _halves(listing)), dtype=float)
        means = judged.mean()
        shares = (f"{means[name]:.0%}" for name in ("told", "holds", "repeated"))
        rows.append((title, len(judged), *shares, f"{means['gain']:.3f}"))
    header = ("Tables", "Halves", "With a change", "Of those: hold", "Repeated by statsmodels", "Mean gain")
    show("Headlines in the other half", header, rows)

    kinds = {f"A faint {kind}": [faint(kind, seed) for seed in SEEDS] for kind in FAINT}
    kinds["No area"] = [no_area(noise, seed) for noise in NOISES for seed in SEEDS]
    rates = [np.mean(Parallel(-1)(delayed(_has_a_change)(*table) for table in tables)) for tables in kinds.values()]
    show("Synthetic tables that get a change that holds", list(kinds), [[f"{rate:.1%}" for rate in rates]])


if __name__ == "__main__":
    main()
