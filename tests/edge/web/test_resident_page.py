import re

import pytest
from playwright.sync_api import expect

from tests.support.commuter import store_commutes
from tests.support.pages import DESKTOP, MARKUP, PHONE, barriers, fits, masters_with_markup, tab_to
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
    expect(page.get_by_text("Other cars are using all the power on this cable.")).to_be_visible()
    expect(page.get_by_text("You have not said what you need")).to_be_visible()
    energy, due = (page.get_by_role("button", name=name) for name in ("60 kWh", "07:00"))
    place = due.bounding_box()
    assert fits(page) and place["height"] >= 44 and place["y"] + place["height"] < 740
    energy.tap()
    expect(page.get_by_text("You have not said when you leave")).to_be_visible()
    assert due.bounding_box() == pytest.approx(place, abs=1)
    due.tap()
    expect(page.locator("[aria-pressed=true] b")).to_have_text(["60 kWh", "07:00"])
    assert due.bounding_box() == pytest.approx(place, abs=1)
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
    for key in ("Enter", *"12.5", "Enter"):
        page.keyboard.press(key)
    expect(other).to_contain_text("12.5 kWh")
    expect(other).to_be_focused()
    tab_to(page, page.locator("#habit summary"))
    page.keyboard.press("Enter")
    tab_to(page, page.get_by_label("Time for all days"))
    page.keyboard.type("0645A")
    tab_to(page, page.get_by_role("checkbox", name="Wednesday"))
    page.keyboard.press("Space")
    tab_to(page, page.get_by_role("button", name="Save habit"))
    page.keyboard.press("Enter")
    expect(page.locator("#habit")).to_contain_text(re.compile("Mon.Tue 06:45, Thu.Fri 06:45"))
    leave = dict.fromkeys(("mon", "tue", "thu", "fri"), "06:45")
    assert park.space("A4")["habit"] == {"energy_kwh": 12.5, "leave": leave}


def test_a_refusal_is_in_the_pages_own_words(park, visit):
    page = visit(park.address + park.link("A4"), DESKTOP)
    page.locator("#energies button").last.click()
    page.locator("#other-energies input").fill("12,500")
    page.keyboard.press("Enter")
    expect(page.locator("#notice")).to_contain_text("That number can be read in two ways.")


def test_the_page_follows_a_car_and_ends_with_its_link(park, visit):
    page = visit(park.address + park.link(MARKUP), PHONE)
    expect(page.get_by_text("No car plugged in")).to_be_visible()
    expect(page.get_by_role("heading", level=1)).to_have_text(f"Space {MARKUP}")
    park.live.plug(MARKUP)
    expect(page.locator("#state")).to_contain_text("Charging In time for")
    page.locator("#energies button").last.tap()
    page.locator("#other-energies input").clear()
    page.keyboard.type("7,5\n")
    expect(page.get_by_role("status")).to_contain_text("The amount is set.")
    assert park.space(MARKUP)["stay"]["energy_kwh"] == 7.5
    page.locator("#dues button").last.tap()
    page.locator("#other-dues input").fill("2020-01-01T07:00")
    page.keyboard.press("Enter")
    expect(page.get_by_role("status")).to_have_text(
        "That time is in the past. Choose a later time."
    )
    assert fits(page)
    park.client.call("POST", "/api/links/revoke", {"space": MARKUP})
    expect(page.get_by_text("This link no longer works")).to_be_visible()
    expect(page.get_by_text(MARKUP)).to_be_hidden()


def own(park, space):
    return park.ask("GET", "/api" + park.link(space)).json


def unfold(page, section):
    """By keyboard, as far as its first field."""
    tab_to(page, page.locator(f"#{section} summary"))
    page.keyboard.press("Enter")
    page.keyboard.press("Tab")


def type_in_turn(page, first, second):
    page.keyboard.type(first)
    page.keyboard.press("Tab")
    page.keyboard.type(f"{second}\n")


