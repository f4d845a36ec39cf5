from datetime import datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edge.control.orders import apply_order
from edge.errors import InputError
from hil.model.small_site import small_site
from tests.support.parks import fault, flowing, order, seen, simulation_of, visit


def running(*visits, **more):
    park = simulation_of(small_site(), *visits, **more)
    park.run_for(3)
    return park


def test_a_car_with_no_request_gets_the_defaults():
    stay = seen(running(visit("A1", announces=False)), "A1")["stay"]
    assert (stay["energy_kwh"], stay["due"][11:16], stay["source"]) == (15, "04:00", "default")


def test_a_request_outlives_a_restart_and_the_older_one_at_the_point():
    park = running(visit("A1"), faults=[fault("server_crashes", at_s=5, for_s=1)])
    order(park, "request", space="A1", energy_kwh=22.5, due="7:30")
    park.run_for(8)
    stay = seen(park, "A1")["stay"]
    assert (stay["energy_kwh"], stay["due"]) == (22.5, "2026-01-13T07:30:00+01:00")


@pytest.mark.parametrize(
    ("due", "expected"),
    [
        ("2026-01-12 20.45", "12T20:45"),
        ("07:30:00", "13T07:30"),
        ("24:00", "13T00:00"),
        ("2026-01-13 7:30", "13T07:30"),
        ("18:00", "13T18:00"),
    ],
)
def test_a_request_as_people_type_it(due, expected):
    park = running(visit("A1"))
    order(park, "request", space="a1", energy_kwh="7,5", due=due)
    stay = seen(park, "A1")["stay"]
    assert (stay["energy_kwh"], stay["due"]) == (7.5, f"2026-01-{expected}:00+01:00")


def test_a_habit_as_people_type_it():
    park = running()
    leave = {"Tuesday": "6.45", "Mon-Wed": "07:30:00", "sat": "24:00"}
    order(park, "habit", space="a1", energy_kwh="9 kWh", leave=leave)
    leave = {"mon": "07:30", "tue": "06:45", "wed": "07:30", "sun": "00:00"}
    assert seen(park, "A1")["habit"] == {"energy_kwh": 9, "leave": leave}


def test_a_time_in_the_hour_that_comes_twice():
    park = running()
    second_0210_s = datetime.fromisoformat("2026-10-25T02:10+01:00").timestamp()
    now = park.timeline.now()._replace(site_s=second_0210_s)
    outcome = apply_order(park.controller, {"action": "limit", "limit_a": 0, "until": "02:30"}, now)
    assert outcome.endswith("until 2026-10-25T02:30:00+01:00")


def test_an_order_that_is_repeated_just_after_its_time_does_not_last_another_day():
    park = running(visit("A1"))
    orders = {
        "limit": {"limit_a": 16, "until": "18:01"},
        "request": {"space": "A1", "due": "18:01"},
    }
    for action, fields in orders.items():
        order(park, action, **fields)
    park.run_for(65)
    for action, fields in orders.items():
        with pytest.raises(InputError, match="18:01 today is in the past; if you mean 18:01 on 13"):
            order(park, action, **fields)
    assert park.controller.limits_a[0] == 32
    assert seen(park, "A1")["stay"]["due"] == "2026-01-12T18:01:00+01:00"
    order(park, "limit", limit_a=16, until="tomorrow 18:01")
    park.step()
    assert park.controller.limits_a[0] == 16


def test_a_habit_applies_at_the_next_plug_in():
    park = running(visit("B1"), visit("A1", 8, announces=False))
    order(park, "habit", space="A1", energy_kwh=9, leave={"mon": "18:10", "wed": "06:45"})
    park.run_for(1)
    park.start_server()
    park.run_for(6)
    stay = seen(park, "A1")["stay"]
    assert (stay["energy_kwh"], stay["due"]) == (9, "2026-01-14T06:45:00+01:00")


