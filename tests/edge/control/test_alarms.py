import re
from pathlib import Path

import pytest

import edge
from edge.commands.status import alarm_lines
from edge.control.alarm_view import KINDS_BY_SEVERITY
from edge.control.view import describe
from edge.devices.modbus.link import ExchangeError, RefusedError
from edge.devices.modbus.master import MasterDriver
from edge.errors import InputError
from edge.model.alarms import OVER_AFTER_S, AlarmKind
from edge.model.reports import Objection
from edge.mqtt.state import states
from firmware_protocol.modbus import Refusal
from hil.model.small_site import small_site
from tests.support import chargers
from tests.support.garage import car, garage
from tests.support.parks import fault, order, seen, simulation_of, visit


def view_of(park):
    return describe(park.controller, park.timeline.now())


def facts(park, keys):
    return [tuple(alarm[key] for key in keys.split()) for alarm in view_of(park)["alarms"]]


@pytest.fixture
def park():
    faults = [
        fault("slave_dies", "B3", 5),
        fault("master_dies", "main:1", 10),
        fault("welded", "C1", 20),
    ]
    park = simulation_of(small_site(), *map(visit, ("A1", "A2", "A3", "C1")), faults=faults)
    park.run_for(21)
    order(park, "stop", space="C1")
    park.run_for(30)
    return park


def test_alarms_come_worst_first_and_name_their_spaces(park):
    assert facts(park, "kind severity spaces") == [
        ("welded_relay", "critical", ["C1"]),
        ("device_silent", "warning", ["A1", "A2", "A3", "A4"]),
        ("points_offline", "warning", ["B3", "B4"]),
    ]
    assert "  4 spaces: A1, A2, A3, A4" in alarm_lines(view_of(park))


def test_a_dead_masters_cars_stay_in_the_view(park):
    spaces = [seen(park, name) for name in ("A1", "A2", "A3", "A4")]
    assert {space["state"] for space in spaces} == {"offline"}
    assert [bool(space["stay"]) for space in spaces] == [True, True, True, False]


def test_a_subject_is_not_taken_for_a_space_or_a_bus_of_the_same_name():
    site = chargers.charger_site({"id": "B"}, {"id": "A"})
    park = chargers.park_of(site, chargers.car("A"))
    for kind, subject in (
        ("device_silent", "A"),
        ("no_current", "A"),
        ("ocpp_down", ""),
        ("x", "A"),
    ):
        park.set_alarm(AlarmKind(kind, "", ""), subject, on=True)
    assert facts(park, "kind spaces") == [
        ("ocpp_down", ["A", "B"]),
        ("device_silent", ["B"]),
        ("x", []),
        ("no_current", ["A"]),
    ]


def test_every_kind_that_has_a_severity_exists():
    source = "".join(path.read_text() for path in Path(edge.__file__).parent.rglob("*.py"))
    ranked = {kind for kinds in KINDS_BY_SEVERITY.values() for kind in kinds}
    assert ranked <= set(re.findall(r'AlarmKind\(\s*"(\w+)"', source))


@pytest.mark.parametrize("objection", Objection)
def test_the_remedy_follows_the_drivers_objection_and_not_its_words(objection, monkeypatch):
    def poll(*_):
        raise ExchangeError("in other words", objection)

    monkeypatch.setattr(MasterDriver, "poll", poll)
    park = simulation_of(small_site(), visit("A1"))
    park.run_for(10)
    problem, remedy = facts(park, "problem remedy")[0]
    assert problem == "Device main:1 answers, but is not used: in other words."
    assert ("clamp meter" in remedy) == (objection is Objection.WRONG_LINE)


def test_a_wallbox_that_keeps_a_wrong_watchdog_is_not_called_silent():
    park = simulation_of(garage((1, 2, 3)), car("W1"), faults=[fault("wrong_watchdog", "main:11")])
    park.run_for(90)
    ((problem, remedy),) = facts(park, "problem remedy")
    assert "is not used: its watchdog" in problem and "its own settings" in remedy


def test_a_device_of_another_kind_is_not_called_silent(monkeypatch):
    def poll(*_):
        raise RefusedError(Refusal(2))

    monkeypatch.setattr(MasterDriver, "poll", poll)
    park = simulation_of(small_site(), visit("A1"))
    park.run_for(10)
    problem, remedy = facts(park, "problem remedy")[0]
    assert "is not used: it has no such register" in problem and "right address" in remedy


def test_a_master_on_the_wrong_line_is_not_called_silent():
    park = simulation_of(small_site(), visit("A1"))
    park.park.masters["main:1"].line = 2
    park.run_for(10)
    ((problem, remedy),) = facts(park, "problem remedy")
    assert problem == (
        "Device main:1 answers, but is not used: "
        "it is set to line 2, but the site file says line 1."
    )
    assert "clamp meter" in remedy and "power" not in remedy
    park.park.masters["main:1"].running = False
    park.run_for(40)
    ((problem, remedy),) = facts(park, "problem remedy")
    assert "is silent" in problem and "power" in remedy


def test_an_acknowledgement_outlasts_a_restart_and_reaches_mqtt_at_once(park):
    def news():
        topics = {state.topic: state for state in states(view_of(park), park.site, ())}
        return topics["alarms"].news, topics["site"].value["unacknowledged_alarms"]

    before = news()
    assert order(park, "acknowledge", subject="MAIN:1") == "1 alarm is acknowledged"
    assert news()[0] != before[0] and (before[1], news()[1]) == (3, 2)
    given = facts(park, "kind acknowledged")
    park.step()
    park.start_server()
    park.run_for(45)
    assert facts(park, "kind acknowledged") == given
    assert [bool(time) for _, time in given] == [False, True, False]
    assert order(park, "acknowledge", all=True, on=False) == "3 alarms are no longer acknowledged"
    assert facts(park, "acknowledged") == [(None,)] * 3


def test_an_acknowledgement_holds_while_an_alarm_flaps_and_ends_once_it_is_over():
    park, kind = simulation_of(small_site(), visit("A1")), AlarmKind("page_down", "", "")
    controller = park.controller

    def comes_back_after(off_s):
        park.set_alarm(kind, on=False)
        for mono_s in (0, off_s):
            controller.acknowledgements.review(controller.alarms.active, mono_s)
        park.set_alarm(kind, on=True)
        controller.acknowledgements.review(controller.alarms.active, off_s)
        park.step()
        return facts(park, "acknowledged") != [(None,)]

    park.set_alarm(kind, on=True)
    order(park, "acknowledge", kind="page_down", subject="")
    assert comes_back_after(OVER_AFTER_S - 1) and comes_back_after(OVER_AFTER_S - 1)
    assert not comes_back_after(OVER_AFTER_S)
    assert not any(value for key, value in park.values.items() if key.startswith("acknowledged"))


def test_an_alarm_that_spreads_must_be_acknowledged_again():
    faults = [fault("slave_dies", "B3", 1), fault("slave_dies", "B1", 30)]
    park = simulation_of(small_site(), visit("A1"), faults=faults)
    park.run_for(20)
    order(park, "acknowledge", kind="points_offline")
    park.run_for(30)
    assert facts(park, "spaces acknowledged") == [(["B1", "B2", "B3", "B4"], None)]


@pytest.mark.parametrize(
    "fields",
    [{}, {"kind": "imbalance"}, {"kind": "welded_relay", "subject": "main:1"}, {"kind": []}],
)
def test_only_an_alarm_that_is_on_can_be_acknowledged(park, fields):
    with pytest.raises(InputError, match="expected"):
        order(park, "acknowledge", **fields)
    assert facts(park, "acknowledged") == [(None,)] * 3
