"""What the page says, in each language, of situations that are played in virtual time."""

import re
from dataclasses import replace

import pytest
from playwright.sync_api import expect

from edge.planning.policies import make_policy
from hil.model.habits import Habits
from hil.model.small_site import small_site
from hil.simulation.simulator import Simulation
from tests.support import parks
from tests.support.commuter import store_commutes
from tests.support.own_view import own_view
from tests.support.pages import DESKTOP, PHONE, barriers, fits, tab_to
from tests.support.parks import KW, START_S, order
from tests.support.served import serving
from tests.support.words import WORDS, vocabulary

HOUR_S = 3600
# The page's stream comes from the test. All else comes from the daemon.
OWN_STREAM = """
const realFetch = fetch;
window.fetch = async (path, options) => {
  if (!path.endsWith("/events")) return realFetch(path, options);
  const start = (stream) => (window.feed = (view) =>
    stream.enqueue(new TextEncoder().encode(`data: ${JSON.stringify(view)}\\n\\n`)));
  return new Response(new ReadableStream({ start }));
};
"""
ALL_TEXT = """() => {
  const texts = [document.title];
  const nodes = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
  while (nodes.nextNode())
    if (!nodes.currentNode.parentElement.closest("nav, noscript"))
      texts.push(nodes.currentNode.data);
  for (const one of document.querySelectorAll("[aria-label]")) texts.push(one.ariaLabel);
  return texts.join(" ");
}"""
DAYS_AND_UNITS = {
    "es": "hoy mañana ayer lunes martes miércoles jueves viernes sábado domingo "
    "lun mar mié jue vie sáb dom h min",
    "de": "heute morgen gestern montag dienstag mittwoch donnerstag freitag samstag sonntag "
    "mo di mi do fr sa so std min",
    "nb": "i dag morgen går mandag tirsdag onsdag torsdag fredag lørdag søndag "
    "man tir ons tor fre lør søn t min",
}
MONTHS = {
    "es": "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre "
    "diciembre ene feb mar abr may jun jul ago sept oct nov dic",
    "de": "januar februar märz april mai juni juli august september oktober november dezember "
    "jan feb apr aug sept okt nov dez",
    "nb": "januar februar mars april mai juni juli august september oktober november desember "
    "jan feb mar apr jun jul aug sep okt nov des",
}


@pytest.fixture(scope="module")
def park():
    with serving() as served:
        store_commutes(served, "A1")
        yield served


@pytest.fixture
def page_of(park, visit):
    def open_page(view, locale="en-GB"):
        page = visit(park.address + park.link("A1"), PHONE, locale, OWN_STREAM)
        show(page, view)
        return page

    return open_page


def show(page, view):
    page.evaluate(
        """async (view) => {
          const pause = () => new Promise((resolve) => setTimeout(resolve, 5));
          while (!window.feed) await pause();
          feed(view);
          await pause();
        }""",
        view,
    )


def played(*visits, for_s=30):
    site = small_site()
    simulation = Simulation(site, visits, make_policy("fcfs", site.planner))
    simulation.run(visits[0].arrival_s + for_s)
    return simulation


@pytest.fixture(scope="module")
def too_much():
    """At 19:15 a driver asks for 15 kWh by 21:00."""
    car = parks.visit("A1", 1.25 * HOUR_S, needs_s=15 / KW * HOUR_S, due_s=3 * HOUR_S)
    return own_view(played(car), "A1")


def test_a_car_that_has_had_more_than_is_then_asked_for_is_not_late(page_of):
    simulation = played(parks.visit("A1", needs_s=9 * HOUR_S), for_s=7.7 / KW * HOUR_S)
    order(simulation, "request", space="A1", energy_kwh=5, due="20:30")
    simulation.run_for(5)
    page = page_of(own_view(simulation, "A1"))
    expect(page.locator("#headline")).to_have_text("Charged as you asked")
    expect(page.locator("#delivered")).to_have_text("Asked for: 5 kWh · Charged: 7.7 kWh")
    expect(page.locator("#status")).not_to_contain_text(re.compile("late|Only|Ready by"))
    expect(page.locator("#fit")).to_be_hidden()


