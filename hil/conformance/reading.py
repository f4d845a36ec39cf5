"""Checks that only read: the blocks of registers, and manners on the wire."""

from contextlib import suppress
from statistics import median

from edge.devices.modbus.link import ExchangeError
from firmware_protocol import registers as layout
from firmware_protocol.frames import gap_s, wire_time_s
from firmware_protocol.modbus import MOST_READ, Function, Refusal, Request, read
from firmware_protocol.registers import Detail, Identity, Reading, Verdict
from hil.conformance.bench import STATUS_SIZE, Bench, FailedError, SkippedError, expect

_DETAILS_SIZE = layout.POINTS * layout.DETAIL_SIZE
_BLOCKS = (
    (layout.IDENTITY_AT, layout.IDENTITY_SIZE),
    (layout.STATUS_AT, STATUS_SIZE),
    (layout.DETAILS_AT, _DETAILS_SIZE),
)
_REPLY_WITHIN_S = 0.05
# This computer and its adapter are in every measurement, and may hold up a few.
_TIMED_REPLIES, _MOST_LATE_REPLIES = 100, 2
# What a receiver makes of a line as its driver turns on or off.
_TURN_AROUND_BYTES = b"\x00\xff"
_LAST_ADDRESS = 247


def recognition(bench: Bench) -> str:
    try:
        magic, version = bench.read(layout.IDENTITY_AT, 2)
    except ExchangeError as error:
        raise FailedError(f"{error}; check the address, baud rate, parity and wiring") from error
    expect("register 0", f"{layout.MAGIC:#06x}", f"{magic:#06x}")
    expect("map version", layout.MAP_VERSION, version)
    return f"a master with register map {version}"


def identity(bench: Bench) -> str:
    found = bench.identity()
    if found.boot_id == layout.PROBE_BOOT_ID:
        raise FailedError("boot id: expected anything but 0, found 0")
    if found.line > 3:
        raise FailedError(f"line: expected 0 to 3, found {found.line}")
    expect("lease in seconds", layout.LEASE_S, found.lease_s)
    expect("slaves' lease in seconds", layout.SLAVE_LEASE_S, found.slave_lease_s)
    for offset, value in enumerate(found.encode()):
        (alone,) = bench.read(layout.IDENTITY_AT + offset, 1)
        expect(f"identity register {offset}, read alone", value, alone)
    firmware = ".".join(map(str, found.firmware))
    return f"hardware {found.hardware}, serial {found.serial}, firmware {firmware}"


def status(bench: Bench) -> str:
    boot_id, found = bench.identity().boot_id, bench.status()
    expect("boot id in the status", boot_id, found.header.boot_id)
    expect("boot id, read alone", boot_id, bench.read(layout.STATUS_AT + 2, 1)[0])
    if found.header.verdict > max(Verdict):
        raise FailedError(f"verdict: expected 0 to {max(Verdict)}, found {found.header.verdict}")
    for point, reading in enumerate(found.points):
        if point not in found.online:
            blank = Reading.decode((0, 0))
            expect(f"point {point}, whose slave is offline", blank.encode(), reading.encode())
    return f"slaves online: {found.header.online.bit_count()}"


def details(bench: Bench) -> str:
    before = bench.status()
    half = _DETAILS_SIZE // 2
    words = bench.read(layout.DETAILS_AT, half) + bench.read(layout.DETAILS_AT + half, half)
    after = bench.status()
    for point in range(layout.POINTS):
        at = point * layout.DETAIL_SIZE
        detail = Detail.decode(words[at : at + layout.DETAIL_SIZE])
        expect(f"number in the detail of point {point}", point, detail.point)
        alone = Detail.decode(bench.read(layout.DETAILS_AT + at, layout.DETAIL_SIZE))
        expect(f"number in the detail of point {point}, read alone", point, alone.point)
        change = after.points[point].change
        if point in after.online and change == before.points[point].change:
            expect(f"change count in the detail of point {point}", change, detail.change)
    bench.read(layout.DETAILS_AT, MOST_READ)
    return f"{layout.POINTS} agree with the status"


def refused_reads(bench: Bench) -> str:
    inputs = Request(bench.address, Function.READ_INPUT, layout.IDENTITY_AT, 1)
    expect("exception to function 4", 1, bench.exception_to(inputs))
    outside = [(start + size - 1, 2) for start, size in _BLOCKS]
    outside += [(start - 1, 2) for start, _ in _BLOCKS if start]
    for at, count in (*outside, (layout.COMMAND_AT, layout.COMMAND_SIZE), (0xFFFF, 1)):
        code = bench.exception_to(read(bench.address, at, count))
        expect(f"exception to a read of {count} at {at:#06x}", 2, code)
    request = read(bench.address, layout.DETAILS_AT, 1)
    for count in (0, MOST_READ + 1):
        heard = bench.listen_after(bench.frame(request, count))
        replies = bench.framing.find_replies(heard, request)
        code = next((reply.code for reply in replies if isinstance(reply, Refusal)), None)
        expect(f"exception to a read of {count} registers", 3, code)
    return "exceptions 1, 2 and 3"


def silence(bench: Bench) -> str:
    if bench.framing.tcp:
        raise SkippedError("a gateway hides the wire")
    request, own = read(bench.address, layout.IDENTITY_AT, layout.IDENTITY_SIZE), bench.identity()
    frame = bench.frame(request)
    reply = bench.framing.reply_frame(request, own.encode())
    stray = bench.listen_after(frame).replace(reply, b"", 1).strip(_TURN_AROUND_BYTES)
    expect("bytes beside the reply", 0, len(stray))
    for name, unanswerable in (
        ("a frame with a wrong CRC", frame[:-1] + bytes([frame[-1] ^ 1])),
        ("half a frame", frame[:4]),
        # A read, since a broadcast write would reach every other device on the bus.
        ("a broadcast", bench.frame(request._replace(address=0))),
    ):
        heard = bench.listen_after(unanswerable).strip(_TURN_AROUND_BYTES)
        expect(f"bytes in reply to {name}", 0, len(heard))
    other = bench.address % _LAST_ADDRESS + 1
    with suppress(ExchangeError):
        if Identity.decode(bench.link.exchange(request._replace(address=other))) == own:
            raise FailedError(f"expected silence at address {other}, found this master answering")
    return "to damaged frames, broadcasts and another address"


def reply_time(bench: Bench) -> str:
    baudrate = bench.bus.baudrate
    reads = [read(bench.address, start, min(size, STATUS_SIZE)) for start, size in _BLOCKS]
    delays_s = []
    for turn in range(_TIMED_REPLIES):
        request = reads[turn // 2 % len(reads)] if turn % 2 else bench.poll_request(bench.probe())
        bench.sleep(gap_s(baudrate))
        sent_s = bench.now_s()
        bench.link.exchange(request)
        bytes_s = wire_time_s(request, baudrate) - 2 * gap_s(baudrate)
        delays_s.append(max(0.0, bench.now_s() - sent_s - bytes_s))
    figures = f"median {median(delays_s) * 1000:.0f} ms, slowest {max(delays_s) * 1000:.0f} ms"
    late = sum(delay_s > _REPLY_WITHIN_S for delay_s in delays_s)
    if late > _MOST_LATE_REPLIES:
        raise FailedError(
            f"expected replies within {_REPLY_WITHIN_S * 1000:.0f} ms, "
            f"found {late} of {_TIMED_REPLIES} later ({figures})"
        )
    return figures
