"""What is left undone at chargers, and what must still be done on time."""

from dataclasses import replace

from edge.safety.draw import RISE_S
from edge.safety.overdraw import STOP_AFTER_S
from hil.model.habits import Habits
from tests.support.chargers import booked_a, car, charger_site, drawn_a, park_of, sent_to, until
from tests.support.parks import START_S, alarm_kinds, order


def calls_of(owner, name):
    calls, method = [], getattr(owner, name)
    setattr(owner, name, lambda *given: (calls.append(given), method(*given))[1])
    return calls


def test_with_no_news_and_no_timer_the_guard_decides_seldom_but_goes_on():
    park = until(park_of(charger_site(lease_s=600), car("A")), 100)
    decisions = calls_of(park.controller.guard, "decide")
    until(park, 200)
    assert 8 <= len(decisions) <= 11


def test_an_overdraw_is_timed_to_the_second_though_nothing_is_reported():
    greedy = replace(car("A"), habits=Habits(overdraw_a=5))
    park = park_of(charger_site({"max_current_a": 10}, limit_a=32), greedy)
    while not park.controller.entries["A"].is_out_of_hand:
        park.turn()
    until(park, park.timeline.site_s - START_S + STOP_AFTER_S + 2)
    assert drawn_a(park) == (0,) and "overdraw" in alarm_kinds(park)


def test_a_car_below_its_offer_is_taken_to_have_answered_with_no_further_sample():
    park = until(park_of(charger_site(), replace(car("A"), max_a=10)), 3)
    draw = park.controller.entries["A"].draw
    assert draw.is_rising
    until(park, 3 + RISE_S + 1)
    assert not draw.is_rising and draw.answered_a == 16


def test_an_offer_to_a_full_car_costs_one_sample_and_no_plan():
    park = until(park_of(charger_site(lease_s=600), car("A", kwh=0.1), car("B", 200)), 400)
    assert booked_a(park) == (0, 16)
    order(park, "stop", space="B")
    calls, plans = sent_to(park, "CA"), calls_of(park.controller, "follow")
    until(park, 410)
    assert booked_a(park) == (6, 0)
    assert [action for action, _ in calls] == ["SetChargingProfile", "TriggerMessage"]
    assert len(plans) <= 1


def test_a_silent_car_that_has_had_a_charge_is_tried_but_seldom():
    def tries_in_five_hours(first):
        park = until(park_of(charger_site(lease_s=600), first, car("B", 2000, kwh=60)), 20_000)
        return sum(flow.space == "B" and flow.offer_a < 16 for flow in park.flows())

    announced = replace(car("A", kwh=15), energy_kwh=1.5)
    silent = replace(announced, announced_kwh=None, announced_due_s=None)
    assert 2 <= tries_in_five_hours(silent) <= 5
    assert tries_in_five_hours(announced) >= 10
