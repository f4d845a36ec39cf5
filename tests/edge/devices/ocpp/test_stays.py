"""Stays and energy, from messages that come late, twice or in the wrong order."""

import tomllib
from itertools import permutations
from random import Random

import pytest

from edge.devices.ocpp.transactions import transaction_id
from tests.support.chargers import (
    billed_wh,
    booked_a,
    car,
    charger_site,
    drawn_a,
    park_of,
    problems,
    until,
)
from tests.support.parks import START_S, fault
from tests.support.scripted_charger import Scripted


def energies(charger):
    return [(stay.delivered_wh, stay.doubtful_wh) for stay in charger.stays()]


def test_plugging_in_is_enough_at_each_of_two_connectors():
    site = charger_site({"spaces": ("A", "A2")})
    park = park_of(site, car("A", kwh=2, leaves_s=9000), car("A2", 30, kwh=3, phases=1))
    park.run()
    assert (billed_wh(park, "A"), billed_wh(park, "A2")) == ([2000], [3000])


def test_a_start_and_a_stop_that_come_twice_count_once_also_across_a_crash():
    charger = Scripted(charger_site()).dial().wait(3)
    start = {"connectorId": 1, "idTag": "x", "meterStart": 500, "timestamp": charger.time()}
    first = charger.call("StartTransaction", **start)["transactionId"]
    charger.status("Charging")
    charger.wait(100)
    for _ in range(2):
        charger.park.start_server()
        charger.wait(1).dial("Charging", boots=False)
        assert charger.call("StartTransaction", **start)["transactionId"] == first
    for _ in range(2):
        assert charger.stop(first, 800) == {}
        charger.park.start_server()
        charger.wait(1).dial(boots=False)
    assert energies(charger) == [(300, 0)] and charger.stays()[0].departure_s


@pytest.mark.parametrize("from_zero", [False, True])
def test_cars_that_came_and_went_offline_each_get_their_stay_and_their_times(from_zero):
    charger = Scripted(charger_site()).dial().wait(3)
    first = charger.charge(0 if from_zero else 1000)
    charger.hang_up()
    charger.wait(3000).dial("Charging", boots=False)
    starts_wh = (0, 0, 0) if from_zero else (1000, 1400, 3400)
    # A sample that is asked for overtakes the queue.
    charger.sample(None, starts_wh[2] + 50, 0)
    charger.stop(first, starts_wh[0] + 400, ago_s=2500)
    charger.stop(charger.start(starts_wh[1], ago_s=2000), starts_wh[1] + 2000, ago_s=1000)
    charger.sample(charger.start(starts_wh[2], ago_s=500), starts_wh[2] + 50, 0, ago_s=400)
    now_s, stays = charger.park.timeline.site_s, charger.wait(10).stays()
    assert energies(charger) == [(400, 0), (2000, 0), (50, 0)]
    times_s = stays[0].departure_s, stays[1].arrival_s, stays[1].departure_s, stays[2].arrival_s
    assert [now_s - time_s for time_s in times_s] == pytest.approx([2500, 2000, 1000, 500], abs=4)
    assert stays[2].departure_s is None


@pytest.mark.parametrize("from_zero", [False, True])
@pytest.mark.parametrize("turns", list(permutations(range(4))))
def test_queued_messages_in_any_order_and_twice_lose_and_double_nothing(turns, from_zero):
    charger = Scripted(charger_site()).dial().wait(3)
    first_wh, second_wh = (0, 0) if from_zero else (1000, 1400)
    first = charger.charge(first_wh)
    charger.hang_up()
    charger.wait(600).dial("SuspendedEVSE", boots=False)
    start = {
        "connectorId": 1,
        "idTag": "x",
        "meterStart": second_wh,
        "timestamp": charger.time(300),
    }
    stop = {"transactionId": first, "meterStop": first_wh + 400, "timestamp": charger.time(400)}
    messages = (
        lambda: charger.sample(first, first_wh + 100, 16, ago_s=550),
        lambda: charger.sample(first, first_wh + 300, 16, ago_s=450),
        lambda: charger.call("StopTransaction", **stop, reason="EVDisconnected"),
        lambda: charger.call("StartTransaction", **start),
    )
    for turn in turns * 2:
        messages[turn]()
    charger.stop(messages[3]()["transactionId"], second_wh + 70)
    charger.status("Available")
    found = energies(charger.wait(200))
    assert [sum(column) for column in zip(*found, strict=True)] == [470, 0] and len(found) == 2


