import subprocess
import sys

import numba
import numpy as np
import pandas as pd

from calr_core import CALRegressor
from calr_core.solvers.kernels import levels, places, scans, sides, stepwise, terms
from calr_core.workers import compiling
from calr_core.workers.compiling import announced, compile_kernels


def test_compiling_ahead_leaves_nothing_for_a_fit_to_compile():
    modules = (sides, places, levels, scans, stepwise, terms)
    kernels = [item for module in modules for item in vars(module).values() if hasattr(item, "signatures")]
    compile_kernels()
    assert all(kernel.signatures for kernel in kernels)
    ready = [list(kernel.signatures) for kernel in kernels]
    X = np.asfortranarray(np.random.default_rng(0).normal(size=(300, 3)))
    for options in ({"edges": "any"}, {"max_edge_features": 1}, {"max_facets": 2}, {"continuous": True}):
        CALRegressor(**options).fit(X, np.abs(X.sum(axis=1)), X[:, 0] ** 2)
    CALRegressor().fit(
        pd.DataFrame({"x": X[:, 0], "site": list("abc") * 100}), X[:, 0] ** 2, groups=np.arange(300) % 20
    )
    assert [list(kernel.signatures) for kernel in kernels] == ready
    assert all(kernel.targetoptions["nogil"] for kernel in kernels)


def test_kernels_run_where_no_folder_is_writable():
    code = """
import numba.core.caching as caching, numpy as np
def refuse(self):
    raise PermissionError
caching._CacheLocator.ensure_cache_path = refuse
from calr_core.solvers.kernels.sides import extra_costs
print(extra_costs(np.array([[0], [1]]), np.array([[7.0], [1.0]]), 1.0)[0], type(extra_costs._cache).__name__)
"""
    output = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert output.split() == ["6.0", "NullCache"]


def test_compiling_is_announced_once_and_ready_code_not_at_all(monkeypatch):
    double, said = numba.njit(lambda x: 2 * x), []
    monkeypatch.setattr(compiling, "KERNELS", {double})
    for expected in (["compiling"], []):
        said.clear()
        with announced(lambda: said.append("compiling")):
            double(1), double(1.5)
        assert said == expected
