"""Roll-outs in virtual time, with the real controller."""

from dataclasses import replace
from itertools import pairwise

import pytest

from benchmarks.firmware.simulation import SimulatedUpdates
from edge.errors import InputError
from edge.firmware.device_update import Stage
from edge.firmware.window import Window
from edge.model.alarms import Alarm
from edge.planning.departures import Departures
from edge.planning.policies import make_policy
from firmware_protocol.modbus import ILLEGAL_ADDRESS
from firmware_protocol.update import COMMAND_AT, State
from hil.devices.updater import FACTORY_IMAGE
from hil.model.small_site import small_site
from hil.simulation.simulator import Simulation
from tests.support.firmware import MASTER, SLAVE, image, trusting
from tests.support.parks import (
    START_S,
    alarm_kinds,
    flowing,
    longest_imbalance_s,
    peak_cars,
    stretches,
    visit,
)


class UpdatingSimulation(Simulation):
    def __init__(self, site, visits, *, framed=False):
        super().__init__(site, visits, make_policy("fcfs", site.planner), framed=framed)
        self.updates = SimulatedUpdates(self)


def park(*visits, framed=False, **shape):
    """Its clock starts at 18:00."""
    site = small_site(**{"lines": (1, 2), "firmware": trusting()} | shape)
    visits = visits or [visit("A1", needs_s=1, leaves_s=2)]
    simulation = UpdatingSimulation(site, visits, framed=framed)
    simulation.run_for(3)
    return simulation


def updated(simulation):
    return {
        name
        for name, one in simulation.updates.updaters.items()
        if one.running_image != FACTORY_IMAGE
    }


def events(simulation, *kinds):
    return [(one.device, one.event) for one in simulation.updates.audit if one.event in kinds]


def run_until(simulation, condition):
    end_s = simulation.timeline.mono_s + 900
    while not condition():
        assert simulation.timeline.mono_s < end_s
        simulation.turn()


def in_stage(simulation, stage):
    return [
        update.unit.name
        for update in simulation.updates.manager.rollout.updates
        if update.stage is stage
    ]


def restart(simulation, after_s=1):
    simulation.crash_server()
    simulation.run_for(after_s)
    simulation.start_server()
    simulation.turn()


def test_canaries_go_first_and_each_image_crosses_the_bus_once_for_each_master():
    simulation, records = park(framed=True), []
    store = simulation.on_record
    simulation.on_record = lambda record: (records.append(record), store(record))
    images = image(MASTER, body_bytes=5000), image(SLAVE, body_bytes=3000)
    plan, started_s = simulation.updates.order(*images), simulation.timeline.site_s
    progress = simulation.updates.finish()
    assert (progress["state"], progress["updated"], progress["percent"]) == ("done", 6, 100)
    assert simulation.timeline.site_s - started_s == pytest.approx(plan["estimated_s"], rel=0.15)
    for name, updater in simulation.updates.updaters.items():
        assert updater.running_image == images["/" in name]
    for master in simulation.park.masters.values():
        assert master.updates.block_bytes == sum(map(len, images))
    order = events(simulation, "waiting", "updated")
    assert order.index(("main:1", "updated")) < order.index(("main:2", "waiting"))
    assert order.index(("main:2/1", "updated")) < order.index(("main:1/1", "waiting"))
    assert not [record for record in records if isinstance(record, Alarm)]
    assert not simulation.controller.reserved
    assert {row["version"] for row in simulation.updates.manager.devices()} == {"2.0.0"}
    assert "id" not in simulation.updates.order(*images)


def test_a_dry_run_changes_nothing():
    simulation = park()
    plan = simulation.updates.order(image(SLAVE), devices=["main:2", "main:1/2"], dry_run=True)
    assert plan["devices"] == ["main:1/2", "main:2/1", "main:2/2"]
    simulation.run_for(10)
    assert (simulation.updates.progress, simulation.updates.audit) == (None, [])
    assert not any(master.updates.block_bytes for master in simulation.park.masters.values())