def offline_transactions(charger, *, from_zero):
    """The messages of three cars that took 170, 262 and 121 Wh, each car's in their order."""
    cars, wh = [], 5000
    for ago_s, taken_wh in ((900, 170), (600, 262), (300, 121)):
        wh *= not from_zero
        start = {"connectorId": 1, "idTag": "x", "meterStart": wh, "timestamp": charger.time(ago_s)}
        named = {"transactionId": transaction_id(charger.id, 1, start)}
        values = [{"value": str(wh + taken_wh // 2)}]
        entry = {"timestamp": charger.time(ago_s - 100), "sampledValue": values}
        wh += taken_wh
        stop = {"meterStop": wh, "reason": "EVDisconnected", "timestamp": charger.time(ago_s - 200)}
        cars.append(
            [
                ("StartTransaction", start),
                ("MeterValues", named | {"connectorId": 1, "meterValue": [entry]}),
                ("StopTransaction", named | stop),
            ]
        )
    return cars


def back_from_offline(*, is_new, from_zero):
    charger = Scripted(charger_site()).dial().wait(3)
    if not is_new:
        charger.stop(charger.charge(0 if from_zero else 5000), 0 if from_zero else 5000)
        charger.status("Available")
    charger.hang_up()
    return charger.wait(1000).dial(boots=False)


def totals(charger):
    return [sum(column) for column in zip(*energies(charger.wait(200)), strict=True)]


@pytest.mark.parametrize("is_new", [False, True])
@pytest.mark.parametrize("from_zero", [False, True])
@pytest.mark.parametrize("turns", list(permutations(range(3))))
def test_whole_transactions_in_any_order_and_twice_add_up(turns, from_zero, is_new):
    charger = back_from_offline(is_new=is_new, from_zero=from_zero)
    cars = offline_transactions(charger, from_zero=from_zero)
    for turn in turns * 2:
        for action, payload in cars[turn]:
            charger.call(action, **payload)
    assert totals(charger) == [553, 0]
    if turns == (0, 1, 2):
        assert energies(charger)[-3:] == [(170, 0), (262, 0), (121, 0)]


@pytest.mark.parametrize("seed", range(120))
def test_shuffled_and_repeated_messages_add_up(seed):
    random, is_new, from_zero = Random(seed), seed & 1, seed & 2
    charger = back_from_offline(is_new=is_new, from_zero=from_zero)
    cars = offline_transactions(charger, from_zero=from_zero)
    queue = [(n, *each) for n in range(3) for each in cars[n] * random.randint(1, 2)]
    random.shuffle(queue)
    started = set()
    for number, action, payload in queue:
        if number not in started and from_zero:
            # Its readings mean nothing without its start.
            charger.call("StartTransaction", **cars[number][0][1])
        if action == "StartTransaction" or from_zero:
            started.add(number)
        charger.call(action, **payload | ({} if number in started else {"transactionId": -1}))
    assert totals(charger) == [553, 0]
    charger.park.start_server()
    charger.wait(1).dial(boots=False)
    for _, action, payload in random.sample(queue, len(queue)):
        charger.call(action, **payload)
    assert totals(charger) == [553, 0]


def restarted(charger, status, *, boots=False):
    charger.park.start_server()
    return charger.wait(1).dial(status, boots=boots)


@pytest.mark.parametrize("restarts", [0, 1])
def test_a_last_reading_that_names_no_known_transaction_is_billed_once_no_queue_came(restarts):
    charger = Scripted(charger_site()).dial().wait(3)
    charger.charge(1000)
    restarted(charger, "Charging").wait(10).sample(-1, 1040, 16)
    charger.sample(-1, 1020, 16, ago_s=40)
    charger.status("SuspendedEV")
    for _ in range(restarts):
        restarted(charger, "SuspendedEV")
    assert energies(charger.wait(30)) == [(0, 0)]
    assert energies(charger.wait(35)) == [(40, 0)]


def test_such_a_reading_is_dropped_if_the_queue_shows_it_to_be_of_an_earlier_car():
    charger = Scripted(charger_site()).dial().wait(3)
    first = charger.charge(0)
    charger.wait(10).sample(first, 30, 16)
    restarted(charger, "Charging").wait(10).sample(-1, 60, 16)
    charger.wait(30).stop(first, 70, ago_s=25)
    charger.start(0, ago_s=20)
    assert energies(charger.wait(100)) == [(70, 0), (0, 0)]


def are_open(charger):
    return [stay.departure_s is None for stay in charger.stays()]


@pytest.mark.parametrize(
    ("status", "ago_s"), [("SuspendedEVSE", 0), ("Charging", 10), ("Preparing", 1)]
)
def test_a_status_that_the_stop_has_overtaken_brings_no_car(status, ago_s):
    charger = Scripted(charger_site()).dial().wait(3)
    transaction_id = charger.charge(1000)
    stamp = charger.wait(20).time(ago_s)
    stop = {"transactionId": transaction_id, "meterStop": 1030, "reason": "EVDisconnected"}
    charger.call("StopTransaction", **stop, timestamp=charger.time())
    for _ in range(3):
        charger.call("StatusNotification", connectorId=1, status=status, timestamp=stamp)
        charger.wait(15)
    charger.status("Available", ago_s=45)
    assert are_open(charger.wait(100)) == [False]


def test_a_status_that_the_start_has_overtaken_ends_no_stay_and_frees_no_amperes():
    charger = Scripted(charger_site()).dial().wait(3)
    charger.stop(charger.charge(1000), 1000)
    charger.wait(5).start(1000)
    for _ in range(2):
        charger.wait(12).status("Available", ago_s=30)
    assert booked_a(charger.wait(12).park)[0] == 16
    charger.status("SuspendedEVSE", ago_s=36)
    assert are_open(charger.wait(100)) == [False, True]


def test_a_car_that_comes_after_the_chargers_clock_was_set_back_is_seen_within_a_minute():
    charger = Scripted(charger_site()).dial().wait(3)
    charger.stop(charger.charge(1000), 1000)
    charger.status("Available")
    charger.wait(5).status("Preparing", ago_s=3600)
    assert are_open(charger.wait(61)) == [False, True]


@pytest.mark.parametrize("redials", [0, 2])
def test_a_car_that_leaves_just_after_its_charger_has_started_waits_for_its_energy(redials):
    charger = Scripted(charger_site()).dial().wait(3)
    charger.status("Preparing")
    charger.hang_up()
    charger.wait(100).dial("Preparing").status("Available")
    for _ in range(redials):
        charger.wait(40).dial()
    ago_s = 45 + 43 * redials
    transaction_id = charger.wait(40).start(1000, ago_s=ago_s + 90)
    charger.stop(transaction_id, 1200, ago_s=ago_s + 10, reason="PowerLoss")
    assert energies(charger.wait(200)) == [(200, 0)] and are_open(charger) == [False]


def test_a_car_that_comes_and_goes_with_no_transaction_is_gone_at_once():
    charger = Scripted(charger_site()).dial()
    charger.status("Preparing")
    charger.status("Available")
    assert are_open(charger.wait(1)) == [False]


def test_a_car_that_leaves_while_the_daemon_is_down_is_billed_in_full():
    crash = fault("server_crashes", "", 400, 600)
    park = park_of(charger_site(lease_s=600), car("A", leaves_s=500), faults=[crash])
    until(park, 1020)
    (stay,) = park.stays.values()
    assert stay.delivered_wh == pytest.approx(park.park.outlets["A"].energy_wh, abs=1)
    assert stay.departure_s == pytest.approx(START_S + 500, abs=3)


def test_a_restart_of_the_charger_does_not_end_the_stay():
    park = park_of(charger_site(), car("A", kwh=1), faults=[fault("charger_reboots", "CA", 60)])
    park.run()
    assert billed_wh(park, "A") == [1000]


def test_a_leap_of_the_register_is_set_aside_and_a_zero_is_passed_over():
    charger = Scripted(charger_site()).dial().wait(3)
    transaction_id = charger.charge(1000)
    for wh in (*range(1030, 1300, 30), 0, 1330, 31_360, 31_390):
        charger.wait(10).sample(transaction_id, wh, 16)
    assert energies(charger) == [(360, 30_030)]


def test_samples_that_count_from_the_start_of_the_transaction_are_understood():
    charger = Scripted(charger_site()).dial().wait(3)
    charger.status("Charging")
    transaction_id = charger.start(5_000_000)
    for wh in (30, 60):
        charger.wait(10).sample(transaction_id, wh, 16)
    charger.stop(transaction_id, 5_000_070)
    assert energies(charger) == [(70, 0)]


def test_a_transaction_that_began_before_the_site_knew_the_charger_is_taken_over():
    charger = Scripted(charger_site()).dial("Charging")
    charger.sample(77, 9000, 0)
    charger.wait(35).sample(77, 9000, 0)
    charger.wait(5).sample(77, 9010, 16)
    assert dict(charger.calls)["SetChargingProfile"]["csChargingProfiles"]["transactionId"] == 77
    charger.stop(77, 9020)
    assert energies(charger) == [(20, 0)]


def test_only_a_listed_tag_charges_at_a_space_that_has_tags():
    site = charger_site({"spaces": ("A", "A2"), "tags": ("A=04ab",)}, {})
    charger = Scripted(site).dial()
    charger.status("Available", connector=2)
    charger.status("Preparing")
    assert not charger.wait(60).stays() and "RemoteStartTransaction" not in dict(charger.calls)
    start = {"connectorId": 1, "meterStart": 5, "timestamp": charger.time()}
    refused = charger.call("StartTransaction", **start, idTag="other")
    assert refused["idTagInfo"] == {"status": "Invalid"} and not any(charger.wait(5).offers_a())
    charger.stop(refused["transactionId"], 5, reason="DeAuthorized")
    charger.start(5, tag="04AB")
    assert charger.wait(2).offers_a()[-1] == 16 and len(charger.stays()) == 1
    charger.status("Preparing", connector=2)
    assert dict(charger.wait(3).calls)["RemoteStartTransaction"]["connectorId"] == 2


@pytest.mark.parametrize(("tag", "status"), [("04AB", "Accepted"), ("04AC", "Invalid")])
def test_a_tag_is_authorized_only_if_it_is_listed(tag, status):
    charger = Scripted(charger_site({"tags": ("04ab",)}, {})).dial()
    assert charger.call("Authorize", idTag=tag) == {"idTagInfo": {"status": status}}


def test_a_connector_that_the_site_file_lacks_gets_nothing_and_is_named():
    charger = Scripted(charger_site()).dial()
    charger.start(0, connector=2)
    assert not charger.wait(3).offers_a() and "car at connector 2" in problems(charger.park)


def test_a_faulted_charger_is_named_and_its_room_goes_to_another_car():
    park = park_of(
        charger_site(), car("A"), car("B"), faults=[fault("charger_faulted", "CA", 20, 40)]
    )
    assert drawn_a(until(park, 30)) == (0, 16)
    assert "is faulted at A (GroundFailure)" in problems(park)
    assert drawn_a(until(park, 80)) == (8, 8) and len(billed_wh(park, "A")) == 1


def test_an_unknown_charger_gets_a_floor_and_no_current_and_is_shown_with_a_table():
    charger = Scripted(charger_site(), first_id='New "one"').dial(status=None)
    assert (charger.answers["0"]["status"], charger.answers["0"]["interval"]) == ("Pending", 10)
    charger.status("Preparing", connector=2)
    assert charger.call("Authorize", idTag="x") == {"idTagInfo": {"status": "Invalid"}}
    floor = dict(charger.calls)["SetChargingProfile"]["csChargingProfiles"]["chargingSchedule"]
    assert floor["chargingSchedulePeriod"] == [{"startPeriod": 0, "limit": 0}]
    assert "is not in the site file: Acme One" in problems(charger.wait(1).park)
    (stranger,) = charger.park.network.central.strangers.by_id.values()
    (table,) = tomllib.loads(stranger.describe()["table"])["charger"]
    assert table["id"] == 'New "one"' and len(table["spaces"]) == 2
