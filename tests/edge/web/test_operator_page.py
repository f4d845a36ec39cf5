import io
import re
from dataclasses import replace
from urllib.parse import urlsplit

import pytest
import zxingcpp
from PIL import Image
from playwright.sync_api import expect

from edge.model.alarms import AlarmKind
from edge.model.records import StoredValue
from edge.site.web import Web
from edge.store.gaps import GAPS
from tests.support.pages import DESKTOP, MARKUP, PHONE, barriers, fits, masters_with_markup, tab_to
from tests.support.records import finished_stay
from tests.support.served import PASSWORD, serving


@pytest.fixture(scope="module")
def park():
    with serving(name=MARKUP, masters=masters_with_markup()) as served:
        served.plug("A1", "A2", "A3", MARKUP)
        yield served


def logged_in(park):
    return park.client.call("POST", "/api/session", {})["url"]


def test_the_keyboard_alone_logs_in_steers_and_logs_out(park, visit):
    page = visit(park.address, DESKTOP)
    expect(page.get_by_text("No password is set yet")).to_be_visible()
    park.client.call("POST", "/api/password", {"password": PASSWORD})
    page.keyboard.type("wrong\n")
    expect(page.get_by_text("That is not the password.")).to_be_visible()
    page.keyboard.type(PASSWORD + "\n")
    tab_to(page, page.get_by_role("button", name="Lower the limit"))
    page.keyboard.press("Enter")
    for key in ("Control+A", "1", "6", "Enter"):
        page.keyboard.press(key)
    expect(page.get_by_text("Lowered to 16 A")).to_be_visible()
    expect(page.get_by_text("1 charging, 2 waiting")).to_be_visible()
    tab_to(page, page.get_by_role("button", name="A1:"))
    page.keyboard.press("ArrowRight")
    page.keyboard.press("Enter")
    tab_to(page, page.get_by_role("button", name="Stop", exact=True))
    page.keyboard.press("Enter")
    expect(page.get_by_role("button", name="Release")).to_be_focused()
    page.keyboard.press("Escape")
    expect(page.get_by_role("button", name="A2: stopped")).to_be_focused()
    assert park.space("A2")["state"] == "stopped"
    page.get_by_role("button", name="Log out").press("Enter")
    expect(page.get_by_label("Operator's password")).to_be_visible()


@pytest.mark.parametrize("width", [PHONE, DESKTOP])
def test_every_tab_fits_and_keeps_names_as_text(park, visit, width):
    park.daemon.hub.set_alarm(AlarmKind("test", "Mind {detail}.", "Look."), on=True, detail=MARKUP)
    page = visit(logged_in(park), width)
    expect(page.get_by_role("heading", level=1)).to_have_text(MARKUP)
    expect(page.get_by_label("Alarms", exact=True)).to_contain_text(f"Mind {MARKUP}. Look.")
    assert "login" not in page.url
    expect(page.get_by_role("region", name="Line 3").locator(".bar")).to_contain_text(MARKUP)
    expect(page.get_by_role("img", name="Load over time")).to_have_count(3)
    assert fits(page)
    page.get_by_role("toolbar").get_by_role("button", name=MARKUP).click()
    page.get_by_label("Energy, kWh").fill(str(width / 100))
    page.keyboard.press("Enter")
    expect(page.get_by_role("dialog")).to_contain_text(f"of {width / 100} kWh")
    page.keyboard.press("Escape")
    tables = {
        "Devices": "Devices",
        "History": "Stays",
        "Billing": "Energy by space",
        "Codes": "Codes",
    }
    for tab, table in tables.items():
        page.get_by_role("link", name=tab, exact=True).click()
        expect(page.get_by_role("region", name=table, exact=True)).to_contain_text(MARKUP)
        assert fits(page), tab
    assert page.locator("img[src=x]").count() == 0


def test_the_bill_downloads_and_the_printed_codes_scan(park, visit):
    page = visit(logged_in(park), DESKTOP)
    page.get_by_role("link", name="Billing").click()
    with page.expect_download() as download:
        page.get_by_role("link", name="Download CSV").click()
    assert re.fullmatch(r"energy-\d{4}-\d\d-so-far.csv", download.value.suggested_filename)
    assert len(download.value.path().read_text().splitlines()) == 13
    old = park.link("B1")
    page.get_by_role("link", name="Codes").click()
    page.once("dialog", lambda dialog: dialog.accept())
    page.get_by_role("button", name="Revoke the code of B1").click()
    expect(page.get_by_role("link", name="Open the page of B1")).not_to_have_attribute("href", old)
    page.goto(park.address + "/codes")
    page.emulate_media(media="print")
    codes = zxingcpp.read_barcodes(Image.open(io.BytesIO(page.screenshot(full_page=True))))
    links = park.client.call("GET", "/api/links")["links"]
    assert {code.text for code in codes} == {link["url"] for link in links}
    expect(page.get_by_role("heading", level=2).last).to_have_text(MARKUP)