def test_stop_holds_until_release():
    park = running(visit("A1"))
    order(park, "stop", space="A1")
    park.run_for(1)
    park.start_server()
    park.run_for(5)
    assert (flowing(park), seen(park, "A1")["state"]) == (set(), "stopped")
    order(park, "release", space="A1")
    park.run_for(2)
    assert flowing(park) == {"A1"}


def test_priority_takes_the_next_slot():
    park = running(visit("A1", needs_s=10), visit("A2"), visit("A3", 1), visit("A4", 2))
    order(park, "priority", space="A4")
    park.run_for(10)
    assert flowing(park) == {"A2", "A4"}


def test_a_lowered_limit_sheds_at_once_and_ends_by_itself():
    park = running(visit("A1"), visit("A2"))
    order(park, "limit", limit_a=31, until="18:01")
    park.run_for(1)
    assert len(flowing(park)) == 1
    park.run_for(58)
    assert len(flowing(park)) == 2


@pytest.mark.parametrize(
    ("fields", "complaint"),
    [
        ({"action": "explode"}, "action: expected one of"),
        ({"action": "stop", "space": "Z9"}, "found 'Z9'"),
        ({"action": "stop", "space": "A1", "spice": 1}, "not 'spice'"),
        ({"action": "request", "space": "A2", "energy_kwh": 5}, "no car is plugged in at A2"),
        ({"action": "request", "space": "A1"}, "found neither"),
        ({"action": "request", "space": "A1", "energy_kwh": float("nan")}, "found nan"),
        ({"action": "request", "space": "A1", "energy_kwh": True}, "found True"),
        ({"action": "request", "space": "A1", "energy_kwh": 5, "due": "25:00"}, "due: expected"),
        ({"action": "request", "space": "A1", "due": "2020-01-01T07:00"}, "30 days after"),
        ({"action": "request", "space": "A1", "due": "today 7:00"}, "07:00 today is in the past"),
        ({"action": "request", "space": "A1", "due": "2027-01-01 7:00"}, "too far ahead"),
        ({"action": "request", "space": "A1", "due": "07:30-08:00"}, "due: expected a time"),
        ({"action": "habit", "space": "A1", "leave": {"mon": "7:30:15"}}, "whole minutes"),
        ({"action": "habit", "space": "A1", "leave": {"mon": "7:30", "Mo": "8:00"}}, "has two"),
        ({"action": "limit", "limit_a": 33, "until": "19:00"}, "from 0 to 32"),
        ({"action": "habit", "space": "A1", "energy_kwh": 5, "leave": {"mon": 7}}, "by weekday"),
    ],
)
def test_a_bad_order_is_refused_by_name_and_changes_nothing(fields, complaint):
    park = running(visit("A1"))
    before = seen(park, "A1")
    with pytest.raises(InputError, match=complaint):
        apply_order(park.controller, fields, park.timeline.now())
    assert seen(park, "A1") == before


def test_no_order_crashes_the_controller_or_raises_a_limit():
    park = running(visit("A1"))
    plain = st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=9)
    likely = st.sampled_from(["A1", "07:30", "9999-12-31T23:59-23:00", "0001-01-01T00:00", 10**400])
    anything = likely | plain | st.dictionaries(st.sampled_from(["mon", "x"]), likely | plain)
    keys = st.sampled_from(["space", "energy_kwh", "due", "on", "limit_a", "until", "leave"])
    actions = st.sampled_from(["request", "priority", "limit", "habit", "clear_weld"])

    @settings(derandomize=True, deadline=None, max_examples=200)
    @given(actions, st.dictionaries(keys, anything, max_size=3))
    def check(action, fields):
        try:
            order(park, action, **fields)
        except InputError as error:
            assert len(str(error)) < 200
        park.step()
        assert max(park.controller.limits_a) <= 32

    check()


def test_a_jump_of_the_date_does_not_end_a_lowered_limit():
    park = running(visit("A1"), visit("A2"))
    order(park, "limit", limit_a=16, until="19:00")
    later = park.timeline.now()._replace(site_s=park.timeline.site_s + 86400)
    park.controller.redate(86400, later)
    park.controller.step(later)
    assert park.controller.limits_a[0] == 16
