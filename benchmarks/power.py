"""How often a faint area is found, and how often one is found where there is none. All tables are synthetic."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np

from benchmarks.planted import drifting, visits
from benchmarks.report import show
from calr_core import CALRegressor

SEEDS = range(100)
LEVELS = (0.05, 0.2)
# For each number of rows, an effect that the classical test for its kind finds about nine times in ten.
FAINT = {
    "step": ((30, 3.52), (60, 2.47), (120, 1.60), (300, 1.00)),
    "kink": ((30, 10.8), (60, 7.15), (120, 4.94), (300, 2.74)),
    "slope": ((30, 2.13), (60, 2.78), (120, 1.29), (300, 0.645)),
}
NOISES = ("normal", "heavy", "uneven", "skewed")
ROWS_AND_PREDICTORS = ((40, 1), (150, 1), (300, 3), (200, 10))

# The arguments of ``fit``.
Table = tuple[Any, ...]


def faint(kind: str, seed: int) -> Table:
    """One edge halfway along a predictor, in a table whose size varies with the seed."""
    rng, (n, effect) = np.random.default_rng([seed, 21]), FAINT[kind][seed % 4]
    along, noise = rng.random(n), rng.standard_normal(n)
    beyond = along > 0.5
    if kind == "slope":
        first, second, idle = rng.standard_normal((3, n))
        return np.column_stack([first, second, idle, along]), (1 + effect * beyond) * first + second / 2 + noise
    change = beyond if kind == "step" else (along - 0.5).clip(min=0)
    return along[:, None], 2 * along + effect * change + noise


def no_area(noise: str, seed: int) -> Table:
    """One plane, in a table whose shape varies with the seed."""
    rng, (n, d) = np.random.default_rng([seed, 22]), ROWS_AND_PREDICTORS[seed % 4]
    X = rng.standard_normal((n, d))
    errors = rng.standard_t(3, n) if noise == "heavy" else rng.standard_normal(n)
    if noise == "uneven":
        errors *= 1 + np.abs(X[:, 0])
    elif noise == "skewed":
        errors = np.exp(errors)
    return X, X.sum(axis=1) + errors


def copied(seed: int) -> Table:
    """One plane, with each row entered three times."""
    return tuple(np.repeat(part, 3, axis=0) for part in no_area("normal", seed))


def patients(seed: int, jump: float = 0, slopes: float = 0) -> Table:
    X, y, _, patient = visits(seed, jump, slopes=slopes)
    return X, y, None, patient


def finds(table: Table, tau: float = 0.05, **settings: Any) -> bool:
    return bool(CALRegressor(tau=tau, **settings).fit(*table).model_.areas)


def _rates(make: Callable[[int], Table], seeds: Iterable[int]) -> list[str]:
    tables = [make(seed) for seed in seeds]
    return [f"{np.mean([finds(table, tau) for table in tables]):.0%}" for tau in LEVELS]


def main() -> None:
    many = range(4 * len(SEEDS))
    effects = {f"A faint {kind}": partial(faint, kind) for kind in FAINT}
    effects["A step of 1 within patients"] = partial(patients, jump=1)
    nothing: dict[str, Callable[[int], Table]] = {
        f"No area, {noise} noise": partial(no_area, noise) for noise in NOISES
    }
    nothing["No area, each row three times"] = copied
    nothing["No area, patients with levels of their own"] = patients
    nothing["No area, patients with slopes of their own too"] = partial(patients, slopes=1)
    rows = [(name, *_rates(make, many)) for name, make in (effects | nothing).items()]
    show(f"Tables with an area, of {len(many)}", ("Truth", *(f"τ = {tau}" for tau in LEVELS)), rows)
    series = ((60, 0.6), (200, 0.3), (200, 0.8), (200, 0.95), (1000, 0.9))
    rows = []
    for n, correlation in series:
        shares = [np.mean([finds(drifting(seed, n, correlation, step)) for seed in many]) for step in (0, 4)]
        shares.append(np.mean([finds(drifting(seed, n, correlation), continuous=True) for seed in SEEDS]))
        rows.append((str(n), str(correlation), *(f"{share:.0%}" for share in shares)))
    header = ("Rows", "Correlation", "With no step", "With a step of 4", "With no step, `continuous=True`")
    show("A trend under AR(1) noise", header, rows)


if __name__ == "__main__":
    main()
