import gc

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, settings

from calr_core import CALRegressor, prepare_table
from calr_core.analysis.fitted import Fitted
from demo_data.shapes import sample

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=30, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_collection_finish():
    """The imported libraries hold a million objects, which the garbage collector would walk again and again."""
    gc.freeze()


@pytest.fixture(scope="session")
def paper():
    """The paper's example, fitted."""
    design = prepare_table(sample("paper").table)
    return Fitted.of(CALRegressor().fit(design.X, design.y), design)


@pytest.fixture(scope="session")
def mixed_table():
    """Synthetic: smokers over 50 jump, and so does everyone else from July 2021."""
    rng, n = np.random.default_rng(0), 600
    table = pd.DataFrame(
        {
            "age": rng.integers(18, 80, n),
            "smoker": rng.choice(["yes", "no"], n),
            "region": rng.choice(["north", "south", "west"], n),
            "day": pd.Timestamp("2021-01-01") + pd.to_timedelta(rng.integers(0, 365, n), "D"),
        }
    )
    smoker, late = table["smoker"] == "yes", table["day"] >= "2021-07-01"
    cost = (
        0.1 * table["age"]
        + 2 * (table["region"] == "west")
        + 20 * (smoker & (table["age"] > 50))
        - 9 * (~smoker & late)
    )
    return table.assign(cost=(cost + rng.normal(0, 0.3, n)).round(3))


@pytest.fixture(scope="session")
def mixed(mixed_table):
    design = prepare_table(mixed_table)
    return Fitted.of(CALRegressor().fit(design.X, design.y), design)
