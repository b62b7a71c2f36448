import numpy as np
import pandas as pd
import pytest

from calr_core.analysis.guidance.family import families_for

RNG = np.random.default_rng(0)


@pytest.mark.parametrize(
    ("cells", "families"),
    [
        (["Yes", "No"] * 50, ["binomial"]),
        ([0, 1] * 50, ["binomial", "gaussian"]),
        (RNG.poisson(1.5, 100), ["poisson", "gaussian"]),
        (RNG.integers(1, 6, 100), ["gaussian", "poisson"]),
        (RNG.integers(2700, 6300, 100), ["gaussian", "poisson"]),
        (RNG.normal(size=100), ["gaussian"]),
    ],
    ids=["words", "0 and 1", "a count", "a rating", "grams", "any number"],
)
def test_the_likeliest_family_comes_first(cells, families):
    assert families_for(pd.DataFrame({"y": cells}), "y") == families
