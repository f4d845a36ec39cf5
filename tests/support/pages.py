"""What the tests of both pages need."""

from dataclasses import replace

from axe_playwright_python.sync_playwright import Axe

from hil.realtime.live import live_site

PHONE, DESKTOP = 360, 1280
# As hostile as the site file lets a name be.
MARKUP = '<img src=x onerror="alert(1)">&amp;'


def masters_with_markup():
    """Those of `live_site`, with MARKUP in place of C4."""
    *others, last = live_site().masters
    return (*others, replace(last, spaces=(*last.spaces[:-1], MARKUP)))


def tab_to(page, target):
    """Presses Tab until the target has the focus, which must then be visible."""
    target.wait_for()
    for _ in range(40):
        page.keyboard.press("Tab")
        if target.evaluate("element => element === document.activeElement"):
            assert target.evaluate("element => getComputedStyle(element).outlineStyle") != "none"
            return
    raise AssertionError(f"Tab does not reach {target}")


def fits(page):
    """Whether there is no need to scroll sideways."""
    return page.evaluate("document.documentElement.scrollWidth") <= page.viewport_size["width"]


def barriers(page):
    """What axe-core finds in the way of people with disabilities."""
    violations = Axe().run(page).response["violations"]
    return [(one["id"], [node["html"] for node in one["nodes"][:3]]) for one in violations]