def test_on_friday_a_working_weeks_habit_names_monday(page_of):
    friday_s = 4 * 24 * HOUR_S
    car = parks.visit("A1", friday_s + 60, announces=False)
    simulation = played(parks.visit("B1", friday_s), car)
    order(simulation, "habit", space="A1", energy_kwh=50, leave={"mon-fri": "07:00"})
    simulation.run_for(60)
    page = page_of(own_view(simulation, "A1"))
    expect(page.locator("#state")).to_contain_text("In time for 07:00 Monday")
    expect(page.locator("#status h2")).to_have_text(re.compile(r"Ready by 07:\d\d tomorrow"))


def test_a_request_that_does_not_fit_is_told_how_much_does(page_of, too_much):
    assert 5 <= too_much["fits_kwh"] <= 1.75 * KW
    page = page_of(too_much | {"fits_kwh": 6.38})
    expect(page.locator("#state")).to_contain_text("Only 6.3 kWh by 21:00")
    expect(page.locator("#fit")).to_contain_text("15 kWh is not possible by 21:00, but 6.3 kWh is")
    expect(page.get_by_role("button", name="Ask for 6.3 kWh")).to_be_visible()
    expect(page.locator("#slip")).to_be_empty()
    show(page, too_much | {"fits_kwh": 0})
    expect(page.locator("#state")).to_contain_text("Too late for 21:00")
    expect(page.get_by_role("button", name="Ask for")).to_be_hidden()


def test_a_slip_is_said_in_a_live_region_that_was_there_before(page_of):
    simulation = played(parks.visit("A1", needs_s=2 * HOUR_S, due_s=3 * HOUR_S))
    memo = {}
    page = page_of(own_view(simulation, "A1", memo))
    expect(page.locator("#state")).to_contain_text("In time for 21:00")
    region = page.locator("#status").get_by_role("alert").element_handle()
    order(simulation, "limit", limit_a=0, until="20:00")
    simulation.run_for(30)
    show(page, own_view(simulation, "A1", memo))
    expect(page.locator("#state")).to_contain_text("Only")
    words = "The plan has changed. Your car will no longer be ready by 21:00."
    assert region.inner_text() == words


def test_a_car_that_will_not_wake_is_never_told_when_it_is_ready(page_of):
    car = parks.visit("A1", needs_s=600, due_s=HOUR_S)
    car = replace(car, habits=Habits(start_delay_s=9 * HOUR_S))
    simulation = played(car, parks.visit("A2"), parks.visit("A3"), for_s=400)
    views = {}
    while simulation.timeline.site_s < START_S + HOUR_S:
        view = own_view(simulation, "A1")
        views[view["state"], bool(view["promised_finish"])] = view
        simulation.run(simulation.timeline.site_s + 120)
    # It is queued once more shortly before it would have to start, and then has a promise.
    assert {has_promise for _, has_promise in views} == {False, True}
    page = page_of(view)
    for view in views.values():
        show(page, view)
        expect(page.locator("#headline")).to_have_text("Your car is not charging")
        expect(page.locator("#state")).to_have_text("Not charging")


def test_a_leaving_time_that_nobody_gave_is_shown_as_a_guess(page_of):
    simulation = played(parks.visit("A1", announces=False))
    order(simulation, "request", space="A1", energy_kwh=60)
    page = page_of(own_view(simulation, "A1"))
    expect(page.locator("#assumed")).to_contain_text("You have not said when you leave. We assume")
    expect(page.locator("#request [aria-pressed=true] b")).to_have_text(["60 kWh"])
    expect(page.locator("#state")).to_have_text("Charging")


