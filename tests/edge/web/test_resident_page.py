import re

import pytest
from playwright.sync_api import expect

from tests.support.pages import DESKTOP, MARKUP, PHONE, fits, masters_with_markup, tab_to
from tests.support.served import serving


@pytest.fixture(scope="module")
def park():
    with serving(masters=masters_with_markup()) as served:
        served.plug("A1", "A2")
        served.live.wait_for(lambda: len(served.live.charging()) == 2)
        served.plug("A3", "A4", announces=False)
        yield served


def test_on_a_phone_two_taps_set_energy_and_leaving_time(park, visit):
    page = visit(park.address + park.link("A3"), PHONE)
    expect(page.get_by_text("Its line is carrying all the cars it can.")).to_be_visible()
    expect(page.get_by_text("these are guesses")).to_be_visible()
    energy, due = (page.get_by_role("button", name=name) for name in ("60 kWh", "07:00"))
    place = due.bounding_box()
    assert fits(page) and place["height"] >= 44 and place["y"] + place["height"] < 740
    energy.tap()
    expect(page.get_by_text(re.compile("late for"))).to_be_visible()
    assert due.bounding_box() == place
    due.tap()
    expect(page.locator("[aria-pressed=true] b")).to_have_text(["60 kWh", "07:00"])
    stay = park.space("A3")["stay"]
    assert (stay["energy_kwh"], stay["due"][11:16]) == (60, "07:00")
    headline = page.locator("#headline").inner_text
    park.live.wait_for(
        lambda: headline() == f"Ready by {park.space('A3')['promised_finish'][11:16]}"
    )


def test_the_keyboard_alone_sets_any_amount_and_a_habit(park, visit):
    page = visit(park.address + park.link("A4"), DESKTOP)
    other = page.locator("#energies button").last
    tab_to(page, other)
    for key in ("Enter", "Control+A", *"12.5", "Enter"):
        page.keyboard.press(key)
    expect(other).to_contain_text("12.5 kWh")
    expect(other).to_be_focused()
    tab_to(page, page.locator("summary"))
    page.keyboard.press("Enter")
    tab_to(page, page.get_by_label("Time for all days"))
    page.keyboard.type("0645A")
    tab_to(page, page.get_by_role("checkbox", name="Wednesday"))
    page.keyboard.press("Space")
    tab_to(page, page.get_by_role("button", name="Save habit"))
    page.keyboard.press("Enter")
    expect(page.locator("summary")).to_contain_text(re.compile("Mon.Tue 06:45, Thu.Fri 06:45"))
    leave = dict.fromkeys(("mon", "tue", "thu", "fri"), "06:45")
    assert park.space("A4")["habit"] == {"energy_kwh": 12.5, "leave": leave}


def test_a_refusal_is_in_the_pages_own_words(park, visit):
    page = visit(park.address + park.link("A4"), DESKTOP)
    page.locator("#energies button").last.click()
    page.locator("#other-energy input").fill("12,500")
    page.keyboard.press("Enter")
    expect(page.locator("#notice")).to_have_text(re.compile(r"^Energy in kWh: .* write 12\.5\.$"))


def test_the_page_follows_a_car_and_ends_with_its_link(park, visit):
    page = visit(park.address + park.link(MARKUP), PHONE)
    expect(page.get_by_text("No car plugged in")).to_be_visible()
    expect(page.get_by_role("heading", level=1)).to_have_text(f"Space {MARKUP}")
    park.live.plug(MARKUP)
    expect(page.locator("#state")).to_contain_text("Charging In time for")
    page.locator("#energies button").last.tap()
    page.locator("#other-energy input").clear()
    page.keyboard.type("7,5\n")
    expect(page.get_by_role("status")).to_contain_text("down for 7,5 kWh")
    assert park.space(MARKUP)["stay"]["energy_kwh"] == 7.5
    page.locator("#dues button").last.tap()
    page.get_by_label("Leaving", exact=True).fill("2020-01-01T07:00")
    page.keyboard.press("Enter")
    expect(page.get_by_role("status")).to_contain_text("07:00 on 1 January 2020 is in the past")
    assert fits(page)
    park.client.call("POST", "/api/links/revoke", {"space": MARKUP})
    expect(page.get_by_text("This link no longer works")).to_be_visible()
    expect(page.get_by_text(MARKUP)).to_be_hidden()