def test_what_fits_is_one_tap_away(park, visit):
    park.plug("B1", energy_kwh=15, due_after_h=1.75)
    page = visit(park.address + park.link("B1"), PHONE)
    expect(page.locator("#state")).to_contain_text(re.compile(r"Only [56](\.\d)?\skWh by"))
    assert not barriers(page)
    page.get_by_role("button", name="Ask for").tap()
    expect(page.locator("#state")).to_contain_text("In time for")
    expect(page.locator("#fit")).to_be_hidden()
    expect(page.locator("#energies button").last).to_be_focused()
    assert 5 <= park.space("B1")["stay"]["energy_kwh"] <= 1.75 * 3.68


def test_the_keyboard_sets_the_cars_size_and_a_request_in_km_before_the_car_comes(park, visit):
    page = visit(park.address + park.link("B2"), DESKTOP, "de-DE")
    unfold(page, "car")
    type_in_turn(page, "62,5", "400")
    expect(page.locator("#car summary")).to_contain_text("Akku 62,5 kWh, Reichweite 400 km")
    expect(page.locator("#car summary")).to_be_focused()
    for is_cancelled in (True, False):
        unfold(page, "next")
        page.keyboard.type("80\n")
        expect(page.locator("#next summary")).to_contain_text(re.compile("80.km bis .*07:00 Uhr"))
        assert own(park, "B2")["next_request"]["energy_kwh"] == 12.5
        if is_cancelled:
            page.keyboard.press("Enter")
            tab_to(page, page.get_by_role("button", name="Wunsch löschen"))
            page.keyboard.press("Enter")
            expect(page.locator("#next summary")).to_contain_text("vor der Ankunft")
    park.plug("B2", announces=False)
    expect(page.locator("#request [aria-pressed=true] b")).to_have_text(["80 km", "07:00"])
    page.locator("#car summary").click()
    page.get_by_label("Mengen anzeigen als").select_option("%")
    page.get_by_role("button", name="Auto speichern").click()
    expect(page.locator("#energies [aria-pressed=true] b")).to_have_text("+20 %")
    page.get_by_role("button", name="50 %").click()
    park.live.wait_for(lambda: park.space("B2")["stay"]["energy_kwh"] == 31.25)


def test_what_was_learned_becomes_the_habit_in_one_tap(park, visit):
    store_commutes(park, "C1")
    page = visit(park.address + park.link("C1"), PHONE)
    expect(page.locator("#suggested")).to_contain_text(re.compile(r"10\skWh by Mon.Fri 07:30"))
    assert fits(page) and not barriers(page)
    page.get_by_role("button", name="Use as my weekly habit").tap()
    expect(page.locator("#suggested")).to_be_hidden()
    leave = dict.fromkeys(("mon", "tue", "wed", "thu", "fri"), "07:30")
    assert park.space("C1")["habit"] == {"energy_kwh": 10, "leave": leave}


def test_a_pin_shuts_an_open_page_until_it_is_given_or_the_operator_resets_it(
    park, visit, monkeypatch
):
    monkeypatch.setattr("edge.api.password._ROUNDS", 1000)
    page, other = (visit(park.address + park.link("C2"), width) for width in (DESKTOP, PHONE))
    expect(other.get_by_text("No car plugged in")).to_be_visible()
    unfold(page, "pin")
    type_in_turn(page, "0482", "0483")
    expect(page.get_by_role("status")).to_have_text("The two PINs are not the same.")
    page.keyboard.press("Backspace")
    page.keyboard.type("2\n")
    expect(page.locator("#pin summary")).to_contain_text("It is locked with a PIN.")
    page.reload()
    expect(page.get_by_text("No car plugged in")).to_be_visible()
    expect(other.get_by_role("heading", level=1)).to_have_text("This page is locked")
    assert "C2" not in other.content() and not barriers(other)
    tab_to(other, other.get_by_label("Your PIN"))
    other.keyboard.type("1111\n")
    expect(other.get_by_role("status")).to_have_text("That PIN is wrong.")
    other.keyboard.type("0482\n")
    expect(other.get_by_text("No car plugged in")).to_be_visible()

    operator = visit(park.client.call("POST", "/api/session", {})["url"], DESKTOP)
    operator.get_by_role("button", name=re.compile("^C2")).first.click()
    operator.once("dialog", lambda dialog: dialog.accept())
    operator.get_by_role("button", name="Reset PIN").click()
    expect(page.locator("#pin summary")).to_contain_text("Anybody who scans your code")
