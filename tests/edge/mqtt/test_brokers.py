"""Brokers that have limits, or speak only MQTT 3.1.1."""

from contextlib import ExitStack, closing

import pytest

from edge.mqtt import connection, retained, service
from tests.support.broker import wait_for
from tests.support.old_broker import OldBroker
from tests.support.records import finished_stay

ROOT = "chargepark/test"
AVAILABILITY = f"{ROOT}/availability"
OPEN = "allow_anonymous true\n"


@pytest.fixture
def make_old():
    with ExitStack() as stack:
        yield lambda *told, **named: stack.enter_context(closing(OldBroker(*told, **named)))


def stopped(park):
    return {space["space"] for space in park.hub.view()["spaces"] if space["stopped_for"]}


def store_stays(park, count):
    """Their ids, in the order in which they ended, which is not that of the ids."""
    stays = [finished_stay(number, space="A1") for number in range(count, 0, -1)]
    park.hub.store.put(stays)
    assert park.hub.store.wait_written(30)
    return [stay.id for stay in stays]


def ask_for_stays(watcher, after=None, **fields):
    found, more = [], True
    while more:
        reply = watcher.command("stays", {"after": found[-1] if found else after} | fields)
        found += [stay["id"] for stay in reply["stays"]]
        more = reply["more"]
    return found


def test_a_billing_client_that_was_away_for_1200_stays_asks_for_them_again(broker, make_park):
    park, bystander = make_park(broker, commands=False).start(), broker.watch(f"{ROOT}/stay")
    ids = store_stays(park, 1210)
    first = wait_for(lambda: bystander.all(f"{ROOT}/stay"))[0]
    broker.stop()
    billing = broker.start().watch(f"{ROOT}/reply/stays")
    broker.watch().latest(f"{ROOT}/plan")
    assert ask_for_stays(billing, ids[9], most=500) == ids[10:]
    assert ask_for_stays(billing, ids[-1]) == []
    assert ask_for_stays(billing, str(ids[-3]), most="5") == ids[-2:]
    assert billing.command("stays", {})["stays"][0] == first
    unknown = billing.command("stays", {"after": 7})
    assert (unknown["stays"][0], "no finished stay has" in unknown["message"]) == (first, True)
    for fields in ({"after": "x"}, {"after": 2**70}, {"most": 0}, {"most": True}, {"from": 1}):
        reply = billing.command("stays", fields)
        assert (reply["ok"], next(iter(fields)) in reply["message"]) == (False, True)


@pytest.mark.parametrize("limit", ["message_size_limit", "max_packet_size"])
def test_a_size_limit_is_named_and_the_site_stays_online(
    make_broker, make_park, monkeypatch, limit
):
    monkeypatch.setattr(retained, "MEASUREMENTS_EVERY_S", 0.1)
    broker = make_broker(f"{OPEN}{limit} 1500")
    watcher, park = broker.watch(), make_park(broker, discovery=False).start()
    park.live.plug(*park.site.points)
    problem = wait_for(lambda: park.alarm("broker_refuses"))
    assert f"'{ROOT}/plan' (Packet too large" in problem
    ids = store_stays(park, 30)
    assert ask_for_stays(watcher) == ids
    park.live.unplug(*park.site.points)
    wait_for(lambda: not park.alarm("broker_refuses"))
    assert watcher.raw(AVAILABILITY) == [b"online"]


def test_a_size_limit_that_an_old_broker_cannot_announce_is_learnt(
    make_broker, make_old, make_park
):
    broker = make_broker(f"{OPEN}max_packet_size 1500")
    watcher, park = broker.watch(), make_park(make_old(broker), commands=True).start()
    assert "/config' (Packet too large" in wait_for(lambda: park.alarm("broker_refuses"))
    assert watcher.command("stop", {"space": "A1"})["ok"]
    assert watcher.raw(AVAILABILITY) == [b"online", b"offline"] * 2 + [b"online"]


