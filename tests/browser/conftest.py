import os

import pytest

from benchmarks import driver


@pytest.fixture(scope="session")
def browser():
    if driver.CHROMIUM is None:
        reason = "No Chromium on PATH, so the browser tests cannot run."
        (pytest.fail if os.environ.get("CALR_REQUIRE_BROWSER") else pytest.skip)(reason)
    with driver.chromium() as browser:
        yield browser


@pytest.fixture(scope="session")
def app(browser):
    with driver.served() as address:
        yield address


@pytest.fixture
def visitor(browser):
    """Opens pages. Each must end with no traceback, no script error and no request to another host."""
    pages, faults = [], []

    def open_page(address):
        pages.append(page := driver.new_visitor(browser))
        page.on("pageerror", lambda error: faults.append(error))
        local = ("http://127.0.0.1:", "blob:", "data:", "file:")
        page.on("request", lambda request: request.url.startswith(local) or faults.append(request.url))
        if address.startswith("file:"):
            page.goto(address)
        else:
            driver.visit(page, address)
        return page

    yield open_page
    for page in pages:
        faults += page.get_by_test_id("stException").all_inner_texts()
        page.close()
    assert faults == []