@pytest.mark.parametrize(
    ("hardware", "quirk", "reason"),
    [
        (MASTER, "hang", "fell back"),
        (SLAVE, "hang", "fell back"),
        (MASTER, "crash", "fell back"),
        (SLAVE, "crash", "fell back"),
        (MASTER, "deaf", "on trial it"),
        (SLAVE, "deaf", "does not carry out the wish"),
        (SLAVE, "closes", "switched a point on unasked"),
    ],
)
def test_a_bad_image_gets_no_further_than_the_canarys_trial(hardware, quirk, reason):
    simulation = park()
    (canary,) = simulation.updates.order(image(hardware, quirk=quirk))["canaries"]
    progress = simulation.updates.finish()
    assert (progress["state"], progress["updated"]) == ("failed", 0)
    assert progress["reason"].startswith(f"{canary}: ")
    assert reason in progress["reason"]
    assert not updated(simulation)
    assert {name for name, _ in events(simulation, "waiting")} == {canary}
    assert not simulation.controller.reserved

    restart(simulation)
    simulation.run_for(15)
    assert alarm_kinds(simulation) == {"firmware_failed"}
    simulation.updates.manager.cancel()
    restart(simulation)
    assert not alarm_kinds(simulation)


def test_a_canary_that_fails_in_service_stops_the_rest():
    simulation = park()
    simulation.updates.order(image(SLAVE, quirk="flaky"))
    assert "rebooted by itself" in simulation.updates.finish()["reason"]
    assert updated(simulation) == {"main:1/1"}


def test_it_stops_at_the_first_failure_after_the_canary_too():
    simulation = park(lines=(1, 2, 3))
    simulation.updates.updaters["main:2"].keys = ()
    simulation.updates.order(image(MASTER))
    assert "main:2: the device refused it" in simulation.updates.finish()["reason"]
    assert updated(simulation) == {"main:1"}


def test_an_updated_master_at_anothers_address_is_not_taken_for_it():
    simulation = park()
    simulation.updates.order(image(MASTER))
    run_until(simulation, lambda: in_stage(simulation, Stage.UPDATED))
    first, second = simulation.park.masters.values()
    first.address, second.address = 2, 9
    simulation.run_for(20)
    assert simulation.updates.progress["updated"] == 1
    first.address, second.address = 1, 2
    assert simulation.updates.finish()["state"] == "done"
    assert updated(simulation) == {"main:1", "main:2"}


def test_a_device_waits_until_its_points_are_idle():
    simulation = park(visit("A1", needs_s=5000), visit("B3", needs_s=3000))
    simulation.updates.order(image(MASTER), image(SLAVE))
    assert simulation.updates.finish(2500)["doing"] == "Waiting for 3 devices to be idle"
    assert updated(simulation) == {"main:1/2", "main:2/1"}
    assert simulation.updates.finish()["state"] == "done"
    assert [len(stretches(simulation, space)) for space in ("A1", "B3")] == [1, 1]
    assert len(simulation.stays) == 2


def test_a_car_that_comes_during_a_trial_starts_after_it():
    simulation = park(visit("B1", needs_s=1, leaves_s=2), visit("A1", 15))
    simulation.updates.order(image(MASTER), devices=["main:1"])
    simulation.updates.finish()
    confirmed_s = (
        next(one.time_s for one in simulation.updates.audit if one.event == "watched") - START_S
    )
    ((start_s, _),) = stretches(simulation, "A1")
    assert 15 < confirmed_s < start_s < confirmed_s + 2


def test_the_planner_does_not_take_a_car_at_a_rebooting_device_for_gone():
    simulation = park(visit("A1"), visit("A3"), visit("A4"), cars=1)
    departures, controller = Departures(), simulation.controller
    simulation.updates.order(image(SLAVE), image(MASTER), devices=["main:1"], window="00:00-24:00")
    while simulation.updates.manager.rollout:
        simulation.run_for(1)
        departures.watch(controller.snapshot(simulation.timeline.now()))
        controller.replan()
    assert (departures.early_share, departures.late_cars_leave) == (0, False)


