import os
import subprocess
import sys

import pytest

from calr_core.solvers import blas

OVERLAPPING = """
from concurrent.futures import ThreadPoolExecutor
from threadpoolctl import threadpool_info
from calr_core.solvers.blas import one_blas_thread

def show():
    print(max(pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"))

fits = [(ThreadPoolExecutor(1), one_blas_thread()) for _ in range(2)]
show()
for thread, fit in fits:
    thread.submit(fit.__enter__).result()
for thread, fit in fits:
    show()
    thread.submit(fit.__exit__, None, None, None).result()
show()
"""


def test_the_limit_holds_until_the_last_of_overlapping_fits_ends():
    """In a process of its own, since an enclosing limit would hide a fault."""
    variables = os.environ | {"OPENBLAS_NUM_THREADS": "2"}
    before, *during, after = subprocess.check_output([sys.executable, "-c", OVERLAPPING], env=variables).split()
    assert (during, after) == ([b"1", b"1"], before)


@pytest.mark.parametrize(
    ("api", "layer", "expected"),
    [("mkl", "intel", True), ("openblas", "openmp", True), ("openblas", "pthreads", False)],
)
def test_which_blas_keeps_its_limit_for_each_thread(api, layer, expected):
    assert blas.is_per_thread({"internal_api": api, "threading_layer": layer}) == expected
