import re
from contextlib import suppress

import numpy as np
import pytest

from benchmarks.planted import one_edge
from calr_core import CALRegressor, CALRError
from calr_core.cli import main
from calr_core.options import parameter_of
from calr_core.solvers.kinds import Switch
from calr_core.solvers.settings import OPTIONS


@pytest.mark.parametrize(
    ("params", "cause"),
    [
        ({"continuous": True, "solver": "cas"}, "cannot honour continuous"),
        ({"slope_signs": {0: 1}, "solver": "mip"}, "cannot honour slope_signs"),
        ({"known_edges": {0: [5]}, "solver": "naive"}, "cannot honour known_edges"),
        ({"slope_signs": {0: 2}}, "1, -1, or 0"),
        ({"slope_signs": [1]}, "must be a dict"),
        ({"known_edges": {"age": [5]}}, "not a predictor"),
        ({"known_edges": {0: [np.nan]}}, "finite numbers"),
        ({"known_edges": {0: [500]}}, "within their columns' ranges"),
        ({"continuous": "yes"}, "True or False"),
    ],
)
def test_what_cannot_be_honoured_is_refused_by_name(params, cause):
    with pytest.raises(CALRError, match=cause):
        CALRegressor(**params).fit(*one_edge(0, 30, 1, 1)[:2])


def test_the_estimator_and_the_command_agree_with_the_declared_options(capsys):
    defaults = CALRegressor().get_params() | {"n_areas": None, "shared_features": None}
    own = {name: defaults.pop(name) for name in ("solver", "axis_aligned", "record_steps", "warm_start", "arms")}
    assert defaults == {parameter_of(name): option.default for name, option in OPTIONS.items()}
    assert all(
        re.search(rf"^ +(\w+, )?{name}(, \w+)? :", CALRegressor.__doc__, re.MULTILINE) for name in defaults | own
    )
    with suppress(SystemExit):
        main(["fit", "--help"])
    assert {f"--{o.flag or name.replace('_', '-')}" for name, o in OPTIONS.items()} <= set(
        capsys.readouterr().out.split()
    )


def test_every_switch_is_off_by_default_since_its_flag_can_only_turn_it_on():
    assert {option.default for option in OPTIONS.values() if isinstance(option.kind, Switch)} == {False}
