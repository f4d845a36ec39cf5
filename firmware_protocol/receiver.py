"""The device's side of an update. It asks for work on the flash, and is told when that is done."""

from enum import Enum, auto
from typing import NamedTuple

from firmware_protocol.modbus import ILLEGAL_VALUE, Refusal
from firmware_protocol.outcome import Outcome
from firmware_protocol.update import BUSY, Operation, State, UpdateCommand


class Event(Enum):
    BEGIN = auto()
    ERASED = auto()
    VERIFY = auto()
    PASSED = auto()
    REFUSED = auto()
    BOOT = auto()
    CONFIRM = auto()
    ABORT = auto()
    RESET = auto()


_START_OVER = {Event.BEGIN: State.ERASING, Event.ABORT: State.IDLE}
# An event that is not listed changes nothing. On trial nothing may begin, since the other slot
# then holds the only confirmed image.
TRANSITIONS: dict[State, dict[Event, State]] = {
    State.IDLE: {Event.BEGIN: State.ERASING},
    State.ERASING: _START_OVER | {Event.ERASED: State.RECEIVING, Event.RESET: State.IDLE},
    State.RECEIVING: _START_OVER | {Event.VERIFY: State.VERIFYING},
    State.VERIFYING: _START_OVER
    | {Event.PASSED: State.READY, Event.REFUSED: State.IDLE, Event.RESET: State.RECEIVING},
    State.READY: _START_OVER | {Event.BOOT: State.BOOTING},
    State.BOOTING: {Event.RESET: State.TRIAL, Event.REFUSED: State.IDLE},
    State.TRIAL: {Event.CONFIRM: State.IDLE, Event.RESET: State.IDLE},
}
MOST_TRIAL_S = 600


class Journal(NamedTuple):
    """All that must outlast a power cut. A device stores each new value in one atomic step."""

    state: State = State.IDLE
    outcome: Outcome = Outcome.NONE
    confirmed_slot: int = 0
    image_id: int = 0
    size_bytes: int = 0
    written_bytes: int = 0
    trial_s: int = 0

    @property
    def spare_slot(self) -> int:
        return 1 - self.confirmed_slot

    @property
    def running_slot(self) -> int:
        return self.spare_slot if self.state is State.TRIAL else self.confirmed_slot


class Task(Enum):
    ERASE = auto()
    WRITE = auto()
    CHECK = auto()
    REBOOT = auto()


class Work(NamedTuple):
    """To be done on the spare slot. New work takes the place of any that is under way."""

    task: Task
    offset: int = 0
    data: bytes = b""


class Receiver:
    """After each call the device stores `journal`, and then starts on `work` if that is new."""

    def __init__(self, slot_bytes: int) -> None:
        self.slot_bytes = slot_bytes
        self.journal = Journal()
        self.work: Work | None = None

    @property
    def received_bytes(self) -> int:
        return self.journal.written_bytes + (len(self.work.data) if self.work else 0)

    def obey(self, command: UpdateCommand, *, in_use: bool) -> None:
        """Any command may come twice, or late. `in_use` says that a point of the device is on."""
        journal = self.journal
        if command.operation == Operation.BEGIN:
            self._begin(command.image_id, command.argument)
        elif command.image_id != journal.image_id:
            return
        elif command.operation == Operation.VERIFY:
            if journal.written_bytes == journal.size_bytes:
                self._go(Event.VERIFY, work=Work(Task.CHECK))
        elif command.operation == Operation.BOOT:
            if in_use and journal.state is State.READY:
                self.journal = journal._replace(outcome=Outcome.IN_USE)
            elif self._go(Event.BOOT, work=Work(Task.REBOOT)):
                trial_s = min(max(1, command.argument), MOST_TRIAL_S)
                self.journal = self.journal._replace(trial_s=trial_s)
        elif command.operation == Operation.CONFIRM:
            if self.work is None and self._go(Event.CONFIRM, Outcome.CONFIRMED):
                self.journal = self.journal._replace(confirmed_slot=journal.spare_slot)
        elif command.operation == Operation.ABORT:
            if journal.state is State.TRIAL:
                self.work = self.work or Work(Task.REBOOT)
            self._go(Event.ABORT, Outcome.ABORTED)

    def take_block(self, offset: int, data: bytes) -> Refusal | None:
        journal = self.journal
        data = data[: max(0, journal.size_bytes - offset)]
        if journal.state is not State.RECEIVING or not data:
            return ILLEGAL_VALUE
        if offset + len(data) <= self.received_bytes:
            return None
        if offset != self.received_bytes:
            return ILLEGAL_VALUE
        if self.work:
            return BUSY
        self.work = Work(Task.WRITE, offset, data)
        return None

    def finish(self, refusal: Outcome = Outcome.NONE) -> None:
        """The erase, write or check is done. `refusal` is what the check found wrong."""
        work, self.work = self.work, None
        if work is None:
            return
        if work.task is Task.WRITE:
            self.journal = self.journal._replace(written_bytes=work.offset + len(work.data))
        elif work.task is Task.ERASE:
            self._go(Event.ERASED)
        elif work.task is Task.CHECK:
            self._go(Event.REFUSED if refusal else Event.PASSED, refusal)

    def reset(self, refusal: Outcome = Outcome.NONE) -> None:
        """The boot loader's step. In BOOTING it checks the image again, and gives any `refusal`."""
        self.work = None
        if refusal:
            self._go(Event.REFUSED, refusal)
        was_on_trial = self.journal.state is State.TRIAL
        self._go(Event.RESET, Outcome.FELL_BACK if was_on_trial else Outcome.NONE)

    def _begin(self, image_id: int, size_bytes: int) -> None:
        journal = self.journal
        has_it = journal.state is not State.IDLE or journal.outcome is Outcome.CONFIRMED
        if has_it and (image_id, size_bytes) == (journal.image_id, journal.size_bytes):
            return
        if self._go(Event.BEGIN, work=Work(Task.ERASE)):
            self.journal = self.journal._replace(
                image_id=image_id, size_bytes=size_bytes, written_bytes=0
            )
            if size_bytes > self.slot_bytes:
                self._go(Event.ABORT, Outcome.TOO_LARGE)

    def _go(self, event: Event, outcome: Outcome = Outcome.NONE, work: Work | None = None) -> bool:
        state = TRANSITIONS[self.journal.state].get(event)
        if state is not None:
            self.journal, self.work = self.journal._replace(state=state, outcome=outcome), work
        return state is not None
