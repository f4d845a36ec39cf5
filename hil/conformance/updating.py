"""Checks of updates, for the first unit that an image fits: the master, or one of its slaves."""

from contextlib import suppress

from edge.devices.modbus.link import ExchangeError
from edge.errors import WorkError
from edge.firmware.direct import ask, first_sequence, reach
from firmware_protocol import update as layout
from firmware_protocol.image import ED25519_TAG, Image
from firmware_protocol.outcome import ImageError, Outcome, reason
from firmware_protocol.registers import POINTS_PER_SLAVE
from firmware_protocol.sender import Goal, Sender
from firmware_protocol.trust import check_fit
from firmware_protocol.update import MASTER_UNIT, STORE_UNIT, State, UnitStatus
from hil.conformance.bench import Bench, FailedError, SkippedError, expect
from hil.conformance.switching import first_point, switch, time_lease

_TRIAL_S = 20
# For a boot loader to swap the slots back and start.
_REBOOT_WITHIN_S = 40.0
_MOST_ERASE_S = 60.0
_REFUSED_BOOT_WITHIN_S = 3.0


def refusal(bench: Bench, image: Image) -> str:
    """Of an image that the user says is bad. It is never booted."""
    unit = next((each.unit for each in _units(bench) if each.hardware == image.hardware), None)
    return _expect_refusal(bench, unit or MASTER_UNIT, image.data, "this image")


