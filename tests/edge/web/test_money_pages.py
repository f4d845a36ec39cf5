import re

import pytest
from playwright.sync_api import expect

from tests.support.month import NAME, after_a_month
from tests.support.pages import DESKTOP, PHONE, barriers, fits, tab_to
from tests.support.words import WORDS


@pytest.fixture(scope="module")
def park():
    with after_a_month() as served:
        yield served


def logged_in(park):
    return park.client.call("POST", "/api/session", {})["url"]


@pytest.mark.parametrize(
    ("language", "width", "cost"),
    [
        ("en", DESKTOP, "2.63"),
        ("es", PHONE, "2,63"),
        ("de", PHONE, "2,63"),
        ("nb", DESKTOP, "2,63"),
    ],
)
def test_a_resident_reads_costs_the_answer_and_a_statement(park, visit, language, width, cost):
    page, words = visit(park.address + park.link("A1"), width, language), WORDS[language]
    expect(page.locator("#costs")).to_contain_text(
        re.compile(rf"{words['costs.last_stay']}.*{cost}\sEUR")
    )
    expect(page.locator("#costs")).to_contain_text(words["costs.this_month"])
    for fold in ("stays", "statements"):
        tab_to(page, page.locator(f"#{fold} summary"))
        page.keyboard.press("Enter")
    expect(page.locator("#stays li").first).to_contain_text(words["why.stopped"].split("}")[1])
    assert fits(page) and barriers(page) == []
    tab_to(page, page.locator("#statements a").last)
    page.keyboard.press("Enter")
    expect(page.get_by_role("heading")).to_have_text(words["statement.title"])
    expect(page.get_by_role("definition").first).to_have_text(NAME)
    assert fits(page) and barriers(page) == []


def test_each_statement_prints_on_one_sheet(park, visit):
    page = visit(logged_in(park), DESKTOP)
    page.get_by_role("link", name="Billing").wait_for()
    page.goto(f"{park.address}/statements?month={park.month}&lang=de")
    for paper in ("A4", "Letter"):
        assert len(re.findall(rb"/Type /Page\b", page.pdf(format=paper))) == 12


@pytest.mark.parametrize("width", [PHONE, DESKTOP])
def test_the_operator_bills_any_dates_and_asks_why(park, visit, width):
    page = visit(logged_in(park), width)
    page.get_by_role("link", name="Billing").press("Enter")
    page.get_by_label("Month").select_option(park.month)
    expect(page.get_by_text("This is closed")).to_be_visible()
    expect(page.get_by_role("cell", name=NAME, exact=True)).to_be_visible()
    page.get_by_label("Month").select_option("")
    page.get_by_label("From", exact=True).fill(f"{park.month}-01")
    page.get_by_label("To", exact=True).fill(f"{park.month}-02")
    expect(page.get_by_role("row").nth(1)).to_contain_text(re.compile(r"15\.0005\.\d\d4\.500\.75"))
    assert fits(page) and barriers(page) == []
    tab_to(page, page.get_by_role("link", name="Download the bill"))
    with page.expect_download() as download:
        page.keyboard.press("Enter")
    assert download.value.suggested_filename == f"bill-{park.month}-01-to-{park.month}-02.csv"
    page.get_by_role("link", name="History").press("Enter")
    tab_to(page, page.get_by_role("button", name="Why, for A1").first)
    page.keyboard.press("Enter")
    expect(page.get_by_role("dialog")).to_contain_text("for 8 h the operator had stopped")
    expect(page.get_by_role("region", name="Timeline")).to_contain_text("12:00Stopped: operator")
    assert fits(page) and barriers(page) == []


def test_the_keyboard_alone_hands_a_space_over_and_erases(park, visit):
    old = visit(park.address + park.link("B1"), PHONE)
    old.locator("#costs").wait_for()
    page = visit(logged_in(park), PHONE)
    page.on("dialog", lambda dialog: dialog.accept())
    page.get_by_role("button", name="B1: empty").press("Enter")
    tab_to(page, page.locator(".resident summary"))
    page.keyboard.press("Enter")
    tab_to(page, page.get_by_label("Name for statements"))
    page.keyboard.type("Flat 4B")
    tab_to(page, page.get_by_role("button", name="New resident"))
    page.keyboard.press("Enter")
    expect(page.get_by_role("link", name="Print the new code")).to_have_attribute(
        "href", "/codes?space=B1"
    )
    expect(old.get_by_role("heading", level=1)).to_have_text(WORDS["en"]["revoked.title"])
    tab_to(page, page.get_by_role("button", name="Erase former residents"))
    page.keyboard.press("Enter")
    expect(page.get_by_role("dialog")).to_contain_text("It cannot reach copies made by hand")
    assert fits(page) and barriers(page) == []
    bill = park.client.call("GET", f"/api/bill?month={park.client.view()['time'][:7]}")
    assert "Flat 4B" in [row["name"] for row in bill["residents"]]
