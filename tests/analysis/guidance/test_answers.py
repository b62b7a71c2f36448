"""What a control's answer promises must come true."""

import re

import pytest

from benchmarks.planted import one_edge
from calr_core import CALRegressor
from calr_core.analysis.guidance.answers import answer_to
from calr_core.analysis.guidance.next_area import next_area
from calr_core.analysis.verdict.assess import fitted_to
from tests.chance import at_least, seeds


def areas(X, y, **settings):
    return len(CALRegressor(**settings).fit(X, y).model_.areas)


@pytest.mark.parametrize("settings", [{}, {"continuous": True}, {"delta": 50.0}])
def test_the_settings_that_an_answer_names_let_an_area_in(settings):
    offered = []
    for seed in seeds(8):
        X, y, _ = one_edge(seed, 120, 0, 1.5, d=2)
        fitted = fitted_to(CALRegressor(**settings), X, y, None)
        offered.append((further := next_area(fitted, {})) is not None)
        if further is not None:
            assert areas(X, y, **settings | further.changes) > len(fitted.model.areas)
            assert answer_to("tau", True, fitted.model, fitted, further).endswith(f"enter at {further.settings_text}.")
    assert at_least(offered, 0.99)


def test_the_delta_at_which_an_area_would_go_is_about_right():
    X, y, _ = one_edge(0, 200, 5, 0, d=2)
    fitted = fitted_to(CALRegressor(), X, y, None)
    delta = float(re.search(r"δ = ([\d.]+)\.$", answer_to("delta", True, fitted.model, fitted, None))[1])
    assert (areas(X, y, delta=0.85 * delta), areas(X, y, delta=1.05 * delta)) == (1, 0)
