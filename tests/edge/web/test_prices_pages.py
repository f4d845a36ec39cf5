import re
from dataclasses import replace

import pytest
from playwright.sync_api import expect

from tests.support.accounts import BILLING
from tests.support.pages import DESKTOP, PHONE, fits
from tests.support.prices import rates
from tests.support.served import serving


@pytest.fixture
def park():
    with serving() as served:
        served.plug("A1")
        yield served


def send_prices(park):
    now_s = park.daemon.hub.clock.now().site_s
    park.client.order({"action": "prices", "prices": rates(now_s, 0.2, 0.1)})


def test_a_resident_has_the_choice_only_where_there_are_prices(park, visit):
    page = visit(park.address + park.link("A1"), PHONE)
    expect(page.get_by_text("How much do you need?")).to_be_visible()
    expect(page.get_by_text("Cheap or now?")).to_be_hidden()
    send_prices(park)
    expect(page.get_by_text("A kWh costs 0.20 just now.")).to_be_visible()
    chosen = page.locator("#price [aria-pressed=true] b")
    expect(chosen).to_have_text("Cheap")
    page.get_by_role("button", name="At any price").tap()
    expect(chosen).to_have_text("Now")
    assert fits(page) and not park.space("A1")["always_now"]
    page.get_by_label("whenever I plug in").tap()
    park.live.wait_for(lambda: park.space("A1")["always_now"])


@pytest.mark.parametrize(("follows", "price"), [(True, "0.25"), (False, "0.35")])
def test_a_resident_is_shown_the_price_that_they_are_billed(visit, follows, price):
    with serving(billing=replace(BILLING, follow_prices=follows)) as park:
        send_prices(park)
        page = visit(park.address + park.link("A1"), PHONE)
        expect(page.locator("#price-now")).to_have_text(f"A kWh costs {price} EUR just now.")


def test_the_operator_sees_the_price_and_ends_a_residency(park, visit):
    send_prices(park)
    park.client.order({"action": "charge_now", "space": "A1", "always": True})
    page = visit(park.client.call("POST", "/api/session", {})["url"], DESKTOP)
    expect(page.get_by_text(re.compile(r"0\.20 a kWh, known until \d\d:\d\d"))).to_be_visible()
    page.get_by_role("button", name=re.compile("^A1")).first.click()
    expect(page.get_by_text("Now, always")).to_be_visible()
    page.once("dialog", lambda dialog: dialog.accept())
    page.locator(".resident summary").click()
    page.get_by_role("button", name="New resident").click()
    expect(page.get_by_text("A1 has a new resident")).to_be_visible()
    assert not park.space("A1")["always_now"]


def test_the_operator_is_not_told_that_a_default_due_time_was_asked_for(park, visit):
    park.plug("A2", announces=False)
    park.client.order({"action": "request", "space": "A2", "energy_kwh": 7})
    page = visit(park.client.call("POST", "/api/session", {})["url"], DESKTOP)
    page.get_by_role("button", name=re.compile("^A2")).first.click()
    expect(page.get_by_text("(the site's default)")).to_be_visible()
    park.client.order({"action": "request", "space": "A2", "due": "07:00"})
    expect(page.get_by_text("(asked for)")).to_be_visible()
