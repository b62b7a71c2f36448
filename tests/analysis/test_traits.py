import numpy as np
import pandas as pd

from benchmarks.planted import visits
from calr_core import CALRegressor, assess
from tests.chance import at_least, seeds

NAMES = ["dose", "age", "weight"]


def test_a_step_within_patients_is_not_blamed_for_the_refits_false_areas():
    real = []
    for X, y, _, patient in (visits(seed, 7) for seed in seeds(16)):
        reg = CALRegressor(edges="boxes").fit(X, y)
        if len(reg.model_.areas) == 1:
            real.append(assess(reg, X, y, groups=patient).grade == "real")
    assert len(real) > 0
    assert at_least(real, 0.9)


def test_groups_without_a_name_are_called_groups_once():
    X, y, _, patient = visits(0, 7)
    assert "in folds of whole groups)" in assess(CALRegressor(edge_features=[0]), X, y, groups=patient).verdict


def test_edges_on_traits_are_named_and_rejected():
    X, y, _, patient = visits(0, 0)
    X = pd.DataFrame(X, columns=NAMES)
    found = assess(CALRegressor(3, tau=1, edges="boxes"), X, y, groups=patient)
    assert found.grade == "one plane"
    assert found.notes[-1].endswith("may only tell the groups apart. To judge the rest, keep edge_features to dose.")
    assert "groups apart" not in repr(assess(CALRegressor(3, tau=1, edges="boxes"), X, y, groups=np.arange(320) % 40))
