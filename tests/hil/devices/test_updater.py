"""The protocol from end to end: the Sender against the rig's devices, in real frames."""

from contextlib import suppress
from itertools import count

import pytest

from benchmarks.firmware.lone_master import LoneMaster
from edge.devices.modbus.link import RefusedError
from edge.errors import WorkError
from firmware_protocol import update as layout
from firmware_protocol.modbus import ILLEGAL_ADDRESS, ILLEGAL_VALUE, write
from firmware_protocol.sender import TRIAL_S, Goal
from firmware_protocol.update import Block, Operation, State, UpdateCommand, image_id
from hil.devices.updater import FACTORY_IMAGE
from tests.support.firmware import MASTER, SLAVE, image, trusting

units = pytest.mark.parametrize(("unit", "hardware"), [(0, MASTER), (2, SLAVE)])


@pytest.fixture
def bench():
    return LoneMaster(trusting())


def running(bench, unit):
    return bench.master.updates.updaters[unit].running_image


def command(bench, operation, data, argument=0):
    values = UpdateCommand(1, 0, operation, image_id(data), argument).encode()
    bench.link.exchange(write(1, layout.COMMAND_AT, values))


@units
def test_a_confirmed_image_outlasts_a_power_cut_and_can_be_replaced(bench, unit, hardware):
    for version in ("2.0.0", "2.0.1", "3.0.0"):
        data = image(hardware, version, body_bytes=601)
        assert str(bench.update(data, unit).version) == version
        bench.park.set_power(on=False)
        bench.park.set_power(on=True)
        bench.port.sleep(2 * TRIAL_S)
        assert running(bench, unit) == data
    assert running(bench, 1) == FACTORY_IMAGE


@units
def test_a_trial_that_is_not_confirmed_falls_back(bench, unit, hardware):
    bench.update(image(hardware), unit, Goal.ON_TRIAL)
    assert running(bench, unit) == image(hardware)
    bench.port.sleep(TRIAL_S + 3)
    assert running(bench, unit) == FACTORY_IMAGE


@units
def test_an_image_that_hangs_falls_back(bench, unit, hardware):
    with pytest.raises(WorkError, match="fell back"):
        bench.update(image(hardware, quirk="hang"), unit)
    assert running(bench, unit) == FACTORY_IMAGE


@units
def test_the_device_itself_refuses_bad_images(bench, unit, hardware):
    good = image(hardware, "2.0.0", "-s", "3")
    bench.update(good, unit)
    newer = image(hardware, "3.0.0", "-s", "3")
    for data, reason in (
        (image(hardware, "3.0.0", signed=False), "unsigned"),
        (newer[:99] + bytes([newer[99] ^ 1]) + newer[100:], "altered"),
        (newer[:-10], "cut short"),
        (image(hardware, "3.0.0", by="stranger"), "not trusted"),
        (image(9, "3.0.0"), "other hardware"),
        (image(hardware, "1.5.0", "-s", "3"), "not newer"),
        (image(hardware, "3.0.0", "-s", "2"), "not newer"),
        (bytes(600_000), "too large"),
    ):
        with pytest.raises(WorkError, match=f"the device refused it: .*{reason}"):
            bench.update(data, unit)
        assert running(bench, unit) == good
    assert str(bench.update(newer, unit).version) == "3.0.0"


def test_an_image_for_slaves_crosses_the_main_bus_once(bench):
    for unit in (1, 2):
        bench.update(image(SLAVE), unit)
    assert bench.master.updates.block_bytes == len(image(SLAVE))


def test_a_transfer_resumes_after_a_power_cut(bench):
    data = image(body_bytes=20_000)
    bench.timeline.after(8, bench.master.halt)
    bench.timeline.after(30, bench.master.boot)
    bench.update(data)
    assert running(bench, 0) == data
    assert bench.master.updates.block_bytes <= len(data) + layout.MOST_BLOCK_BYTES


def test_a_bad_flash_write_is_found_and_the_image_sent_again(bench):
    data = image(body_bytes=2000)
    bench.timeline.after(1, lambda: bench.master.updater.slots[1].write(100, bytes(8)))
    bench.update(data)
    assert running(bench, 0) == data
    assert bench.master.updates.block_bytes == 2 * len(data)


