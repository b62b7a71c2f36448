import os
import subprocess
import sys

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
