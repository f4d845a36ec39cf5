"""The checks in virtual time, over real frames."""

from dataclasses import replace

import pytest

from edge.model.clock import Now
from edge.site.model import Bus
from firmware_protocol import parse_image
from firmware_protocol.frames import RTU, TCP
from hil.conformance.bench import REPLY_TIMEOUT_S, Bench
from hil.conformance.suite import Grade, checks_for, run_checks
from hil.devices.car import EmulatedCar
from hil.devices.master import EmulatedMaster
from hil.devices.park import EmulatedPark
from hil.devices.wire import Wire
from hil.model.small_site import small_site
from hil.model.timeline import Timeline
from hil.simulation.virtual_bus import VirtualPort
from tests.hil.conformance.faulty_masters import FAULTY, SomethingElse
from tests.support.firmware import MASTER, SLAVE, image, keys
from tests.support.parks import visit

BUS = Bus(name="bench", port="/dev/ttyUSB0", reply_timeout_s=REPLY_TIMEOUT_S)


class Setup:
    """One master with a car at its first point."""

    def __init__(self, kind=EmulatedMaster, points=4, **bus):
        self.timeline = timeline = Timeline(Now(0, 0))
        self.outlets = list(EmulatedPark(small_site(spaces=16), [], timeline).outlets.values())[
            :points
        ]
        self.master = kind(1, 1, 1001, self.outlets, timeline)
        for updater in self.master.updates.updaters:
            updater.keys = keys()
        for outlet in self.outlets[:1]:
            outlet.plug(EmulatedCar(visit(outlet.space, needs_s=36_000)))
        self.wire = Wire(
            [self.master], bus.get("baudrate", 19200), TCP if "port" in bus else RTU, timeline
        )
        if kind is not EmulatedMaster:
            self.master.connect(self.wire)
        self.bench = Bench(replace(BUS, **bus), VirtualPort(self.wire, timeline), 1)

    def run(self, checks=None, may_switch=True):
        results = run_checks(self.bench, checks or checks_for(), may_switch=may_switch)
        return {result.name: result for result in results}

    @property
    def closings(self):
        return sum(outlet.closings for outlet in self.outlets)


def with_images(hardware=MASTER):
    bad = {"foreign": image(hardware, "3.0.0", by="stranger"), "old": image(hardware, "0.9.0")}
    return checks_for(
        [("new", parse_image(image(hardware)))],
        [(name, parse_image(data)) for name, data in bad.items()],
    )


def graded(results, grade):
    return {name: result.detail for name, result in results.items() if result.grade is grade}


@pytest.mark.parametrize(("hardware", "unit"), [(MASTER, "the master"), (SLAVE, "slave 0")])
def test_the_rigs_master_passes_everything(hardware, unit):
    setup = Setup(points=16)
    results = setup.run(with_images(hardware))
    assert graded(results, Grade.FAIL) == graded(results, Grade.SKIP) == {}
    assert results["relays"].detail == "16 points, 1 with current"
    assert results["update, new"].detail == f"{unit} now runs 2.0.0"
    assert "not trusted" in results["refusal, foreign"].detail
    assert not any(outlet.driven for outlet in setup.outlets)


@pytest.mark.parametrize(
    "setup",
    [
        {"baudrate": 2400},
        {"baudrate": 115200},
        {"port": "tcp://gateway"},
        {"points": 3},
        {"points": 0},
    ],
    ids=str,
)
def test_it_passes_on_other_benches(setup):
    results = Setup(**setup).run()
    assert graded(results, Grade.FAIL) == {}
    assert (results["lease"].grade is Grade.PASS) == (setup != {"points": 0})


def test_an_adapter_that_echoes_and_leaves_a_stray_byte_is_not_the_masters_fault():
    setup = Setup()
    setup.wire.echoes = True
    setup.wire.reply_mischief.append(lambda _, frame: [(0, b"\0" + frame)])
    assert graded(setup.run(), Grade.FAIL) == {}


@pytest.mark.parametrize("mistake", FAULTY, ids=lambda mistake: mistake.master.__name__)
def test_a_faulty_master_fails_for_its_own_reason(mistake):
    setup = Setup(mistake.master)
    failures = graded(setup.run(with_images() if "," in mistake.check else None), Grade.FAIL)
    assert set(failures) == {mistake.check, *mistake.also}, failures
    assert mistake.reason in failures[mistake.check]
    assert not any(outlet.driven for outlet in setup.outlets)


def test_every_check_has_a_faulty_master():
    assert {check.name for check in with_images()} <= {mistake.check for mistake in FAULTY}


def test_never_more_than_one_relay_is_closed():
    setup, counts = Setup(points=16), set()

    def count(_, frame):
        counts.add(sum(outlet.driven for outlet in setup.outlets))
        return [(0, frame)]

    setup.wire.reply_mischief.append(count)
    setup.run()
    assert counts == {0, 1}


def test_without_consent_nothing_is_switched_or_installed():
    setup = Setup()
    results = setup.run(with_images(), may_switch=False)
    assert graded(results, Grade.FAIL) == {}
    assert results["token life"].grade is Grade.PASS
    assert {"relays", "lease", "update, new"} < set(graded(results, Grade.SKIP))
    assert setup.closings == setup.master.updates.block_bytes == 0


def test_without_consent_a_car_that_charges_is_left_to_its_lease():
    setup = Setup()
    setup.bench.wish(1)
    assert graded(setup.run(may_switch=False), Grade.FAIL) == {}
    assert setup.outlets[0].energy_wh / setup.outlets[0].point.max_kw * 3.6 == pytest.approx(
        30, abs=0.5
    )


def test_an_unknown_device_is_only_read():
    setup, functions = Setup(SomethingElse), []
    setup.wire.request_mischief.append(lambda _, frame: functions.append(frame[1]) or [(0, frame)])
    setup.run()
    assert functions == [3]


def test_an_interruption_opens_the_relay():
    setup = Setup()

    def interrupt_once_on():
        if setup.outlets[0].driven:
            raise KeyboardInterrupt
        setup.timeline.after(0.01, interrupt_once_on)

    interrupt_once_on()
    with pytest.raises(KeyboardInterrupt):
        setup.run()
    assert (setup.closings, setup.outlets[0].driven) == (1, False)


@pytest.mark.parametrize(
    ("hardware", "version", "reason"), [(MASTER, "1.0.0", "not newer"), (9, "2.0.0", "hardware 9")]
)
def test_an_image_that_does_not_fit_is_not_held_against_the_master(hardware, version, reason):
    checks = checks_for([("new", parse_image(image(hardware, version)))])
    assert reason in graded(Setup().run(checks[-1:]), Grade.SKIP)["update, new"]