@pytest.mark.parametrize(
    ("locale", "language", "amount", "hours"),
    [
        ("es-ES", "es", "6,3", "1 h 22 min"),
        ("es-MX", "es", "6.3", "1 h 22 min"),
        ("de-AT", "de", "6,3", "1 Std. 22 Min."),
        ("no", "nb", "6,3", "1 t 22 min"),
        ("nn-NO", "nb", "6,3", "1 t 22 min"),
        ("fr-FR", "en", "6.3", "1 hr 22 min"),
    ],
)
def test_the_page_follows_the_phone(page_of, too_much, locale, language, amount, hours):
    page = page_of(too_much | {"fits_kwh": 6.38}, locale=locale)
    expect(page.locator("html")).to_have_attribute("lang", language)
    expect(page.locator("#state")).to_contain_text(f"{amount} kWh")
    expect(page.locator("#energies small").first).to_have_text(hours)
    expect(page.get_by_text(WORDS[language]["page.translation"])).to_be_visible()


def test_another_language_is_chosen_by_keyboard_and_kept(park, visit):
    address = park.address + park.link("A2")
    page = visit(address, PHONE, "de-DE")
    tab_to(page, page.get_by_role("link", name="Norsk"))
    page.keyboard.press("Enter")
    expect(page.get_by_role("heading", level=1)).to_have_text("Plass A2")
    for query in ("", "?lang=constructor"):
        page.goto(address + query)
        expect(page.locator("nav [aria-current]")).to_have_text("Norsk")
    page.get_by_role("link", name="Deutsch").tap()
    expect(page.get_by_role("heading", level=1)).to_have_text("Stellplatz A2")


def situations(view):
    """Every state and reason. The last has as much on the page as can be."""
    prices = {"price": 0.215, "currency": "€"}
    unplanned = view | {"promised_finish": None, "in_time": None, "prices": {"price": None}}
    for key in WORDS["en"]:
        kind, _, name = key.partition(".")
        if kind == "state":
            yield unplanned | {"state": name}
        elif kind == "reason":
            yield view | {"state": "waiting", "waiting_for": name, "cars_ahead": 2}
    yield unplanned | {"state": "stopped", "stopped_for": "overdraw"}
    yield view | {"stay": view["stay"] | {"delivered_kwh": 20}}
    yield view | {"stay": view["stay"] | {"source": "default"}, "has_announced_due": False}
    yield view | {"habit": {"energy_kwh": 9, "leave": {"mon": "07:00", "tue": "07:00"}}}
    yield view | {"fits_kwh": 0, "has_pin": True}
    yield view | {
        "has_slipped": True,
        "prices": prices,
        "next_request": {"energy_kwh": 9, "due": "2026-01-15T07:00:00+01:00"},
        "car_size": {"battery_kwh": 60, "range_km": 400, "unit": "km"},
    }


@pytest.mark.parametrize("language", WORDS)
def test_every_situation_fits_has_no_barrier_and_is_in_one_language(page_of, too_much, language):
    page, texts = page_of(too_much, language), []
    for view in situations(too_much):
        show(page, view)
        texts.append(page.evaluate(ALL_TEXT))
        assert fits(page)
    expect(page.locator("#suggested")).to_be_visible()
    page.evaluate("document.querySelectorAll('details').forEach((one) => (one.open = true))")
    # The daemon's own space has no car, and these forms are empty.
    for target, code in (("#dues button", "no_car"), ("#pin .primary", "bad_pin")):
        page.locator(target).first.press("Enter")
        start = WORDS[language][f"refusal.{code}"].partition("{")[0].strip()
        expect(page.get_by_role("status")).to_contain_text(start)
        texts.append(page.evaluate(ALL_TEXT))
    for width in (PHONE, DESKTOP):
        page.set_viewport_size({"width": width, "height": 740})
        assert fits(page) and not barriers(page)
    if language != "en":
        known = " ".join([*WORDS[language].values(), DAYS_AND_UNITS[language], MONTHS[language]])
        assert not vocabulary(" ".join(texts)) - vocabulary(f"{known} a1 test")
