"""The page at 1,800 spaces, with the view of a simulated park where much is wrong."""

from dataclasses import replace

import pytest
from playwright.sync_api import expect

from edge.control.view import describe
from edge.site.model import Bus, Master
from hil.model.small_site import small_site
from tests.support.pages import DESKTOP, PHONE, barriers, fits, tab_to
from tests.support.parks import fault, simulation_of
from tests.support.parks import visit as car
from tests.support.served import serving

DEAD = [f"bus{n}:2" for n in range(10)] + ["bus0:3", "bus1:3"]


def large_view():
    masters = tuple(
        Master(
            bus=f"bus{n // 12}",
            address=n % 12 + 1,
            line=n % 3 + 1,
            spaces=tuple(f"P{15 * n + i + 1:04}" for i in range(15)),
        )
        for n in range(120)
    )
    buses = tuple(Bus(name=f"bus{n}", port=f"/dev/bus{n}", baudrate=921600) for n in range(10))
    site = replace(small_site(cars=40, gap=40), buses=buses, masters=masters)
    cars = [car(space) for number, space in enumerate(site.points) if number % 15 < 9]
    faults = [*(fault("master_dies", name, 2) for name in DEAD), fault("welded", "P1786", 0)]
    park = simulation_of(site, *cars, faults=faults)
    park.run_for(4.5)
    return describe(park.controller, park.timeline.now())


@pytest.fixture(scope="module")
def park():
    with serving() as served:
        view = served.client.view() | large_view()
        served.daemon.hub.view = lambda: view
        yield served


def opened(park, visit, width):
    page = visit(park.client.call("POST", "/api/session", {})["url"], width)
    expect(page.get_by_role("heading", name="13 alarms, 1 critical")).to_be_visible()
    return page


@pytest.mark.parametrize("width", [PHONE, DESKTOP])
def test_thirteen_alarms_leave_room_and_the_worst_is_in_sight(park, visit, width):
    page = opened(park, visit, width)
    alarms = page.get_by_label("Alarms", exact=True)
    expect(alarms.locator("article").first).to_contain_text("P1786 drew current while")
    assert alarms.bounding_box()["height"] < 0.3 * page.viewport_size["height"]
    assert page.evaluate("document.documentElement.scrollHeight") < 3500
    expect(page.locator(".figures")).to_contain_text("Cut off108 cars")
    page.get_by_role("button", name="Show all", exact=True).click()
    expect(alarms.locator("article")).to_have_count(13)
    page.get_by_role("link", name="Billing").click()
    alarms.get_by_role("button", name="Show P0016").click()
    expect(page.get_by_text("15 of 1800 spaces, for the alarm about bus0:2")).to_be_focused()
    found = page.get_by_role("toolbar", name="Spaces found")
    expect(found.get_by_role("button", name="offline, with a car")).to_have_count(9)
    expect(alarms.get_by_role("button", name="Show P0016")).to_contain_text("14 more, with 9 cars")
    expect(found).to_be_in_viewport()
    assert fits(page)
    assert barriers(page) == []


def test_the_keyboard_alone_finds_and_filters_spaces(park, visit):
    page = opened(park, visit, DESKTOP)
    found = page.get_by_role("toolbar", name="Spaces found").locator("button")
    tab_to(page, page.get_by_role("searchbox", name="Find"))
    page.keyboard.type("p179, BUS3:12")
    expect(found).to_have_count(25)
    page.keyboard.press("Tab")
    page.keyboard.type("Empty")
    expect(found).to_have_count(11)
    tab_to(page, page.get_by_role("button", name="Show all spaces"))
    page.keyboard.press("Enter")
    page.keyboard.type("nowhere\n")
    expect(page.get_by_text("None of 1800 spaces")).to_be_visible()
    page.keyboard.press("Control+A")
    page.keyboard.type("p1786\n")
    expect(page.get_by_role("dialog", name="Space P1786")).to_contain_text("drew current while")
