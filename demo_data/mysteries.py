"""Four synthetic series for the lesson on the verdict, in the order that it shows them."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

MYSTERIES = {
    "bowl": "A smooth bowl",
    "drift": "One line, under noise that drifts",
    "areas": "Two planted areas",
    "plane": "One line, under independent noise",
}
ROWS, CORRELATION = 160, 0.95


def mystery(kind: str, noise: float, seed: int) -> pd.DataFrame:
    x, shocks = np.linspace(0, 10, ROWS), np.random.default_rng([seed, list(MYSTERIES).index(kind)]).normal(size=ROWS)
    if kind == "drift":
        shocks = 2 * np.sqrt(1 - CORRELATION**2) * lfilter([1], [1, -CORRELATION], shocks)
    shape = {"bowl": 0.7 * (x - 5) ** 2, "areas": 3.0 * (x > 3) - 5.5 * (x > 7)}.get(kind, 0.0)
    return pd.DataFrame({"x": x, "y": 0.3 * x + shape + noise * shocks})