def tampering(bench: Bench, image: Image) -> str:
    unit = _target(bench, image).unit
    signature_at = image.data.rfind(image.plain.get(ED25519_TAG, image.data[-1:]))
    for part, at in (("body", image.signed_bytes // 2), ("signature", signature_at)):
        altered = image.data[:at] + bytes([image.data[at] ^ 1]) + image.data[at + 1 :]
        _expect_refusal(bench, unit, altered, f"an image with one bit of its {part} changed")
    return "one changed bit is refused, in the body and in the signature"


def lease_during_update(bench: Bench, image: Image) -> str:
    unit = STORE_UNIT if _target(bench, image).unit else MASTER_UNIT
    sender, point = _sender(bench, unit, image.data), first_point(bench)

    def step() -> None:
        request = sender.request()
        sender.hear(ask(bench.link, request, sender.is_fresh), bench.now_s())

    def wants_blocks() -> bool:
        step()
        return sender.request().write_at == layout.BLOCK_AT

    if not bench.wait_for(wants_blocks, _MOST_ERASE_S):
        raise FailedError(f"expected it to take blocks within {_MOST_ERASE_S:g} s, found it not to")
    block = sender.request()

    def pester() -> None:
        # A block may come any number of times, so even a small image outlasts the lease.
        ask(bench.link, block, sender.is_fresh)
        _look(bench, unit)

    issued_s = bench.now_s()
    switch(bench, point, on=True)
    return f"ended after {time_lease(bench, point, issued_s, pester, 'firmware blocks'):.1f} s"


def boot_in_use(bench: Bench, image: Image) -> str:
    unit = _target(bench, image).unit
    point = (unit - 1) * POINTS_PER_SLAVE if unit else first_point(bench)
    sender = _staged(bench, unit, image.data)
    switch(bench, point, on=True)
    sender.patience_s = _REFUSED_BOOT_WITHIN_S
    with suppress(WorkError):
        reach(sender, Goal.ON_TRIAL, bench.link, bench, bench.sleep)
    status = sender.status
    if not status or (status.state, status.outcome) != (State.READY, Outcome.IN_USE):
        _settle(bench, unit, image.data)
        raise FailedError(f"expected no boot while point {point} is on, found no refusal")
    return "refused while a point is on"


def fall_back(bench: Bench, image: Image) -> str:
    old = _target(bench, image)
    _start_trial(bench, old.unit, image)

    def has_ended() -> bool:
        return _look(bench, old.unit).state == State.IDLE

    within_s = _TRIAL_S + _REBOOT_WITHIN_S
    if not bench.wait_for(has_ended, within_s):
        _settle(bench, old.unit, image.data)
        raise FailedError(
            f"expected a trial of {_TRIAL_S} s to end, found it on after {within_s:g} s"
        )
    after = _look(bench, old.unit)
    expect("version after an unconfirmed trial", old.version, after.version)
    expect("outcome of an unconfirmed trial", Outcome.FELL_BACK.value, after.outcome)
    return f"back on {old.version} after an unconfirmed trial"


def confirmation(bench: Bench, image: Image) -> str:
    unit = _target(bench, image).unit
    reach(_start_trial(bench, unit, image), Goal.CONFIRMED, bench.link, bench, bench.sleep)
    boots = _look(bench, unit).boots
    bench.sleep(_TRIAL_S + _REFUSED_BOOT_WITHIN_S)
    after = _look(bench, unit)
    expect("boot count past the end of a confirmed trial", boots, after.boots)
    expect("version past the end of a confirmed trial", image.version, after.version)
    return f"{f'slave {unit - 1}' if unit else 'the master'} now runs {image.version}"


def _start_trial(bench: Bench, unit: int, image: Image) -> Sender:
    boot_id, sender = bench.identity().boot_id, _staged(bench, unit, image.data)
    on_trial = reach(sender, Goal.ON_TRIAL, bench.link, bench, bench.sleep)
    expect("version on trial", image.version, on_trial.version)
    expect("closed relays after the boot", [], bench.status().closed)
    if unit == MASTER_UNIT:
        identity = bench.identity()
        expect("version in the identity", image.version[:3], identity.firmware)
        if identity.boot_id == boot_id:
            _settle(bench, unit, image.data)
            raise FailedError(f"boot id: expected a new one after the boot, found {boot_id} again")
    return sender


def _expect_refusal(bench: Bench, unit: int, data: bytes, what: str) -> str:
    try:
        _staged(bench, unit, data)
    except WorkError:
        for status in _look(bench, unit), _look(bench, STORE_UNIT):
            if status.image_id == layout.image_id(data) and status.outcome > Outcome.DAMAGED:
                return reason(status.outcome)
        raise
    _settle(bench, unit, data)
    raise FailedError(f"expected {what} to be refused, found it ready to boot")


def _target(bench: Bench, image: Image) -> UnitStatus:
    for status in _units(bench):
        if status.hardware == image.hardware:
            try:
                check_fit(image, status.hardware, status.version, status.security_counter)
            except ImageError as error:
                raise SkippedError(str(error)) from error
            return status
    raise SkippedError(f"neither the master nor an online slave is hardware {image.hardware}")


def _units(bench: Bench) -> list[UnitStatus]:
    at, size = layout.STATUS_AT, layout.STATUS_SIZE
    units = (UnitStatus.decode(bench.read(at + unit * size, size)) for unit in range(STORE_UNIT))
    return [status for status in units if status.state != State.UNKNOWN]


def _look(bench: Bench, unit: int) -> UnitStatus:
    """UNKNOWN while it does not answer, as during a boot."""
    with suppress(ExchangeError):
        at = layout.STATUS_AT + unit * layout.STATUS_SIZE
        return UnitStatus.decode(bench.read(at, layout.STATUS_SIZE))
    return UnitStatus(0, unit)


def _sender(bench: Bench, unit: int, data: bytes) -> Sender:
    sender = Sender(bench.address, unit, data, layout.MOST_BLOCK_BYTES, first_sequence(bench))
    sender.trial_s = _TRIAL_S
    return sender


def _staged(bench: Bench, unit: int, data: bytes) -> Sender:
    for each in (STORE_UNIT, unit) if unit else (MASTER_UNIT,):
        sender = _sender(bench, each, data)
        reach(sender, Goal.STAGED, bench.link, bench, bench.sleep)
    return sender


def _settle(bench: Bench, unit: int, data: bytes) -> None:
    """Leaves a device that has failed on its old image, if it can."""
    sender = _sender(bench, unit, data)
    sender.patience_s = _REBOOT_WITHIN_S
    with suppress(WorkError):
        reach(sender, Goal.SETTLED, bench.link, bench, bench.sleep)
