import numpy as np
import pandas as pd
import pytest

from calr_core.analysis.guidance.seasons import repeating_parts
from tests.chance import at_most, seeds


@pytest.mark.parametrize(("step", "rows"), [("MS", 60), ("D", 1200), ("QS", 40), ("W", 200)])
def test_a_year_is_seen_and_a_drift_with_a_step_is_none(step, rows):
    dates = pd.Series(pd.date_range("2010-01-01", periods=rows, freq=step))
    wave = np.cos(dates.dt.month * np.pi / 6).to_numpy()
    assert repeating_parts(dates, 4 * wave + np.random.default_rng(0).normal(size=rows)) == ["month"]
    drifts = (np.random.default_rng(seed).normal(size=rows).cumsum() for seed in seeds(40))
    assert at_most([bool(repeating_parts(dates, each + 9 * (dates.index > rows / 2))) for each in drifts], 0.02)