def test_the_boot_loader_checks_the_image_again(bench):
    bench.update(image(), until=Goal.STAGED)
    bench.master.updater.slots[1].write(100, bytes(8))
    with pytest.raises(WorkError, match="damaged"):
        bench.update(image())
    assert running(bench, 0) == FACTORY_IMAGE


def test_nothing_can_erase_the_old_image_during_a_trial(bench):
    bench.update(image(), until=Goal.ON_TRIAL)
    command(bench, Operation.BEGIN, b"another", 7)
    with pytest.raises(RefusedError):
        bench.link.exchange(write(1, layout.BLOCK_AT, Block(0, 0, bytes(8)).encode()))
    command(bench, Operation.ABORT, image())
    bench.port.sleep(3)
    assert running(bench, 0) == FACTORY_IMAGE


def test_a_device_does_not_reboot_while_a_point_is_on(bench):
    bench.update(image(), until=Goal.STAGED)
    bench.master.wish = 1
    with pytest.raises(WorkError, match="a point of the device is on"):
        bench.update(image())
    assert bench.master.updater.receiver.journal.state is State.READY


def test_a_device_that_is_gone_is_given_up(bench):
    with pytest.raises(WorkError, match="does not answer"):
        bench.update(image(SLAVE), unit=8)


@pytest.mark.parametrize(
    ("at", "values", "refusal"),
    [
        (layout.COMMAND_AT, (0,) * 8, ILLEGAL_VALUE),
        (layout.COMMAND_AT, UpdateCommand(0, layout.UNITS, 0, 0).encode(), ILLEGAL_VALUE),
        (layout.COMMAND_AT, UpdateCommand(0, 0, 6, 0).encode(), ILLEGAL_VALUE),
        (layout.COMMAND_AT, UpdateCommand(0, 9, Operation.BOOT, 0).encode(), ILLEGAL_VALUE),
        (layout.BLOCK_AT, (0, 0, 0), ILLEGAL_VALUE),
        (layout.BLOCK_AT, (1, 0, 0, 0), ILLEGAL_VALUE),
        (layout.STATUS_AT, (0,), ILLEGAL_ADDRESS),
    ],
)
def test_malformed_writes_are_refused(bench, at, values, refusal):
    assert bench.master.handle(write(1, at, values)) == refusal


def _cut_power(bench, devices, delay_s):
    def cut():
        for off, on in devices:
            off()
            bench.timeline.after(1, on)

    bench.timeline.after(delay_s, cut)


def _mishap(name, bench, frame):
    """What arrives of the frame. A cut comes at once, or while the flash or the boot is busy."""
    master, slave = bench.master, bench.master.slaves[1]
    devices = {"master": [(master.halt, master.boot)], "slave": [(slave.power_off, slave.boot)]}
    devices["both"] = devices["master"] + devices["slave"]
    kind, _, delay_s = name.partition(" ")
    if kind in devices:
        _cut_power(bench, devices[kind], float(delay_s))
    late = [(float(delay_s or 0), frame)]
    return {"lost": [], "late": late, "doubled": [(0, frame), *late]}.get(kind, [(0, frame)])


@units
@pytest.mark.parametrize("way", ["request_mischief", "reply_mischief"])
@pytest.mark.parametrize(
    "mishap",
    [
        *("lost", "late 0.3", "late 3", "doubled 0.3", "doubled 3"),
        *("master 0", "slave 0", "both 0.005", "both 0.15", "both 1"),
    ],
)
def test_a_mishap_at_every_step_leaves_the_old_image_or_the_new(unit, hardware, way, mishap):
    data, settings = image(hardware, body_bytes=300), trusting()
    for step in count():
        bench, frames = LoneMaster(settings), count()

        def mischief(_, frame, bench=bench, frames=frames, step=step):
            return _mishap(mishap, bench, frame) if next(frames) == step else [(0, frame)]

        getattr(bench.wire, way).append(mischief)
        with suppress(WorkError):
            bench.update(data, unit)
        if next(frames) <= step:
            break
        getattr(bench.wire, way).clear()
        bench.port.sleep(TRIAL_S + 10)
        is_power_cut = mishap.split()[0] in ("master", "slave", "both")
        assert running(bench, unit) in ((data, FACTORY_IMAGE) if is_power_cut else (data,)), step
        bench.update(data, unit)
        assert running(bench, unit) == data, step
    assert step >= 10
