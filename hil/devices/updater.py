"""One device's two slots, its boot loader and its side of the update protocol."""

from collections.abc import Callable, Sequence
from enum import StrEnum, auto
from functools import partial
from typing import NamedTuple

from firmware_protocol.image import Image, Version, parse_image
from firmware_protocol.modbus import Refusal
from firmware_protocol.outcome import ImageError, Outcome
from firmware_protocol.receiver import Receiver, Task, Work
from firmware_protocol.trust import check_fit, verify_image
from firmware_protocol.update import State, UnitStatus, UpdateCommand, image_id
from hil.devices.flash import Slot, erase_time_s, write_time_s
from hil.model.timeline import Timeline

# A signed tag whose text is one of `Quirk`. Only the rig's devices heed it.
QUIRK_TAG = 0xFFF0
SLOT_BYTES = 512 * 1024
BOOT_S = 2.0
FACTORY_IMAGE = b"the rig's factory firmware"

_REPLY_BEFORE_REBOOT_S = 0.1
_SIGNATURE_S, _HASH_BYTE_S = 0.2, 0.000002


class Quirk(StrEnum):
    # Never answers.
    HANG = auto()
    # Resets soon after each boot.
    CRASH = auto()
    # Resets too, but late enough to pass its trial.
    FLAKY = auto()
    # Answers, and carries out no wish.
    DEAF = auto()
    # A slave that closes its relays unasked.
    CLOSES = auto()


_RESETS_AFTER_S: dict[str, float] = {Quirk.CRASH: 5.0, Quirk.FLAKY: 60.0}


class Firmware(NamedTuple):
    version: Version
    security_counter: int
    quirk: str
    size_bytes: int


class Updater:
    def __init__(self, hardware: int | None, timeline: Timeline) -> None:
        """With no `hardware` it is a master's store, which checks all but the fit."""
        self.hardware = hardware
        self.keys: Sequence[bytes] = ()
        self.receiver = Receiver(SLOT_BYTES)
        self.slots = Slot(FACTORY_IMAGE), Slot()
        self.firmware = Firmware(Version(1, 0, 0), 0, "", len(FACTORY_IMAGE))
        self.boots = 0
        # The device that this belongs to fills these in.
        self.power_off: Callable[[], None] = self.stop
        self.power_on: Callable[[], None] = self.boot
        self.on_change: Callable[[], None] = lambda: None
        self._timeline = timeline
        self._confirmed = self.firmware
        self._started: Work | None = None
        # Grows whenever the device stops, which voids whatever it was waiting for.
        self._life = 0

    @property
    def running_image(self) -> bytes:
        """As it stands in the flash."""
        slot = self.slots[self.receiver.journal.running_slot]
        return bytes(slot.content[: self.firmware.size_bytes])

    def status(self, echo: int, unit: int) -> UnitStatus:
        journal, firmware = self.receiver.journal, self.firmware
        return UnitStatus(
            echo=echo,
            unit=unit,
            state=journal.state,
            outcome=journal.outcome,
            hardware=self.hardware or 0,
            slot_kib=self.receiver.slot_bytes // 1024,
            boots=self.boots & 0xFFFF,
            version=firmware.version,
            security_counter=firmware.security_counter,
            image_id=journal.image_id,
            received_bytes=self.receiver.received_bytes,
        )

    def obey(self, command: UpdateCommand, *, in_use: bool) -> None:
        self.receiver.obey(command, in_use=in_use)
        if self.receiver.journal.state is not State.TRIAL:
            self._confirmed = self.firmware
        self._start_work()

    def take_block(self, offset: int, data: bytes) -> Refusal | None:
        refusal = self.receiver.take_block(offset, data)
        self._start_work()
        return refusal

    def stop(self) -> None:
        """The power has gone. What the flash was doing is left half done."""
        self._life += 1
        work, self._started = self._started, None
        if work and work.task is Task.WRITE:
            self._spare.write(work.offset, work.data[: len(work.data) // 2])
        elif work and work.task is Task.ERASE:
            self._spare.erase(self.receiver.journal.size_bytes // 2)

    def boot(self) -> None:
        """Chooses the slot, and so sets `firmware`."""
        self.stop()
        self.boots += 1
        self.firmware, refusal = self._confirmed, Outcome.NONE
        if self.receiver.journal.state is State.BOOTING and not (refusal := self._check()):
            self.firmware = _firmware_of(parse_image(self._received()))
        self.receiver.reset(refusal)
        if self.receiver.journal.state is State.TRIAL:
            self._after(self.receiver.journal.trial_s, self._end_trial)
        if self.firmware.quirk in _RESETS_AFTER_S:
            self._after(_RESETS_AFTER_S[self.firmware.quirk], self._reboot)

    @property
    def _spare(self) -> Slot:
        return self.slots[self.receiver.journal.spare_slot]

    def _received(self) -> bytes:
        return bytes(self._spare.content[: self.receiver.journal.size_bytes])

    def _check(self) -> Outcome:
        data, running = self._received(), self._confirmed
        if image_id(data) != self.receiver.journal.image_id:
            return Outcome.DAMAGED
        try:
            image = parse_image(data)
            verify_image(image, self.keys)
            if self.hardware is not None:
                check_fit(image, self.hardware, running.version, running.security_counter)
        except ImageError as error:
            return error.outcome
        return Outcome.NONE

    def _start_work(self) -> None:
        work = self.receiver.work
        if work is not self._started:
            self._started = work
            if work:
                self._after(self._duration_s(work), partial(self._finish, work))

    def _duration_s(self, work: Work) -> float:
        size_bytes = self.receiver.journal.size_bytes
        if work.task is Task.WRITE:
            return write_time_s(len(work.data))
        if work.task is Task.ERASE:
            return erase_time_s(size_bytes)
        if work.task is Task.CHECK:
            return _SIGNATURE_S + size_bytes * _HASH_BYTE_S
        return _REPLY_BEFORE_REBOOT_S

    def _finish(self, work: Work) -> None:
        if work is not self._started:
            return
        self._started = None
        if work.task is Task.REBOOT:
            self._reboot()
            return
        if work.task is Task.WRITE:
            self._spare.write(work.offset, work.data)
        elif work.task is Task.ERASE:
            self._spare.erase(self.receiver.journal.size_bytes)
        self.receiver.finish(self._check() if work.task is Task.CHECK else Outcome.NONE)
        self.on_change()

    def _end_trial(self) -> None:
        """A hardware watchdog, which works when the firmware does not."""
        if self.receiver.journal.state is State.TRIAL:
            self._reboot()

    def _reboot(self) -> None:
        self.power_off()
        self._after(BOOT_S, self.power_on)

    def _after(self, delay_s: float, action: Callable[[], None]) -> None:
        life = self._life
        self._timeline.after(delay_s, lambda: action() if life == self._life else None)


def _firmware_of(image: Image) -> Firmware:
    quirk = image.protected.get(QUIRK_TAG, b"").decode(errors="replace")
    return Firmware(image.version, image.security_counter, quirk, len(image.data))
