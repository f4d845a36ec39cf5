"""The server's side of one unit's update.

It acts only on the unit's last status, so a new Sender carries on wherever an earlier one stopped.
"""

from enum import Enum, auto
from math import inf

from firmware_protocol import update as layout
from firmware_protocol.modbus import (
    ILLEGAL_ADDRESS,
    ILLEGAL_FUNCTION,
    Function,
    Refusal,
    Registers,
    Reply,
    Request,
    write,
)
from firmware_protocol.outcome import Outcome, reason
from firmware_protocol.update import Block, Operation, State, UnitStatus, UpdateCommand

TRIAL_S = 90
# Without progress. Longer than a trial, so that a device which hangs is seen to fall back.
PATIENCE_S = 300.0
# A sender that waits for its turn on the bus does not lose patience meanwhile.
_MOST_COUNTED_WAIT_S = 10.0
_PAUSE_S, _RELAY_PAUSE_S = 0.2, 2.0
_MISSES_BEFORE_PAUSE = 2
_MOST_RESENDS = 2


class Goal(Enum):
    # The image is in the spare slot and has passed the device's check, or is further on.
    STAGED = auto()
    ON_TRIAL = auto()
    CONFIRMED = auto()
    # No trial is running or can still start.
    SETTLED = auto()


# What brings a unit that has our image nearer to each goal. In any other state we only look.
_OPERATIONS: dict[Goal, dict[int, Operation]] = {
    Goal.STAGED: {},
    Goal.ON_TRIAL: {State.READY: Operation.BOOT},
    Goal.CONFIRMED: {State.TRIAL: Operation.CONFIRM},
    Goal.SETTLED: {State.READY: Operation.ABORT, State.TRIAL: Operation.ABORT},
}
_REACHED: dict[Goal, set[int]] = {
    Goal.STAGED: {State.READY, State.BOOTING, State.TRIAL},
    Goal.ON_TRIAL: {State.TRIAL},
    Goal.CONFIRMED: set(),
    Goal.SETTLED: {State.IDLE, State.ERASING, State.RECEIVING, State.VERIFYING},
}


