"""The master's protocol in bytes, as the rig's master speaks it."""

import select
import struct
from contextlib import contextmanager

import pytest
import serial

from tests.released.matching import check, near
from tests.released.outside import FILES, PATIENCE_S, Park, eventually

IMAGE = (FILES / "master.bin").read_bytes()
IMAGE_ID = 0xAE6D, 0xA262
# A request, and its exception.
REFUSED = {
    "01 04 0000 0001": 1,
    "01 03 0100 0004": 2,
    "01 10 0101 0001 02 0000": 2,
    "01 03 0200 007E": 3,
    "01 10 0100 0003 06 0000 0000 0000": 3,
    "01 10 1000 0008 10" + " 0000" * 8: 3,
    "01 10 1000 0009 12 0001 0000 0000 00000000 00000000 000003EA": 3,
}


def crc(frame):
    value = 0xFFFF
    for byte in frame:
        value ^= byte
        for _ in range(8):
            value = value >> 1 ^ (0xA001 if value & 1 else 0)
    return value.to_bytes(2, "little")


class Master:
    """At address 1, with cars at its first three points of four."""

    def __init__(self, port):
        self._port = port

    def exchange(self, request):
        """Both without their CRC."""
        self._port.write(request + crc(request))
        head = self._port.read(3)
        reply = head + self._port.read(2 if head[1] & 0x80 else 5 if head[1] == 16 else head[2] + 2)
        assert reply[-2:] == crc(reply[:-2])
        return reply[:-2]

    def state(self):
        """Of its update, or None while it reboots."""
        request = bytes.fromhex("01 03 1101 0001")
        self._port.write(request + crc(request))
        if select.select([self._port], [], [], 0.7)[0]:
            return self._port.read(7)[4]
        return None

    def drop_late_replies(self):
        request = bytes.fromhex("01 03 0000 0001")
        self._port.write(request + crc(request))
        reply = bytes.fromhex("01 03 02 4350")
        self._port.read_until(reply + crc(reply))

    def read(self, at, count):
        return self._words(struct.pack(">BBHH", 1, 0x03, at, count), count)

    def write_then_read(self, write_at, words, at, count):
        head = struct.pack(">BBHHHHB", 1, 0x17, at, count, write_at, len(words), 2 * len(words))
        return self._words(head + struct.pack(f">{len(words)}H", *words), count)

    def poll(self, *command):
        return self.write_then_read(0x0100, command, 0x0200, 14)

    def update(self, sequence, operation, argument=0):
        command = sequence, 0, operation, *IMAGE_ID, 0, argument, 0, 1001
        return self.write_then_read(0x1000, command, 0x1100, 16)

    def send_block(self, offset):
        """Whether it was taken."""
        data = struct.pack(">HI", 0, offset) + IMAGE[offset : offset + 240]
        head = struct.pack(">BBHH", 1, 0x10, 0x1080, len(data) // 2)
        reply = self.exchange(head + bytes([len(data)]) + data)
        assert reply in (head, b"\x01\x90\x06")
        return reply == head

    def _words(self, request, count):
        reply = self.exchange(request)
        assert reply[:3] == request[:2] + bytes([2 * count])
        return list(struct.unpack(f">{count}H", reply[3:]))


@contextmanager
def on_the_rig():
    with Park() as park:
        park.start_rig()
        with serial.Serial(str(park.folder / "rig/bus1"), timeout=PATIENCE_S) as port:
            yield Master(port)


@pytest.fixture(scope="module")
def master():
    with on_the_rig() as master:
        yield master


@pytest.fixture
def spare_master():
    with on_the_rig() as master:
        yield master


def test_identity(master):
    check(master.read(0x0000, 11), [0x4350, 1, 1, 0, 1001, int, 1, 30, 3, 0x0100, 0])


def test_the_manuals_poll_is_echoed_and_refused_for_its_boot_id(master):
    request = bytes.fromhex("01 17 0200 000A 0100 0004 08 002A 5B1E 0107 0001")
    assert crc(request).hex() == "7c80"
    assert master.exchange(request)[:7] == bytes.fromhex("01 17 14 002A 0003")


def test_the_blocks_sizes_and_exceptions(master):
    for last in (10, 0x0200 + 37, 0x0300 + 16 * 9 - 1, 0x1100 + 10 * 16 - 1):
        master.read(last, 1)
    for text, exception in REFUSED.items():
        request = bytes.fromhex(text)
        assert master.exchange(request) == bytes([1, request[1] | 0x80, exception]), text


def test_details(master):
    (boot_id,) = master.read(5, 1)
    # A3 is point 2, and asks for 3.68 kWh within 13 h.
    expected = [0x2100, 0x0101, 0, 0, near(0, 180), 368, 0, 46800, boot_id]
    check(master.read(0x0300 + 2 * 9, 9), expected)


def test_verdicts_and_the_status(master):
    (boot_id,) = master.read(5, 1)
    # Each state has a change count of 1 in bits 3 to 5.
    asking, empty = [0x000B, 0], [0x0008, 0]
    drawing = [160 << 6 | 0x000F, near(100, 99)]
    status = master.poll(7, 0, 0, 0xFFFF)
    check(status, [7, 2, boot_id, int, 0, 0x0303, *asking * 3, *empty])
    token = status[3]
    check(master.poll(8, boot_id, token, 0b0100)[:5], [8, 1, boot_id, token + 1, 0b0100])
    check(master.poll(9, boot_id, token, 0b0001)[:5], [9, 4, boot_id, token + 2, 0b0100])
    eventually(lambda: master.read(0x0205, 9), [0x0303, *asking * 2, *drawing, *empty])


def test_an_update(spare_master):
    master = spare_master

    def status():
        return master.read(0x1100, 16)

    runs = [1, 512, 1, 0x0100, 0, 0, 0, 0, 0]
    check(master.update(1, 0), [1, 1, 0, *runs, 0, 0, 0, 0])
    check(master.update(2, 1, len(IMAGE)), [2, 2, 0, *runs, *IMAGE_ID, 0, 0])
    eventually(status, [2, 3, 0, *runs, *IMAGE_ID, 0, 0])
    for offset in (0, 240):
        eventually(lambda offset=offset: master.send_block(offset), True)
    eventually(status, [2, 3, 0, *runs, *IMAGE_ID, 0, 294])
    check(master.update(3, 2)[:2], [3, 4])
    eventually(lambda: status()[:3], [3, 5, 0])
    check(master.poll(10, *master.read(0x0202, 2), 1)[:2], [10, 1])
    check(master.update(4, 3, 90)[:3], [4, 5, 4])
    # Unit 1 is the first slave, and unit 9 the store.
    check(master.read(0x1110, 4), [0, 0x0101, 0, 2])
    check(master.read(0x1190, 2), [0, 0x0901])

    check(master.poll(11, *master.read(0x0202, 2), 0)[:2], [11, 1])
    eventually(lambda: master.update(5, 3, 90)[:2], [5, 6])
    eventually(master.state, 7)
    master.drop_late_replies()
    runs = [1, 512, 2, 0x0201, 3, 0, 4, 0, 5, *IMAGE_ID, 0, 294]
    check(master.update(6, 0), [6, 7, 0, *runs])
    check(master.read(9, 2), [0x0201, 3])
    check(master.update(7, 4), [7, 1, 1, *runs])
    check(master.update(8, 1, 100)[:2], [8, 2])
    check(master.update(9, 5)[:3], [9, 1, 3])
