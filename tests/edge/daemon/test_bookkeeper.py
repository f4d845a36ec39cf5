"""Energy is priced when it flowed, in the real controller and store."""

from dataclasses import replace
from datetime import time

import pytest

from edge.api.client import Client
from edge.daemon import bookkeeper
from edge.daemon.bookkeeper import Bookkeeper
from edge.model.clock import Now
from edge.prices.spans import PriceSpan
from edge.site.billing import Billing
from edge.site.prices import Rate
from tests.support.accounts import SITE, at_s, bill, figures
from tests.support.parks import KW, START_S, fault, simulation_of, visit
from tests.support.recorded import recording, stays_of

HOUR = 3600
TERMS = Billing(price=50, follow_prices=True, decimals=3)


def charge(folder, arrival, hours, tariff=(), sent=(), faults=()):
    """Returns the simulation. An hour at a price of 1 costs KW."""
    from_s = at_s(arrival) - START_S
    one = visit(
        "A1", from_s, needs_s=hours * HOUR, leaves_s=from_s + 6 * HOUR, due_s=from_s + 6 * HOUR
    )
    simulation = simulation_of(replace(SITE, billing=TERMS, tariff=tariff), one, faults=faults)
    if sent:
        simulation.controller.prices.add_sent(sent, one.arrival_s)
    with recording(folder, simulation) as recorded:
        recorded.run(one.departure_s + 600, 300)
    return simulation


def cost_in_hours(folder, month):
    ((cost,),) = figures(bill(folder, month), "energy_cost")
    return float(cost) / KW


@pytest.mark.parametrize(
    ("arrival", "hours_at_ten"),
    [("2026-03-29T01:00", 1), ("2026-10-25T01:00", 3), ("2026-06-07T01:00", 2)],
)
def test_a_night_on_which_the_clocks_change_has_its_real_hours(tmp_path, arrival, hours_at_ten):
    charge(tmp_path, arrival, 4, (Rate(price=0), Rate(start=time(1), end=time(3), price=10)))
    assert cost_in_hours(tmp_path, arrival[:7]) == pytest.approx(10 * hours_at_ten, abs=0.02)


def test_a_negative_price_pays_and_an_hour_without_one_costs_the_flat_price(tmp_path):
    from_s = at_s("2026-01-12T18:00")
    sent = (
        PriceSpan(from_s - HOUR, from_s + HOUR, -2),
        PriceSpan(from_s + 2 * HOUR, from_s + 9 * HOUR, 7),
    )
    simulation = charge(tmp_path, "2026-01-12T18:00", 3, sent=sent)
    ((cost, unpriced_kwh),) = figures(bill(tmp_path, "2026-01"), "energy_cost", "unpriced_kwh")
    assert unpriced_kwh == pytest.approx(KW, abs=0.01)
    assert float(cost) - 50 * unpriced_kwh == pytest.approx(KW * (7 - 2), abs=0.05)
    assert stays_of(tmp_path, simulation, "A1")[0]["cost"] == cost


def test_a_month_turns_at_the_sites_midnight(tmp_path):
    charge(tmp_path, "2026-03-31T23:00", 3)
    found = [figures(bill(tmp_path, m), "stays", "energy_kwh") for m in ("2026-03", "2026-04")]
    assert found == [[(1, pytest.approx(hours * KW, abs=0.01))] for hours in (1, 2)]


@pytest.mark.parametrize("trouble", [("server_crashes", ""), ("master_dies", "main:1")])
def test_energy_that_is_heard_of_late_keeps_the_price_of_its_time(tmp_path, trouble):
    tariff = Rate(price=0), Rate(start=time(18, 20), price=100)
    faults = [fault(*trouble, at_s=880, for_s=600)]
    charge(tmp_path, "2026-01-12T18:00", 0.25, tariff, faults=faults)
    found = bill(tmp_path, "2026-01")
    assert found["energy_kwh"] == pytest.approx(KW / 4, abs=0.002)
    assert float(found["total"]) - 50 * figures(found, "unpriced_kwh")[0][0] < 0.2


def test_a_date_is_trusted_after_an_hour_and_then_from_day_to_day(monkeypatch):
    monkeypatch.setattr(bookkeeper, "is_date_confirmed", lambda: False)
    controller, stored = simulation_of(SITE).controller, {}

    def is_trusted(keeper, when, mono_s):
        stored.update(keeper.note(controller, Now(at_s(when), mono_s)))
        return stored["billing_day"].is_trusted

    keeper = Bookkeeper(SITE, stored, Now(0, 0))
    assert [is_trusted(keeper, "2026-01-31", mono_s) for mono_s in (0, HOUR)] == [False, True]
    keeper = Bookkeeper(SITE, stored, Now(0, 0))
    assert [is_trusted(keeper, when, 0) for when in ("2026-02-01", "2036-02-01")] == [True, False]


def test_the_daemon_closes_a_month_that_has_ended_while_it_was_off(inside, computer):
    def boot_at(when):
        inside.stop()
        computer.boots += 1
        computer.error_s += at_s(when) - computer.date_s()
        inside.start()

    def give(wh):
        with inside.daemon.hub.controller() as (controller, _):
            controller.spaces["A1"].stay.delivered_wh += wh
            controller.books.save(controller.spaces["A1"].stay)

    boot_at("2026-01-31T23:00")
    inside.live.plug("A1")
    inside.wait_for(lambda: "A1" in inside.stays())
    give(7000)
    boot_at("2026-02-01T07:00")
    give(3000)
    client = Client(inside.live.state_dir)
    old, new = (client.call("GET", f"/api/billing/2026-0{number}") for number in (1, 2))
    assert (old["complete"], new["complete"]) == (True, False)
    assert [one["spaces"][0]["energy_kwh"] for one in (old, new)] == pytest.approx([7, 3], abs=0.1)
