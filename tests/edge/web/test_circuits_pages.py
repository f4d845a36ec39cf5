"""Both pages on a site with circuits and points of every kind."""

import pytest
from playwright.sync_api import expect

from tests.support.mixed import METER
from tests.support.pages import DESKTOP, MARKUP, PHONE, fits
from tests.support.served import serving
from tests.support.sub_boards import OVERDRAWS, board_keys, plug


@pytest.fixture(scope="module")
def park():
    with serving(meter=METER, **board_keys(MARKUP)) as served:
        served.live.plug("A1", "W1")
        plug(served.live, "W4", phases=1, max_a=10)
        served.live.wait_for(lambda: served.space("W1")["current_a"] == 16)
        # Or the two would take turns at the cellar's amperes.
        served.client.order({"action": "priority", "space": "W1"})
        served.live.plug("W2")
        yield served


def operator(park, visit, width):
    return visit(park.client.call("POST", "/api/session", {})["url"], width)


@pytest.mark.parametrize("width", [PHONE, DESKTOP])
def test_the_operator_sees_circuits_offers_and_currents(park, visit, width):
    page = operator(park, visit, width)
    expect(page.locator(".figures dd")).to_contain_text(["3 cars", "1 car", "", "17 kW", "16 A"])
    several = page.get_by_role("region", name="Spaces on several lines")
    expect(several.get_by_role("button")).to_have_text(["W1", "W2", "W3", "W4"])
    expect(page.get_by_role("region", name="Line 1").get_by_role("button")).to_have_count(2)
    expect(page.get_by_role("button", name="W1: charging, 3\u00d716 of 16 A")).to_be_visible()
    cellar = page.get_by_role("group", name=f"Circuit {MARKUP}")
    expect(cellar).to_contain_text(f"{MARKUP} under garage; 1 charging, 1 waiting")
    expect(cellar.get_by_role("listitem")).to_contain_text(["16 of 20 A"] * 3)
    assert fits(page) and page.locator("img[src=x]").count() == 0
    page.get_by_role("button", name="W4:").click()
    for words in ("Lines 2, 3, 1; 6 to 16 A", "Circuitannex", "2.3 kW: 10 A on line 2"):
        expect(page.get_by_role("dialog")).to_contain_text(words)
    page.keyboard.press("Escape")
    page.get_by_role("link", name="Devices").click()
    expect(page.get_by_role("row", name="main:12")).to_contain_text("2, 3, 1")
    expect(page.get_by_role("region", name="The supply by line")).to_contain_text("cars, A")


@pytest.mark.parametrize(
    ("space", "words"),
    [
        ("W1", "Your car takes 11 kW, all that this point gives."),
        ("W4", "Your car takes 2.3 kW; this point gives up to 11 kW."),
        ("W2", "Other cars are using all the power in this part of the car park."),
        ("B2", "This point gives up to 2.3 kW."),
    ],
)
def test_a_resident_sees_their_own_point_and_car(park, visit, space, words):
    page = visit(park.address + park.link(space), PHONE)
    expect(page.get_by_text(words)).to_be_visible()
    assert fits(page)


def test_charging_times_go_by_what_the_car_takes(park, visit):
    page = visit(park.address + park.link("A1"), PHONE)
    expect(page.get_by_role("button", name="10 kWh")).to_contain_text("2 hr 43 min")


def test_a_car_that_overdraws_is_explained_and_can_be_released(park, visit):
    plug(park.live, "B1", habits=OVERDRAWS)
    resident = visit(park.address + park.link("B1"), PHONE)
    expect(resident.get_by_text("Your car took more current than")).to_be_visible()
    expect(resident.get_by_text("The operator has stopped")).to_be_hidden()
    page = operator(park, visit, DESKTOP)
    page.get_by_role("button", name="B1: stopped for overdraw").click()
    expect(page.get_by_role("dialog")).to_contain_text("drew more than it was offered")
    page.get_by_role("button", name="Release").click()
    expect(page.get_by_role("button", name="Stop", exact=True)).to_be_visible()
