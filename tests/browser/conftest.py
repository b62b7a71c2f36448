import os

import pytest

from benchmarks import driver

pytest.register_assert_rewrite("tests.browser.helpers")


def pytest_collection_modifyitems(items):
    """The slow ones go first, so that the quick ones can fill the gaps at the end."""
    items.sort(key=lambda item: "visitor" not in getattr(item, "fixturenames", ()))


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


@pytest.fixture(scope="session")
def window(browser):
    context = browser.new_context(viewport={"width": 1440, "height": 900}, reduced_motion="reduce")
    context.set_default_timeout(driver.PATIENCE_MS)
    return context


@pytest.fixture
def visitor(window):
    """Opens pages. Each must end with no traceback, no script error and no request to another host.

    Every load is a new visitor. Tests pass their first tab on, as its compiled scripts halve the time of a load.
    """
    pages, faults = [], []
    local = ("http://127.0.0.1:", "blob:", "data:", "file:")
    listeners = {
        "pageerror": lambda error: faults.append(error),
        "request": lambda request: request.url.startswith(local) or faults.append(request.url),
    }

    def open_page(address):
        pages.append(page := window.pages[0] if window.pages and not pages else window.new_page())
        for event, listener in listeners.items():
            page.on(event, listener)
        if address.startswith("file:"):
            page.goto(address)
        else:
            driver.visit(page, address)
        return page

    yield open_page
    window.set_offline(False)
    for page in pages:
        faults += page.get_by_test_id("stException").all_inner_texts()
        for event, listener in listeners.items():
            page.remove_listener(event, listener)
    for page in pages[1:]:
        page.close()
    assert faults == []
