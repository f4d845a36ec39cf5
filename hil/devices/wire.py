"""A bus from the devices' side: frames in, frames out, each at the time the wire allows."""

from collections.abc import Callable, Sequence
from functools import partial

from firmware_protocol.frames import BITS_PER_CHARACTER, RTU, Framing, gap_s
from hil.devices.park import ModbusDevice
from hil.model.timeline import Timeline

# Given a device's address and a frame, returns what arrives instead, each with its extra delay.
Mischief = Callable[[int, bytes], list[tuple[float, bytes]]]


class Wire:
    def __init__(
        self, devices: Sequence[ModbusDevice], baudrate: int, framing: Framing, timeline: Timeline
    ) -> None:
        self.devices, self.baudrate, self.framing = devices, baudrate, framing
        self._timeline = timeline
        self.request_mischief: list[Mischief] = []
        self.reply_mischief: list[Mischief] = []
        self.echoes = False
        self.is_paced = True
        # Monotonic. Until then, a frame that a fault has held back is still on its way.
        self.late_until_s = 0.0

    def send(self, frame: bytes, deliver: Callable[[bytes], None]) -> None:
        """The server has just written `frame`. What comes back goes to `deliver`, when it does."""
        sent_s = self._duration_s(frame)
        if self.echoes:
            self._timeline.after(sent_s, partial(deliver, frame))
        address = frame[6] if self.framing.tcp and len(frame) > 6 else frame[0]
        for delay_s, arriving in self._suffer(self.request_mischief, address, frame):
            heard_s = delay_s + sent_s + gap_s(self.baudrate)
            self._timeline.after(heard_s, partial(self._answer, arriving, deliver))

    def _answer(self, frame: bytes, deliver: Callable[[bytes], None]) -> None:
        if (parsed := self.framing.parse_request(frame)) is None:
            return
        request, transaction = parsed
        frames = [
            self.framing.reply_frame(request, reply, transaction)
            for device in self.devices
            if device.address == request.address and (reply := device.handle(request)) is not None
        ]
        if reply_frame := self._collide(frames) if len(frames) > 1 else b"".join(frames):
            for delay_s, arriving in self._suffer(
                self.reply_mischief, request.address, reply_frame
            ):
                self._timeline.after(
                    delay_s + self._duration_s(arriving), partial(deliver, arriving)
                )

    def _collide(self, frames: list[bytes]) -> bytes:
        """Two drivers on one wire mostly garble each other, but now and then one prevails."""
        luck = hash((self._timeline.mono_s, len(frames))) % (2 * len(frames))
        if luck < len(frames):
            return frames[luck]
        if self.framing.tcp:
            # A gateway passes on only whole frames.
            return b""
        return bytes(first & second for first, second in zip(frames[0], frames[1], strict=False))

    def _duration_s(self, frame: bytes) -> float:
        """Behind a gateway, too, the frame crosses an RS-485 wire as RTU."""
        if not self.is_paced:
            return 0.0
        characters = max(1, len(frame) - self.framing.overhead_bytes + RTU.overhead_bytes)
        return characters * BITS_PER_CHARACTER / self.baudrate

    def _suffer(
        self, mischiefs: list[Mischief], address: int, frame: bytes
    ) -> list[tuple[float, bytes]]:
        arrivals = [(0.0, frame)]
        for mischief in mischiefs:
            arrivals = [
                (delay_s + more_s, changed)
                for delay_s, data in arrivals
                for more_s, changed in mischief(address, data)
                if changed
            ]
        for delay_s, _ in arrivals:
            if delay_s:
                self.late_until_s = max(self.late_until_s, self._timeline.mono_s + delay_s + 1)
        return arrivals
