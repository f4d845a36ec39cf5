"""A Modbus TCP gateway in front of a wire. It serves one request at a time, and queues the rest."""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from math import inf

from edge.site.model import Bus
from firmware_protocol.frames import RTU, TCP, wire_time_s
from firmware_protocol.modbus import Function, Refusal, Registers, Request
from hil.devices.park import ModbusDevice
from hil.devices.wire import Wire
from hil.model.timeline import Timeline

_DAMAGED_REPLY, _NO_REPLY = Refusal(4), Refusal(11)
_MOST_QUEUED = 256
_CACHE_S = 0.002


def wire_for(bus: Bus, devices: Sequence[ModbusDevice], timeline: Timeline) -> Wire:
    if bus.is_modbus_tcp:
        return Gateway(devices, bus.baudrate, bus.reply_timeout_s, timeline)
    return Wire(devices, bus.baudrate, RTU, timeline)


@dataclass
class _Job:
    frame: bytes
    request: Request
    transaction: int
    deliver: Callable[[bytes], None]
    tries: int = 0


class Gateway(Wire):
    """As it comes it has no quirk. hil/faults/gateways.py gives it those of real ones."""

    def __init__(
        self, devices: Sequence[ModbusDevice], baudrate: int, wait_s: float, timeline: Timeline
    ) -> None:
        super().__init__(devices, baudrate, TCP, timeline)
        # For a reply; how often it asks; and its silence between two requests.
        self.wait_s, self.tries, self.pause_s = wait_s, 1, 0.0
        self.reports_silence = self.passes_23 = True
        # For how long it answers a read with what the device last said.
        self.cache_s = 0.0
        self.most_queued = 0
        self._cache: dict[Request, tuple[float, Registers]] = {}
        self._queue: deque[_Job] = deque()
        self._job: _Job | None = None
        self._is_busy = False

    def send(self, frame: bytes, deliver: Callable[[bytes], None]) -> None:
        if (parsed := TCP.parse_request(frame)) is None or len(self._queue) >= _MOST_QUEUED:
            return
        job = _Job(frame, *parsed, deliver)
        read_s, registers = self._cache.get(job.request, (-inf, ()))
        if self._timeline.mono_s - read_s < self.cache_s:
            reply = TCP.reply_frame(job.request, registers, job.transaction)
            self._timeline.after(_CACHE_S, partial(deliver, reply))
            return
        self._queue.append(job)
        self.most_queued = max(self.most_queued, len(self._queue) + (self._job is not None))
        if not self._is_busy:
            self._serve_next()

    def _serve_next(self) -> None:
        self._is_busy = bool(self._queue)
        if self._queue:
            self._job = self._queue.popleft()
            self._ask(self._job)

    def _ask(self, job: _Job) -> None:
        job.tries += 1
        super().send(job.frame, partial(self._hear, job))
        wait_s = wire_time_s(job.request, self.baudrate) + self.wait_s
        self._timeline.after(wait_s, partial(self._give_up, job, job.tries, _NO_REPLY))

    def _hear(self, job: _Job, frame: bytes) -> None:
        request = job.request
        reply = next(TCP.find_replies(frame, request, job.transaction), None)
        is_23 = request.function == Function.WRITE_THEN_READ
        if (
            is_23
            and not self.passes_23
            and isinstance(reply, tuple)
            and len(frame) > len(job.frame)
        ):
            # It expects a reply as long as the request, and so finds a wrong checksum.
            self._give_up(job, job.tries, _DAMAGED_REPLY)
            return
        is_read = request.function in (Function.READ_HOLDING, Function.READ_INPUT)
        if self.cache_s and is_read and reply is not None and not isinstance(reply, Refusal):
            self._cache[request] = self._timeline.mono_s, reply
        # One that a fault has held back is passed on too, as if the network had done that.
        job.deliver(frame)
        if job is self._job and reply is not None:
            self._finish()

    def _give_up(self, job: _Job, tries: int, refusal: Refusal) -> None:
        if job is not self._job or tries != job.tries:
            return
        if job.tries < self.tries:
            self._ask(job)
            return
        if self.reports_silence or refusal != _NO_REPLY:
            job.deliver(TCP.reply_frame(job.request, refusal, job.transaction))
        self._finish()

    def _finish(self) -> None:
        self._job = None
        self._timeline.after(self.pause_s, self._serve_next)