def test_in_the_window_cars_are_switched_off_within_every_limit():
    cars = [visit(row + n, needs_s=20_000) for row in "ABC" for n in "1234"]
    simulation = park(*cars, lines=(1, 2, 3), cars=3, gap=2)
    simulation.updates.order(image(MASTER), window="19:00-20:00")
    simulation.updates.finish(3590)
    assert not updated(simulation)
    charging = len(flowing(simulation))
    assert simulation.updates.finish(600)["state"] == "done"
    simulation.run_for(10)
    assert len(flowing(simulation)) == charging > 0
    assert peak_cars(simulation) <= 3
    assert longest_imbalance_s(simulation) < 10
    assert len(simulation.stays) == len(cars)


def test_a_device_that_is_never_idle_is_not_waited_for_for_ever():
    simulation = park(visit("A1", needs_s=1e9), lines=(1,))
    simulation.updates.order(image(MASTER))
    simulation.run(START_S + 31 * 86400)
    assert "never idle" in simulation.updates.progress["reason"]


@pytest.mark.parametrize("down_s", [1, 120])
@pytest.mark.parametrize("stage", [Stage.SENDING, Stage.TRIAL, Stage.CONFIRMING, Stage.WATCHED])
def test_a_roll_out_survives_a_restart(stage, down_s):
    simulation, data = park(), image(SLAVE, body_bytes=9000)
    simulation.updates.order(data, devices=["main:1"])
    run_until(simulation, lambda: in_stage(simulation, stage))
    simulation.run_for(0 if stage is Stage.CONFIRMING else 4)
    restart(simulation, down_s)
    assert bool(simulation.controller.reserved) == (stage in (Stage.TRIAL, Stage.CONFIRMING))
    assert simulation.updates.finish()["state"] == "done"
    assert updated(simulation) == {"main:1/1", "main:1/2"}
    assert simulation.park.masters["main:1"].updates.block_bytes == len(data)
    assert len(events(simulation, "updated")) == 2
    restart(simulation)
    assert simulation.updates.progress["state"] == "done"


def test_a_restart_does_not_excuse_a_bad_image_twice():
    simulation = park()
    simulation.updates.order(image(MASTER, quirk="hang"))
    run_until(simulation, lambda: in_stage(simulation, Stage.TRIAL))
    simulation.run_for(5)
    restart(simulation)
    assert "fell back" in simulation.updates.finish()["reason"]
    assert len(events(simulation, "trial")) == 3


def test_a_failure_stands_across_a_restart_in_the_middle_of_the_revert():
    simulation = park()
    simulation.updates.order(image(SLAVE, quirk="closes"))
    run_until(simulation, lambda: in_stage(simulation, Stage.REVERTING))
    restart(simulation)
    assert "unasked" in simulation.updates.finish()["reason"]
    assert (len(events(simulation, "trial")), updated(simulation)) == (1, set())


def test_a_roll_out_goes_on_without_a_canary_that_left_the_site_file():
    simulation = park(lines=(1, 2, 3))
    simulation.updates.order(image(MASTER))
    simulation.site = replace(simulation.site, masters=simulation.site.masters[1:])
    restart(simulation)
    assert simulation.updates.finish()["state"] == "done"
    assert events(simulation, "watched") == [("main:2", "watched")]


@pytest.mark.parametrize("with_restart", [False, True])
def test_cancelling_undoes_a_trial(with_restart):
    simulation = park()
    simulation.updates.order(image(MASTER))
    run_until(simulation, lambda: updated(simulation))
    with pytest.raises(InputError, match="running already"):
        simulation.updates.order(image(SLAVE))
    simulation.updates.manager.cancel()
    if with_restart:
        restart(simulation)
    assert simulation.updates.finish(20)["state"] == "cancelled"
    assert not updated(simulation)
    assert not simulation.controller.reserved
    with pytest.raises(InputError, match="no roll-out"):
        simulation.updates.manager.cancel()


