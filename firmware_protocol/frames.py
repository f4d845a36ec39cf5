"""Requests and replies as RTU or TCP frames.

pymodbus encodes, decodes and checksums. Finding a reply among the bytes is done here, because its
clients take a late reply for the next answer, check neither function nor length, and lose a reply
to one stray byte.
"""

import struct
from collections.abc import Iterator

from pymodbus.exceptions import ModbusException
from pymodbus.framer import FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU, ExceptionResponse, ModbusPDU
from pymodbus.pdu import register_message as messages

from firmware_protocol.modbus import Function, Refusal, Reply, Request

# Start, eight data bits, parity or a second stop bit, stop.
BITS_PER_CHARACTER = 11
_REFUSED = 0x80
_FUNCTIONS = frozenset(Function)
_REQUESTS = DecodePDU(is_server=True)
_REPLIES = DecodePDU(is_server=False)
_READS: dict[int, tuple[type[ModbusPDU], type[ModbusPDU]]] = {
    Function.READ_HOLDING: (
        messages.ReadHoldingRegistersRequest,
        messages.ReadHoldingRegistersResponse,
    ),
    Function.READ_INPUT: (messages.ReadInputRegistersRequest, messages.ReadInputRegistersResponse),
}


def gap_s(baudrate: int) -> float:
    """The silence between two frames: 3.5 characters, and never under 1.75 ms."""
    return max(3.5 * BITS_PER_CHARACTER / baudrate, 0.00175)


def wire_time_s(request: Request, baudrate: int) -> float:
    """How long a request, its reply and the silence after each take on an RS-485 wire."""
    if request.function == Function.WRITE_THEN_READ:
        request_bytes = 10 + 2 * len(request.values)
    elif request.function == Function.WRITE:
        request_bytes = 6 + 2 * len(request.values)
    else:
        request_bytes = 5
    characters = request_bytes + _reply_bytes(request) + 2 * RTU.overhead_bytes
    return characters * BITS_PER_CHARACTER / baudrate + 2 * gap_s(baudrate)


def _reply_bytes(request: Request) -> int:
    return 2 + 2 * request.read_count if request.read_count else 5


def _request_message(request: Request) -> ModbusPDU:
    if request.function in _READS:
        return _READS[request.function][0](address=request.read_at, count=request.read_count)
    if request.function == Function.WRITE_THEN_READ:
        return messages.ReadWriteMultipleRegistersRequest(
            request.read_at, request.read_count, request.write_at, request.values
        )
    if request.function == Function.WRITE_ONE:
        return messages.WriteSingleRegisterRequest(
            address=request.write_at, registers=request.values
        )
    return messages.WriteMultipleRegistersRequest(
        address=request.write_at, registers=request.values
    )


def _reply_message(request: Request, reply: Reply) -> ModbusPDU:
    if isinstance(reply, Refusal):
        return ExceptionResponse(request.function, reply.code)
    if request.function in _READS:
        return _READS[request.function][1](registers=reply)
    if request.function == Function.WRITE_THEN_READ:
        return messages.ReadWriteMultipleRegistersResponse(registers=reply)
    if request.function == Function.WRITE_ONE:
        return _request_message(request)
    return messages.WriteMultipleRegistersResponse(
        address=request.write_at, count=len(request.values)
    )


def _payload(message: ModbusPDU) -> bytes:
    return bytes([message.function_code]) + message.x_encode()


def _parse_request(address: int, payload: bytes) -> Request | None:
    function = payload[0]
    if function not in _FUNCTIONS:
        return Request(address, function)
    try:
        message = _REQUESTS.decode(payload)
    except ModbusException:
        return None
    if isinstance(message, messages.ReadWriteMultipleRegistersRequest):
        return Request(
            address,
            function,
            message.read_address,
            message.read_count,
            message.write_address,
            tuple(message.write_registers),
        )
    if function in _READS:
        return Request(address, function, message.address, message.count)
    return Request(address, function, write_at=message.address, values=tuple(message.registers))


class Framing:
    """RTU or TCP. `transaction` is the TCP transaction id, which RTU ignores."""

    def __init__(self, *, tcp: bool) -> None:
        self.tcp = tcp
        self.overhead_bytes = 7 if tcp else 3
        self._framer = FramerSocket(_REPLIES) if tcp else FramerRTU(_REPLIES)

    def request_frame(self, request: Request, transaction: int = 0) -> bytes:
        payload = _payload(_request_message(request))
        return self._framer.encode(payload, request.address, transaction)

    def reply_frame(self, request: Request, reply: Reply, transaction: int = 0) -> bytes:
        payload = _payload(_reply_message(request, reply))
        return self._framer.encode(payload, request.address, transaction)

    def request_length(self, data: bytes) -> int | None:
        """The length of the request that `data` starts with, if that can be told yet."""
        if self.tcp:
            return 6 + int.from_bytes(data[4:6]) if len(data) >= 6 else None
        try:
            return _REQUESTS.calculateRtuFrameSize(data) or None
        except (IndexError, struct.error):
            return None

    def parse_request(self, frame: bytes) -> tuple[Request, int] | None:
        """The request and its transaction id, or None for a damaged frame."""
        if len(frame) <= self.overhead_bytes or not self._whole(frame):
            return None
        request = _parse_request(frame[6 if self.tcp else 0], self._payload_of(frame))
        return (request, int.from_bytes(frame[:2]) if self.tcp else 0) if request else None

    def find_replies(self, data: bytes, request: Request, transaction: int = 0) -> Iterator[Reply]:
        """Every whole frame in `data` with the address, function and length of an answer."""
        expected = _reply_bytes(request)
        for frame in self._frames(data, request.address, request.function, expected, transaction):
            payload = self._payload_of(frame)
            if not request.read_count:
                if payload == _payload(_reply_message(request, ())):
                    yield ()
            elif payload[1] == 2 * request.read_count:
                yield struct.unpack(f">{request.read_count}H", payload[2:])
        refused = request.function | _REFUSED
        for frame in self._frames(data, request.address, refused, 2, transaction):
            yield Refusal(self._payload_of(frame)[1])

    def _frames(
        self, data: bytes, address: int, function: int, payload_bytes: int, transaction: int
    ) -> Iterator[bytes]:
        head = bytes([address, function])
        if self.tcp:
            head = struct.pack(">HHH", transaction, 0, payload_bytes + 1) + head
        length = payload_bytes + self.overhead_bytes
        start = data.find(head)
        while 0 <= start <= len(data) - length:
            if self._whole(frame := data[start : start + length]):
                yield frame
            start = data.find(head, start + 1)

    def _whole(self, frame: bytes) -> bool:
        if self.tcp:
            return frame[2:4] == b"\0\0" and self.request_length(frame) == len(frame)
        return FramerRTU.check_CRC(frame[:-2], int.from_bytes(frame[-2:]))

    def _payload_of(self, frame: bytes) -> bytes:
        return frame[7:] if self.tcp else frame[1:-2]


RTU = Framing(tcp=False)
TCP = Framing(tcp=True)
