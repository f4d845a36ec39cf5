"""A charger's connection: it dials, calls one at a time, and queues what must not be lost."""

import json
from collections import deque
from collections.abc import Callable
from functools import partial
from itertools import count
from typing import NamedTuple, Protocol

from hil.devices.charger.profiles import Json
from hil.devices.charger.quirks import Quirks
from hil.model.timeline import Timeline

# All times are monotonic. It finds out this soon that a connection is dead.
NOTICES_AFTER_S = 12.0
_TIMEOUT_S = 20.0
_MOST_QUEUED = 2000


class Socket(Protocol):
    def send(self, text: str) -> None: ...

    def close(self) -> None: ...

    def go_dead(self) -> None:
        """Nothing passes any more, and the far end is not told."""


class Caller(Protocol):
    id: str

    def opened(self, socket: Socket) -> None: ...

    def received(self, socket: Socket, text: str) -> None: ...

    def closed(self, socket: Socket) -> None:
        """Also if it never opened."""


class Station(Protocol):
    quirks: Quirks

    def answer(self, action: str, payload: Json) -> Json | None:
        """None for an action that it does not know."""

    def note_link(self, *, is_up: bool) -> None: ...


class Message(NamedTuple):
    action: str
    # Made only when it is sent, since a transaction's id may not be known before.
    payload: Callable[[], Json]
    on_answer: Callable[[Json], None] = lambda answer: None


class Uplink:
    def __init__(self, charger_id: str, station: Station, timeline: Timeline) -> None:
        self.id, self._station, self._timeline = charger_id, station, timeline
        # The rig plugs a network in here.
        self.dial: Callable[[Caller], Socket] | None = None
        self._socket: Socket | None = None
        self.is_open = self._is_powered = False
        self._cuts = 0
        # Until its boot is accepted, only `first` is sent.
        self.first: Message | None = None
        self._passing: deque[Message] = deque()
        self._queue: deque[Message] = deque(maxlen=_MOST_QUEUED)
        self._awaited: tuple[str, Message] | None = None
        self._queue_from_s = 0.0
        self._numbers, self._dials = count(1), count(1)
        self._last_dial = 0
        # What it sends is this much later on its way.
        self.delay_s = self._sent_until_s = 0.0

    @property
    def is_cut(self) -> bool:
        return self._cuts > 0

    @property
    def is_busy(self) -> bool:
        has_work = bool(self._awaited or self.first or self._passing or self._queue)
        return self.is_open and (has_work or self._timeline.mono_s < self._sent_until_s)

    @property
    def wants_to_dial(self) -> bool:
        return self._is_powered and not (self.is_open or self.is_cut)

    def power_on(self, after_s: float) -> None:
        self._is_powered = True
        self._dial_later(after_s)

    def power_off(self) -> None:
        self._is_powered = False
        self._drop(says_so=False)

    def cut(self) -> None:
        self._cuts += 1
        if socket := self._socket:
            socket.go_dead()
            self._timeline.after(NOTICES_AFTER_S, partial(self.closed, socket))

    def mend(self) -> None:
        self._cuts -= 1

    def hang_up(self, *, says_so: bool = True) -> None:
        """Without saying so, its next connection finds the old one still open."""
        self._drop(says_so=says_so)
        self._dial_later(self._station.quirks.redials_after_s)

    def tell(self, message: Message) -> None:
        """It is lost if there is no connection."""
        if self.is_open:
            self._passing.append(message)
            self._send_next()

    def queue(self, message: Message) -> None:
        self._queue.extend([message] * (1 + self._station.quirks.sends_twice))
        self._send_next()

    def opened(self, socket: Socket) -> None:
        if socket is self._socket:
            wait_s = self._station.quirks.hands_in_queue_after_s * bool(self._queue)
            self.is_open, self._queue_from_s = True, self._timeline.mono_s + wait_s
            self._timeline.after(wait_s, self._send_next)
            self._station.note_link(is_up=True)

    def closed(self, socket: Socket) -> None:
        if socket is self._socket:
            self.hang_up()

    def received(self, socket: Socket, text: str) -> None:
        if socket is not self._socket:
            return
        kind, call_id, *rest = json.loads(text)
        if kind == 2:
            self._answer(call_id, *rest)
        elif self._awaited and self._awaited[0] == call_id:
            message, self._awaited = self._awaited[1], None
            if self._queue and self._queue[0] is message:
                self._queue.popleft()
            message.on_answer(rest[0] if kind == 3 else {})
        self._send_next()

    def _answer(self, call_id: str, action: str, payload: Json) -> None:
        quirks = self._station.quirks
        if quirks.answers_no_call:
            return
        # What the call sets off is sent after its answer.
        awaited, self._awaited = self._awaited, ("", Message("", dict))
        answer = self._station.answer(action, payload)
        self._awaited = awaited if self.is_open else None
        frame = [4, call_id, "NotImplemented", "", {}] if answer is None else [3, call_id, answer]
        text = json.dumps(frame)
        self._send(text[:-2] if quirks.cuts_answers_off else text)

    def _send_next(self) -> None:
        if not self.is_open or self._awaited:
            return
        if self.first:
            message = self.first
        elif self._queue and self._timeline.mono_s >= self._queue_from_s:
            message = self._queue[0]
        elif self._passing:
            message = self._passing.popleft()
        else:
            return
        self._awaited = awaited = str(next(self._numbers)), message
        self._timeline.after(_TIMEOUT_S, partial(self._give_up, awaited))
        self._send(json.dumps([2, awaited[0], message.action, message.payload()]))

    def _give_up(self, awaited: tuple[str, Message]) -> None:
        if awaited is self._awaited:
            self._awaited = None
            self._send_next()

    def _send(self, text: str) -> None:
        socket, now_s = self._socket, self._timeline.mono_s
        if socket and (self.delay_s or now_s <= self._sent_until_s):
            self._sent_until_s = max(self._sent_until_s + 1e-6, now_s + self.delay_s)
            self._timeline.after(self._sent_until_s - now_s, partial(socket.send, text))
        elif socket:
            socket.send(text)

    def _drop(self, *, says_so: bool) -> None:
        socket, was_open = self._socket, self.is_open
        self._socket, self.is_open, self._awaited = None, False, None
        self._passing.clear()
        if socket:
            if not says_so:
                socket.go_dead()
            socket.close()
        if was_open:
            self._station.note_link(is_up=False)

    def _dial_later(self, after_s: float) -> None:
        self._last_dial = next(self._dials)
        self._timeline.after(after_s, partial(self._dial, self._last_dial))

    def _dial(self, number: int) -> None:
        if number == self._last_dial and self._is_powered and not self._socket:
            if self.dial and not self.is_cut:
                self._socket = self.dial(self)
            else:
                self._dial_later(self._station.quirks.redials_after_s)