def test_a_new_roll_out_goes_on_with_a_cancelled_transfer():
    simulation, data = park(lines=(1,)), image(MASTER, body_bytes=20_000)
    simulation.updates.order(data)
    simulation.run_for(8)
    simulation.updates.manager.cancel()
    assert simulation.updates.updaters["main:1"].receiver.journal.state is State.RECEIVING
    simulation.updates.order(data)
    assert simulation.updates.finish()["state"] == "done"
    assert simulation.park.masters["main:1"].updates.block_bytes == len(data)


def test_the_server_refuses_what_no_device_could_take():
    simulation = park()
    for data, reason in (
        (image(7), "other hardware: expected type 1 or 2, found type 7"),
        (image(MASTER, "0.9.0"), "main:1: the image is not newer .*: 0.9.0 against 1.0.0"),
        (image(MASTER, body_bytes=600_000), "too large: the slot holds 512 KiB"),
    ):
        with pytest.raises(InputError, match=reason):
            simulation.updates.order(data, image(SLAVE))
    with pytest.raises(InputError, match="two for the same"):
        simulation.updates.order(image(MASTER), image(MASTER, "3.0.0"))
    with pytest.raises(InputError, match="did you mean 'main:2/1'"):
        simulation.updates.order(image(SLAVE), devices=["main:2.1"])
    assert simulation.updates.progress is None


def test_devices_that_cannot_be_updated_are_named_and_left_out():
    simulation = park(lines=(1, 2, 3))
    masters = simulation.park.masters
    handle = masters["main:3"].handle
    masters["main:3"].handle = lambda r: ILLEGAL_ADDRESS if r.read_at >= COMMAND_AT else handle(r)
    masters["main:2"].slaves[0].power_off()
    simulation.run_for(2)
    assert simulation.updates.order(image(MASTER))["skipped"] == {
        "main:2/1": "does not answer",
        **dict.fromkeys(("main:3", "main:3/1", "main:3/2"), "takes no updates"),
    }
    assert simulation.updates.finish()["state"] == "done"
    assert updated(simulation) == {"main:1", "main:2"}


@pytest.mark.parametrize(("masters", "baudrate"), [(1, 19200), (8, 19200), (12, 19200), (3, 4800)])
def test_no_cycle_more_than_doubles(masters, baudrate):
    buses = (replace(small_site().buses[0], baudrate=baudrate),)
    site = small_site(lines=(1, 2, 3) * 4, spaces=16, firmware=trusting())
    site = replace(site, masters=site.masters[:masters], buses=buses)
    simulation = UpdatingSimulation(site, [])
    simulation.updates.order(image(MASTER), dry_run=True)
    polled_s, wish = {}, simulation.wish

    def note(device):
        polled_s.setdefault(device, []).append(simulation.timeline.mono_s)
        return wish(device)

    def longest_cycle_s():
        polled_s.clear()
        simulation.run_for(20)
        return max(b - a for times in polled_s.values() for a, b in pairwise(times))

    simulation.wish = note
    simulation.run_for(5)
    before_s = longest_cycle_s()
    simulation.updates.order(image(MASTER, body_bytes=100_000))
    assert before_s < longest_cycle_s() <= 2 * before_s
    assert in_stage(simulation, Stage.SENDING)


@pytest.mark.parametrize(
    ("text", "open_hours"),
    [("2:00 - 5:00", {2, 3, 4}), ("22:00-01:00", {22, 23, 0}), ("00:00-24:00", set(range(24)))],
)
def test_a_window_is_in_the_sites_time_and_may_span_midnight(text, open_hours):
    window, zone = Window.parse(str(Window.parse(text))), small_site().zone
    assert {h for h in range(24) if window.is_open(START_S + (h - 18) * 3600, zone)} == open_hours


@pytest.mark.parametrize("text", ["", "02:00", "02:00-02:00", "24:30-01:00", "2-5", 5])
def test_a_bad_window_is_refused(text):
    with pytest.raises(InputError, match="window: expected two times"):
        Window.parse(text)
