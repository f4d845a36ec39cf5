import time

import pytest

from edge.control import health
from edge.model import clock
from tests.support.records import open_stay, write

DAY_S = 86400


def assert_rightly_dated(stay, since_s):
    # A point tells a car's arrival to the second.
    assert since_s - 3 <= stay.arrival_s <= (stay.departure_s or stay.arrival_s) <= time.time() + 3
    assert stay.due_s == pytest.approx(stay.arrival_s + 36_000, abs=61)


@pytest.mark.parametrize("error_s", [-56 * 365 * DAY_S, -7200, 400 * DAY_S])
def test_a_pi_boots_with_the_wrong_date_which_then_jumps(computer, inside, error_s, monkeypatch):
    started_s, live = time.time(), inside.live
    inside.start()
    live.plug("A1", "B1")
    inside.wait_for(lambda: live.charging() == {"A1", "B1"})
    inside.come_and_go("C1")
    inside.stop()
    before = inside.stays()

    computer.boots, computer.error_s = 1, error_s
    inside.start()
    assert ("date_behind" in inside.alarms()) == (error_s < 0)
    live.plug("A2")
    inside.come_and_go("B2")
    inside.go("B1")
    inside.wait_for(lambda: live.charging() == {"A1", "A2"})

    computer.hear_time_server()
    assert inside.alarms().keys() == {"clock_jumped"}
    stays = inside.stays()
    assert len(live.stored_stays()) == 5
    for stay in stays.values():
        assert_rightly_dated(stay, started_s)
    assert stays["C1"] == before["C1"]
    assert [stays[s].arrival_s for s in ("A1", "B1")] == [before[s].arrival_s for s in ("A1", "B1")]
    assert [live.rig.park.outlets[space].closings for space in ("A1", "A2")] == [1, 1]
    monkeypatch.setattr(health, "_CLOCK_ALARM_S", 0)
    inside.wait_for(lambda: not inside.alarms())


@pytest.mark.parametrize("error_s", [-3 * DAY_S, 3 * DAY_S])
def test_a_right_clock_that_jumps_away_and_back_spoils_nothing(computer, inside, error_s):
    started_s, live = time.time(), inside.live
    computer.hear_time_server()
    inside.start()
    live.plug("A1", "A2", "A3")
    inside.come_and_go("B1")
    finished = inside.stays()["B1"]
    computer.error_s = error_s
    assert "clock_jumped" in inside.alarms()
    assert inside.stays()["B1"] == finished
    inside.wait_for(lambda: len(live.charging()) == 2)
    inside.go(min(live.charging()))
    inside.wait_for(lambda: len(live.charging()) == 2)
    computer.hear_time_server()
    inside.alarms()
    for stay in inside.stays().values():
        assert_rightly_dated(stay, started_s)
    assert live.peak_cars_on_a_line() == 2


def test_a_date_that_is_set_while_the_daemon_is_stopped_redates_too(computer, inside):
    started_s, computer.error_s = time.time(), -9 * DAY_S
    inside.start()
    inside.live.plug("A1")
    inside.come_and_go("B1")
    inside.stop()
    computer.error_s = 0
    inside.start()
    assert inside.stays().keys() == {"A1", "B1"}
    for stay in inside.stays().values():
        assert_rightly_dated(stay, started_s)


def test_energy_since_the_last_save_is_booked_though_the_date_is_behind(computer, inside):
    live, now_s = inside.live, time.time()
    live.plug("A1")
    outlet = live.rig.park.outlets["A1"]
    inside.start()
    inside.wait_for(lambda: "A1" in inside.stays())
    inside.stop()
    stay = inside.stays()["A1"]
    counts = {"boots": stay.boots, "plugs": stay.plugs, "counter_wh": stay.counter_wh}
    write(live.state_dir, [open_stay(0, id=stay.id, space="A1", counted_s=now_s, **counts)])
    live.in_rig(lambda: (setattr(outlet, "_flowed_s", 300.0), outlet.update()))
    computer.boots, computer.error_s = 1, -1800
    inside.start()
    inside.go("A1")
    assert inside.stays()["A1"].delivered_wh == pytest.approx(outlet.energy_wh, abs=5)


def lower_the_limit(inside, for_s):
    hub = inside.daemon.hub
    until = clock.iso(hub.clock.now().site_s + for_s, hub.site.zone)
    hub.submit({"action": "limit", "limit_a": 0, "until": until})


def limit_left_s(inside):
    """None if there is no lowered limit."""
    inside.daemon.tick()
    with inside.daemon.hub.controller() as (controller, now):
        lowered = controller.limits.lowered
        return lowered and lowered.until_s - now.site_s


def reboot(inside, computer, error_s):
    inside.stop()
    computer.boots, computer.error_s = computer.boots + 1, error_s
    inside.start()


@pytest.mark.parametrize("ends_while", ["running", "off"])
def test_a_limit_that_has_ended_stays_ended_after_a_boot_with_an_old_date(
    computer, inside, ends_while
):
    computer.error_s = -7200
    inside.start()
    lower_the_limit(inside, 2 if ends_while == "running" else 3600)
    if ends_while == "running":
        inside.wait_for(lambda: limit_left_s(inside) is None)
    reboot(inside, computer, -200 * DAY_S)
    assert (limit_left_s(inside) is None) == (ends_while == "running")
    computer.hear_time_server()
    assert limit_left_s(inside) is None
    inside.live.plug("A1")
    inside.wait_for(inside.live.charging)
    computer.error_s = -200 * DAY_S
    assert limit_left_s(inside) is None


@pytest.mark.parametrize("error_s", [-200 * DAY_S, 200 * DAY_S])
def test_a_limit_keeps_its_end_over_a_boot_with_a_wrong_date(computer, inside, error_s):
    inside.start()
    lower_the_limit(inside, 3600)
    reboot(inside, computer, error_s)
    inside.daemon.tick()
    computer.hear_time_server()
    assert limit_left_s(inside) == pytest.approx(3600, abs=300)


@pytest.mark.parametrize("error_s", [-200 * DAY_S, -7200, 200 * DAY_S])
def test_a_limit_that_was_set_by_a_wrong_date_keeps_its_length(computer, inside, error_s):
    computer.error_s = error_s
    inside.start()
    lower_the_limit(inside, 3600)
    inside.stop()
    inside.start()
    computer.hear_time_server()
    assert limit_left_s(inside) == pytest.approx(3600, abs=300)
