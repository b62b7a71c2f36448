"""How often prediction intervals hold a new row, and how wide they are beside those of statsmodels' OLS."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import statsmodels.api as sm
from scipy.special import expit

from benchmarks.public import FOLDS, public_file
from benchmarks.report import show
from calr_core import CALRegressor, prepare_table, read_table
from calr_core.arrays import Array

SEEDS = range(40)


def _both(X: pd.DataFrame, y: Array, new: pd.DataFrame, level: float) -> list[Array]:
    """CALR's intervals for the new rows, and OLS's."""
    plane = sm.OLS(y, sm.add_constant(X.to_numpy(float), has_constant="add")).fit()
    theirs = plane.get_prediction(sm.add_constant(new.to_numpy(float), has_constant="add"))
    return [CALRegressor().fit(X, y).predict_interval(new, level), theirs.conf_int(obs=True, alpha=1 - level)]


def _held(ends: Array, y: Array) -> float:
    return float(np.mean((ends[:, 0] <= y) & (y <= ends[:, 1])))


def _of_a_table(file: bytes, target: str) -> tuple[float, float, float]:
    """The share that each holds, and the ratio of their median widths."""
    design = prepare_table(read_table(file), target)
    y = design.y.to_numpy()
    folds = np.random.default_rng(1).permutation(len(y)) % FOLDS
    ours, theirs = ends = np.empty((2, len(y), 2))
    for is_held in (folds == fold for fold in range(FOLDS)):
        ends[:, is_held] = _both(design.X[~is_held], y[~is_held], design.X[is_held], 0.9)
    return _held(ours, y), _held(theirs, y), float(np.median(np.diff(ours)) / np.median(np.diff(theirs)))


def growing_noise(seed: int, rows: int) -> tuple[pd.DataFrame, Array]:
    """Synthetic: the noise's deviation runs from 1 to 10 along x."""
    rng = np.random.default_rng([seed, rows, 71])
    X = pd.DataFrame({"x": rng.random(rows), "other": rng.normal(size=rows)})
    return X, (10 * X["x"] + X["other"] + (1 + 9 * X["x"]) * rng.normal(size=rows)).to_numpy()


def _in_the_noisiest_fifth(seed: int) -> tuple[float, float, float]:
    new, y = growing_noise(seed, 4000)
    is_noisy = (new["x"] > 0.8).to_numpy()
    ours, theirs = _both(*growing_noise(seed, 400), new[is_noisy], 0.95)
    return _held(ours, y[is_noisy]), _held(theirs, y[is_noisy]), float(np.diff(ours).mean() / np.diff(theirs).mean())


def _of_a_chance(seed: int) -> float:
    rng = np.random.default_rng([seed, 72])
    X = rng.random((800, 2))
    chances = expit(X[:, 1] - 1.5 + 2.5 * (X[:, 0] > 0.5))
    return _held(CALRegressor(family="binomial").fit(X, rng.random(800) < chances).predict_interval(X), chances)


def main() -> None:
    warnings.simplefilter("ignore")
    listing = pd.read_csv(Path(__file__).with_name("whole_tables.csv"), keep_default_na=False)
    by_table = {
        name: _of_a_table(public_file(package, name, left_out.split()), target)
        for package, name, target, left_out in listing.itertuples(index=False)
    }
    ours, theirs, widths = np.array(list(by_table.values())).T
    least = min(by_table, key=lambda name: by_table[name][0])
    fifth = np.mean([_in_the_noisiest_fifth(seed) for seed in SEEDS], axis=0)
    rows = [
        ("Whole tables, 90%: the mean", f"{ours.mean():.1%}", f"{theirs.mean():.1%}", f"{np.nanmedian(widths):.2f}"),
        ("The same: tables under 80%", int((ours < 0.8).sum()), int((theirs < 0.8).sum()), ""),
        (f"The same: our worst, {least}", *(f"{share:.1%}" for share in by_table[least][:2]), ""),
        ("Noise that grows tenfold, 95%: the noisiest fifth", f"{fifth[0]:.1%}", f"{fifth[1]:.1%}", f"{fifth[2]:.2f}"),
        ("The chance of a yes, with a step, 95%", f"{np.mean([_of_a_chance(seed) for seed in SEEDS]):.1%}", "", ""),
    ]
    show("Prediction intervals", ("Case", "CALR holds", "OLS holds", "Width over OLS's"), rows)


if __name__ == "__main__":
    main()
