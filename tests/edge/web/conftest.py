import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from hil.realtime.live import PATIENCE_S

expect.set_options(timeout=PATIENCE_S * 1000)


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium")
    assert program, "these tests need chromium on the PATH"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def visit(browser):
    """Opens an address in a fresh browser, in another time zone than the site's.

    The test fails if a script throws, or if a page reaches for anything but its own daemon.
    """
    contexts, faults = [], []

    def open_page(url, width, locale="en-US", script=None):
        """`script` runs before the page's own."""
        is_phone = width < 500
        context = browser.new_context(
            viewport={"width": width, "height": 740},
            is_mobile=is_phone,
            has_touch=is_phone,
            timezone_id="America/Denver",
            locale=locale,
        )
        if script:
            context.add_init_script(script)
        contexts.append(context)
        context.set_default_timeout(PATIENCE_S * 1000)
        page, origin = context.new_page(), "/".join(url.split("/")[:3])
        page.on("pageerror", faults.append)
        page.on("request", lambda one: one.url.startswith(origin) or faults.append(one.url))
        # The stream catches what a script throws while drawing, and warns of it.
        page.on("console", lambda one: _is_fault(one) and faults.append(one.text))
        page.goto(url)
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert not faults


def _is_fault(message):
    is_network = any(word in message.text.lower() for word in ("failed to", "network error"))
    return message.type in ("warning", "error") and not is_network