def test_the_page_says_when_the_daemon_is_gone_and_comes_back_with_it(park, visit):
    page = visit(logged_in(park), DESKTOP)
    expect(page.get_by_role("button", name="B4: empty")).to_be_visible()
    park.close()
    expect(page.get_by_text("No connection to the controller")).to_be_visible()
    park.live.site = replace(park.live.site, web=Web(port=urlsplit(park.address).port))
    park.start()
    park.live.plug("B4")
    expect(page.get_by_role("button", name="B4: charging")).to_be_visible()
    expect(page.get_by_text("No connection to the controller")).to_be_hidden()


def test_a_bill_that_a_restored_backup_has_cut_short_says_so(park, visit):
    hub = park.daemon.hub
    now_s = hub.clock.now().site_s
    hub.store.put([StoredValue(GAPS, [[now_s - 60, now_s]])])
    page = visit(logged_in(park), DESKTOP)
    page.get_by_role("link", name="Billing").click()
    expect(page.get_by_role("note")).to_contain_text("A backup was restored")
    with page.expect_download() as download:
        page.get_by_role("link", name="Download CSV").click()
    assert download.value.suggested_filename.endswith("-with-gap.csv")
    hub.store.put([StoredValue(GAPS, None)])


def test_energy_that_is_set_aside_shows_on_the_bill_and_in_the_history(park, visit):
    hub = park.daemon.hub
    now_s = hub.clock.now().site_s
    times = {"arrival_s": now_s, "departure_s": now_s, "id": 2**50}
    hub.store.put([finished_stay(0, space="A2", doubtful_wh=30_000, **times)])
    page = visit(logged_in(park), DESKTOP)
    page.get_by_role("link", name="Billing").click()
    expect(page.get_by_role("note")).to_contain_text("Set aside and not billed: 30.0 kWh at A2.")
    page.get_by_role("link", name="History").click()
    expect(page.get_by_role("cell", name="0.0 (30.0 set aside)")).to_be_visible()


def test_the_keyboard_alone_acknowledges_an_alarm_and_tests_a_point(park, visit):
    park.daemon.hub.set_alarm(
        AlarmKind("charger_unlimited", "It takes no limit.", "Look."), on=True
    )
    page = visit(logged_in(park), DESKTOP)
    tab_to(page, page.get_by_role("button", name="Acknowledge: It takes no limit."))
    page.keyboard.press("Enter")
    expect(page.get_by_role("heading", name="1 acknowledged")).to_be_focused()
    expect(page.get_by_text("It takes no limit.")).to_be_hidden()
    assert park.client.view()["alarms"][0]["acknowledged"]
    tab_to(page, page.get_by_role("searchbox", name="Find"))
    page.keyboard.type("b2\n")
    tab_to(page, page.locator(".point-test summary"))
    page.keyboard.press("Enter")
    tab_to(page, page.get_by_role("button", name="Switch on"))
    page.keyboard.press("Enter")
    expect(page.get_by_role("dialog")).to_contain_text("It is offered 16 A, and nothing draws yet")
    park.live.plug("B2")
    expect(page.get_by_role("dialog")).to_contain_text("It drew 16.0 A")
    assert barriers(page) == []
    page.keyboard.press("Escape")
    page.get_by_role("button", name="End it").press("Enter")
    expect(page.get_by_role("region", name="Running test")).to_be_hidden()


@pytest.mark.parametrize(("width", "scheme"), [(PHONE, "dark"), (DESKTOP, "light")])
def test_no_tab_has_barriers(park, visit, width, scheme):
    for kind in ("not_saving", "page_down", "clock_jumped"):
        park.daemon.hub.set_alarm(AlarmKind(kind, "It is bad.", "Run `this`."), on=True)
    page = visit(logged_in(park), width)
    page.emulate_media(color_scheme=scheme)
    page.get_by_role("button", name="Show all", exact=True).click()
    assert barriers(page) == []
    tables = {"Devices": "Devices", "History": "Stays", "Billing": "Energy by space"}
    for tab, table in (tables | {"Firmware": "Versions", "Codes": "Codes"}).items():
        page.get_by_role("link", name=tab, exact=True).click()
        page.get_by_role("region", name=table, exact=True).wait_for()
        assert barriers(page) == [], tab
    page.get_by_role("searchbox", name="Find").fill("a3")
    expect(page.get_by_role("link", name="Open the page of")).to_have_count(1)
