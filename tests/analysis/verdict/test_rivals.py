from dataclasses import replace

import numpy as np
import pytest

from calr_core.analysis.fitted import Fitted
from calr_core.analysis.verdict.rivals import entry_for, rivals_of
from calr_core.analysis.verdict.sizes import errors_by_size
from demo_data.shapes import PAPER


def over(model, n=400, noise=0.1):
    rng = np.random.default_rng(0)
    X = rng.uniform(0, 12, (n, 2))
    return Fitted.over(model, X, model.predict(X) + rng.normal(0, noise, n))


def test_error_against_m_and_the_rivals_use_the_same_folds():
    small = over(PAPER)
    sizes = errors_by_size(small, small.recipe, 3)
    assert [(size.n_areas, size.passes) for size in sizes] == [(0, True), (1, True), (2, True), (3, False)]
    entries = {name: entry_for(model, small, name) for name, model in rivals_of(small).items()}
    assert entries["One plane"].errors.mse == pytest.approx(sizes[0].heldout)
    # Under Auto a fold may choose another M, so the two agree exactly only with M given.
    two = replace(small, recipe=small.recipe.changed(n_areas=2))
    general = entry_for(rivals_of(two)["CALR: General search"], two, "CALR: General search")
    assert general.errors.mse == pytest.approx(sizes[2].heldout)
    assert entries["Regression tree"].pieces == 3
    assert entries["Gradient boosting (a black box)"].pieces > 1000
    assert "subsets" in entries["CALR: naiveCALR (exact, one area)"].refusal
