import re
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pandas as pd

from calr_core import CALRegressor
from calr_core.solvers.kernels import levels, lines, scans, sides, stepwise, sums, terms
from calr_core.workers.compiling import announced, compile_kernels

SOLVERS = Path(scans.__file__).parents[1]


def test_compiling_ahead_leaves_nothing_for_a_fit_to_compile():
    modules = (sums, sides, lines, levels, scans, stepwise, terms)
    kernels = [item for module in modules for item in vars(module).values() if hasattr(item, "signatures")]
    source = "".join(path.read_text("utf-8") for path in SOLVERS.rglob("*.py") if path.parent.name != "kernels")
    called_by_python = [kernel for kernel in kernels if re.search(rf"\b{kernel.__name__}\(", source)]
    compile_kernels()
    assert all(kernel.signatures for kernel in called_by_python)
    ready = [list(kernel.signatures) for kernel in kernels]
    X = np.asfortranarray(np.random.default_rng(0).normal(size=(300, 3)))
    for options in ({"edges": "any"}, {"max_edge_features": 1}, {"max_facets": 2}):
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
from calr_core.solvers.kernels.sums import accumulated
print(accumulated(np.ones((1, 3, 1))).sum(), type(accumulated._cache).__name__)
"""
    output = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert output.split() == ["6.0", "NullCache"]


def test_compiling_is_announced_once_and_ready_code_not_at_all():
    double, said = numba.njit(lambda x: 2 * x), []
    for expected in (["compiling"], []):
        said.clear()
        with announced(lambda: said.append("compiling")):
            double(1), double(1.5)
        assert said == expected