@pytest.mark.parametrize("is_old", [False, True])
@pytest.mark.parametrize(
    ("settings", "causes"),
    [
        ("max_qos 0", {"QoS 0"}),
        ("retain_available false", {"no retained"}),
        ("max_qos 0\nretain_available false", {"QoS 0", "no retained"}),
    ],
)
def test_a_broker_without_qos_1_or_retained_messages_works_and_the_cause_is_named(
    make_broker, make_old, make_park, monkeypatch, settings, causes, is_old
):
    monkeypatch.setattr(service, "REPEAT_EVERY_S", 0.3)
    broker = make_broker(OPEN + settings)
    park = make_park(make_old(broker) if is_old else broker, commands=True).start()
    problem = wait_for(lambda: park.alarm("broker_limited"))
    assert {cause for cause in ("QoS 0", "no retained") if cause in problem} == causes
    late = broker.watch(qos=0)
    late.latest(f"{ROOT}/plan")
    wait_for(lambda: late.raw(AVAILABILITY))
    assert late.command("stop", {"space": "A1"})["ok"]
    ids = store_stays(park, 3)
    late.latest(f"{ROOT}/stay", lambda stay: stay["id"] == ids[-1])
    assert [stay["id"] for stay in late.all(f"{ROOT}/stay")] == ids
    assert set(late.raw(AVAILABILITY)) == {b"online"}
    assert not park.alarm("broker_down")


@pytest.mark.parametrize("manner", ["says", "hangs up", "silent"])
def test_mqtt_3_1_1_works(broker, make_old, make_park, monkeypatch, manner):
    if manner == "silent":
        monkeypatch.setattr(connection, "LOGIN_WITHIN_S", 0.5)
    watcher = broker.watch()
    watcher.publish(f"{ROOT}/space/gone", {}, retain=True)
    park = make_park(make_old(broker, manner), commands=True).start()
    wait_for(lambda: watcher.raw(f"{ROOT}/space/gone")[-1] == b"")
    assert watcher.command("stop", {"space": "A1"})["ok"]
    watcher.latest(f"{ROOT}/space/A1", lambda space: space["state"] == "stopped")
    (stay_id,) = store_stays(park, 1)
    assert watcher.latest(f"{ROOT}/stay")["id"] == stay_id
    wait_for(lambda: not park.hub.view()["alarms"])
    park.stop()
    wait_for(lambda: watcher.raw(AVAILABILITY) == [b"online", b"offline"])


def test_a_retained_command_does_nothing_under_mqtt_3_1_1(broker, make_old, make_park):
    watcher = broker.watch()
    watcher.publish(f"{ROOT}/command/stop", {"space": "A1"}, retain=True)
    park = make_park(make_old(broker), commands=True).start()
    watcher.latest(f"{ROOT}/plan")
    reply = watcher.command("stop", {"space": "A2"}, retain=True)
    assert (reply["ok"], "retained" in reply["message"]) == (False, True)
    for number in range(30):
        watcher.publish_soon(f"{ROOT}/command/stop", {"space": "A3", "id": number})
    watcher.latest(f"{ROOT}/reply/stop", lambda reply: reply["id"] == 29)
    replies = watcher.all(f"{ROOT}/reply/stop")[1:]
    assert [(reply["id"], reply["ok"]) for reply in replies] == [(n, True) for n in range(30)]
    assert stopped(park) == {"A3"}


def test_a_broker_that_was_only_starting_is_not_taken_for_an_old_one(broker, make_old, make_park):
    watcher, front = broker.watch(), make_old(broker, manner=None, misses=3)
    park = make_park(front).start()
    watcher.latest(f"{ROOT}/plan")
    assert front.versions == [4, 5]
    assert not park.alarm("broker_limited")


@pytest.mark.parametrize("is_old", [False, True])
def test_an_empty_command_is_refused_aloud_and_clearing_one_lifts_no_limit(
    broker, make_old, make_park, is_old
):
    watcher = broker.watch()
    park = make_park(make_old(broker) if is_old else broker, commands=True).start()
    watcher.latest(f"{ROOT}/plan")
    assert watcher.command("limit", {"limit_a": 16, "until": "tomorrow 07:30"})["ok"]
    reply = watcher.command("clear_limit", b"")
    assert (reply["ok"], "{}, found an empty" in reply["message"]) == (False, True)
    watcher.publish(f"{ROOT}/command/clear_limit", b"", retain=True)
    assert watcher.command("stop", {"space": "A1"})["ok"]
    assert park.hub.view()["lowered_limit"]