class Sender:
    """Until `has_arrived` or `failure`: wait for `due_s`, send `request()`, and `hear` the reply.

    A slave gets its blocks from its master's store, so that must hold the image first.
    """

    def __init__(
        self, address: int, unit: int, data: bytes, block_bytes: int, sequence: int = 0
    ) -> None:
        self.unit, self.image_id = unit, layout.image_id(data)
        self.goal = Goal.STAGED
        self.trial_s, self.patience_s = TRIAL_S, PATIENCE_S
        self.status: UnitStatus | None = None
        self.failure = ""
        self.due_s = -inf
        self._address, self._data, self._block_bytes = address, data, block_bytes
        self._is_relayed = unit not in (layout.MASTER_UNIT, layout.STORE_UNIT)
        self._sequence = sequence
        self._sent: Block | UpdateCommand | None = None
        # An outcome from before this is of some earlier attempt.
        self._has_begun = False
        self._misses = self._resends = 0
        self._furthest = (0, 0)
        self._stalled_s, self._heard_s = 0.0, inf

    @property
    def own_status(self) -> UnitStatus | None:
        """The status, if it is known and is about this image."""
        status = self.status
        return status if status and status.state and status.image_id == self.image_id else None

    @property
    def is_confirmed(self) -> bool:
        own = self.own_status
        return own is not None and own.outcome == Outcome.CONFIRMED

    @property
    def has_arrived(self) -> bool:
        if own := self.own_status:
            return self.is_confirmed or own.state in _REACHED[self.goal]
        return self.goal is Goal.SETTLED and bool(self.status and self.status.state)

    def aim(self, goal: Goal) -> None:
        """Starts from a fresh look. The same goal may be given again, for that alone."""
        self.goal, self.status, self.failure = goal, None, ""
        self.due_s, self._stalled_s, self._heard_s = -inf, 0.0, inf

    def request(self, serial: int = 0) -> Request:
        """With the master's `serial`, no other master at its address will obey or answer."""
        own = self.own_status
        if own and self._wants_blocks(own) and not self._is_relayed:
            end = own.received_bytes + self._block_bytes
            self._sent = Block(self.unit, own.received_bytes, self._data[own.received_bytes : end])
            return write(self._address, layout.BLOCK_AT, self._sent.encode())
        self._sequence = (self._sequence + 1) & 0xFFFF
        operation = self._operation()
        argument = {Operation.BEGIN: len(self._data), Operation.BOOT: self.trial_s}.get(
            operation, 0
        )
        self._sent = UpdateCommand(
            self._sequence, self.unit, operation, self.image_id, argument, serial
        )
        return Request(
            self._address,
            Function.WRITE_THEN_READ,
            layout.STATUS_AT + self.unit * layout.STATUS_SIZE,
            layout.STATUS_SIZE,
            layout.COMMAND_AT,
            self._sent.encode(),
        )

    def is_fresh(self, registers: Registers) -> bool:
        """A block's reply has nothing to tell by. If it was stale, the next block is refused."""
        return not registers or (registers[0], registers[1] >> 8) == (self._sequence, self.unit)

    def hear(self, reply: Reply | None, now_s: float) -> None:
        """None if no reply came."""
        before, sent = self.status, self._sent
        self._stalled_s += min(max(0.0, now_s - self._heard_s), _MOST_COUNTED_WAIT_S)
        self._heard_s = now_s
        if reply is None or isinstance(reply, Refusal) or not self.is_fresh(reply):
            self.status = None
            self._misses += 1
            if reply in (ILLEGAL_FUNCTION, ILLEGAL_ADDRESS) and isinstance(reply, Refusal):
                self.failure = "the device does not take updates"
        elif isinstance(sent, Block):
            received_bytes = sent.offset + len(sent.data)
            self.status = before and before._replace(received_bytes=received_bytes)
            self._misses = 0
        else:
            self.status, self._misses = UnitStatus.decode(reply), 0
            self._has_begun |= sent is not None and sent.operation == Operation.BEGIN
        self._judge()
        self.due_s = now_s + self._pause_s(before)

    def _wants_blocks(self, own: UnitStatus) -> bool:
        is_short = own.state == State.RECEIVING and own.received_bytes < len(self._data)
        return is_short and self.goal is Goal.STAGED

    def _operation(self) -> Operation:
        own = self.own_status
        if self.status is None or not self.status.state or self.has_arrived:
            return Operation.LOOK
        if self.goal is Goal.STAGED:
            if own is None or own.state == State.IDLE:
                return Operation.BEGIN
            if own.state == State.RECEIVING and not self._wants_blocks(own):
                return Operation.VERIFY
        return _OPERATIONS[self.goal].get(own.state if own else 0, Operation.LOOK)

    def _judge(self) -> None:
        own = self.own_status
        if own and (own.state, own.received_bytes) > self._furthest:
            self._furthest, self._stalled_s = (own.state, own.received_bytes), 0.0
        if own and own.state != State.IDLE:
            self._has_begun = True
        if self.has_arrived or self.failure:
            return
        if self.goal is not Goal.STAGED and self.status and self.status.state and own is None:
            self.failure = "the device no longer has the image"
        elif own and own.state == State.IDLE and (self._has_begun or self.goal is not Goal.STAGED):
            self._judge_ending(own.outcome)
        if not self.failure and self._stalled_s > self.patience_s:
            cause = "the device does not answer"
            if self.status and self.status.state:
                in_use = self.status.outcome == Outcome.IN_USE
                cause = reason(Outcome.IN_USE) if in_use else "the device is stuck"
            self.failure = f"no progress for {self.patience_s:.0f} s: {cause}"

    def _judge_ending(self, outcome: int) -> None:
        self._has_begun = False
        may_resend = outcome == Outcome.DAMAGED and self._resends < _MOST_RESENDS
        if self.goal is Goal.STAGED and may_resend:
            self._resends += 1
            self._furthest = (0, 0)
        elif self.goal is not Goal.STAGED or outcome not in (Outcome.NONE, Outcome.ABORTED):
            refused = "the device refused it: " if outcome > Outcome.DAMAGED else ""
            self.failure = refused + reason(outcome)

    def _pause_s(self, before: UnitStatus | None) -> float:
        """Leaves the bus to others while the device works, or is away."""
        status = self.status
        if status is None:
            return _RELAY_PAUSE_S if self._misses > _MISSES_BEFORE_PAUSE else 0.0
        if self._wants_blocks(status):
            return _RELAY_PAUSE_S if self._is_relayed else 0.0
        if status.state in (State.UNKNOWN, State.BOOTING):
            return _RELAY_PAUSE_S
        is_unchanged = before is not None and before[1:] == status[1:]
        return _PAUSE_S if is_unchanged or status.state in (State.ERASING, State.VERIFYING) else 0.0
