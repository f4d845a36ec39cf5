"""Finished stays and the energy total, through outages, restarts and losses."""

import sqlite3
from contextlib import closing

import pytest

from edge.model.stay import Phase, Stay
from edge.store.schema import FILE_NAME
from tests.support.broker import wait_for

STAY, ENERGY = "chargepark/test/stay", "chargepark/test/energy"
FAST = 2000


def ids(watcher):
    return [stay["id"] for stay in watcher.all(STAY)]


def test_a_finished_stay_is_sent_once_across_a_restart(broker, make_park):
    watcher, park = broker.watch(), make_park(broker, FAST).start()
    (stay,) = park.finish_stays("A1")
    told = watcher.latest(STAY)
    assert (told["id"], told["site"], told["space"]) == (stay.id, "test", "A1")
    assert told["delivered_kwh"] == stay.delivered_wh / 1000 > 0
    park.stop()
    stays = park.start().finish_stays("B1")
    watcher.latest(STAY, lambda told: told["space"] == "B1")
    assert ids(watcher) == [stay.id for stay in stays]
    assert STAY not in broker.retained()


def test_a_day_of_stays_outlives_an_outage_and_a_restart_and_waits_for_a_subscriber(
    broker, make_park
):
    broker.stop()
    park = make_park(broker).start()
    day = range(1, 301)
    park.hub.store.put(
        Stay(
            id=number,
            space="A1",
            arrival_s=number,
            due_s=number + 1,
            departure_s=number + 1,
            since_s=number,
            energy_kwh=1,
            phase=Phase.GONE,
        )
        for number in day
    )
    park.stop()
    park.start()
    broker.start().watch(ENERGY).latest(ENERGY)
    watcher = broker.watch(STAY)
    watcher.latest(STAY, lambda told: told["id"] == day[-1])
    assert ids(watcher) == list(day)


def test_a_stay_that_the_broker_never_answered_is_sent_again(broker, make_park):
    park = make_park(broker).start()
    broker.watch().latest(ENERGY)
    broker.freeze()
    (stay,) = park.finish_stays("A1")
    broker.stop()
    assert broker.start().watch().latest(STAY)["id"] == stay.id


def totals_kwh(*watchers):
    return [value["total_kwh"] for watcher in watchers for value in watcher.all(ENERGY)]


def test_the_total_is_the_sum_of_all_stays_even_of_those_since_deleted(broker, make_park):
    watcher, park = broker.watch(), make_park(broker, FAST).start()
    first_wh = sum(stay.delivered_wh for stay in park.finish_stays("A1", "B1"))
    watcher.latest(ENERGY, lambda value: value["total_kwh"] == first_wh / 1000)
    park.stop()
    with closing(sqlite3.connect(park.live.state_dir / FILE_NAME)) as database, database:
        database.execute("DELETE FROM stay")
    (stay,) = park.start().finish_stays("A1")
    watcher.latest(ENERGY, lambda v: v["total_kwh"] == (first_wh + stay.delivered_wh) / 1000)
    assert totals_kwh(watcher) == sorted(totals_kwh(watcher))
    assert len({value["since"] for value in watcher.all(ENERGY)}) == 1


def test_the_total_holds_through_a_power_cut_of_daemon_broker_and_slave(broker, make_park):
    before, park = broker.watch(), make_park(broker, FAST)
    live = park.live
    live.start()
    live.plug("A1", energy_kwh=400)
    before.latest(ENERGY, lambda value: value["total_kwh"] > 3)
    live.kill()
    broker.stop()
    live.in_rig(lambda: live.rig.park.masters["main:1"].slaves[0].boot(keeps_counters=False))
    after = broker.start().watch()
    park.start()
    assert after.latest(ENERGY)["since"] == before.latest(ENERGY)["since"]
    after.latest(ENERGY, lambda value: value["total_kwh"] > totals_kwh(before)[-1])
    assert totals_kwh(before, after) == sorted(totals_kwh(before, after))


@pytest.mark.parametrize("broker_remembers", [True, False])
def test_after_a_lost_database_the_total_goes_on_or_declares_a_reset(
    broker, make_park, broker_remembers
):
    watcher, park = broker.watch(), make_park(broker, FAST).start()
    (stay,) = park.finish_stays("A1")
    old = watcher.latest(ENERGY, lambda value: value["total_kwh"] == stay.delivered_wh / 1000)
    park.stop()
    for file in park.live.state_dir.glob("*.db*"):
        file.unlink()
    if not broker_remembers:
        watcher.publish(ENERGY, b"", retain=True)
    watcher.messages.clear()
    park.start()
    watcher.latest(ENERGY)
    (later,) = park.finish_stays("A1")
    total_kwh = (later.delivered_wh + broker_remembers * stay.delivered_wh) / 1000
    wait_for(lambda: totals_kwh(watcher)[-1] == total_kwh)
    assert totals_kwh(watcher)[0] == broker_remembers * old["total_kwh"]
    assert {value["since"] == old["since"] for value in watcher.all(ENERGY)} == {broker_remembers}


@pytest.mark.parametrize("junk", ["[]", '{"total_kwh": 1e300, "since": "2026-01-01T00:00Z"}'])
def test_junk_on_the_energy_topic_is_replaced(broker, make_park, junk):
    watcher = broker.watch()
    watcher.publish(ENERGY, junk, retain=True)
    make_park(broker).start()
    wait_for(lambda: len(watcher.raw(ENERGY)) > 1)
    assert watcher.latest(ENERGY)["total_kwh"] == 0
