import gc

import pytest

pytest.register_assert_rewrite("tests.pages.visit")


@pytest.fixture(scope="session", autouse=True)
def libraries_set_aside():
    """As `calr app` does. Streamlit collects garbage after every run, and would otherwise walk them each time."""
    gc.freeze()
