"""The daemon drives a master that was built to the released protocol and knows nothing newer."""

import struct
from contextlib import suppress
from datetime import UTC, datetime
from socketserver import StreamRequestHandler, ThreadingTCPServer
from threading import Thread

from tests.released.matching import like
from tests.released.outside import eventually

SITE = """
bus = [{{name = "main", port = "tcp://127.0.0.1:{port}", reply_timeout_s = 1}}]
master = [{{bus = "main", address = 5, line = 2, spaces = ["P0", "P1"]}}]
web = {{port = 0}}
clock = {{start = 2026-01-12T17:00:00Z, real_start = {now}}}

[site]
name = "oak-yard"
timezone = "Europe/Madrid"
voltage_v = 230
point_current_a = 16
line_limit_a = 32
max_imbalance_a = 32
"""
BOOT_ID = 0x5B1E
IDENTITY = [0x4350, 1, 1, 0, 77, BOOT_ID, 2, 30, 3, 0x0102, 3]
# Point 1's car came two hours ago, at 1000 Wh, and asks for 12.5 kWh within 20 h of that.
DETAILS = [0x0101, *[0] * 7, BOOT_ID, 0x1201, 0x0101, 1000, 0, 7200, 1250, 1, 6464, BOOT_ID]


class Master(StreamRequestHandler):
    """Behind a Modbus TCP gateway."""

    echo = verdict = token = wish = 0

    def handle(self):
        with suppress(ConnectionError):
            while head := self.rfile.read(7):
                reply = self.answer(self.rfile.read(int.from_bytes(head[4:6]) - 1))
                self.wfile.write(head[:4] + struct.pack(">HB", len(reply) + 1, 5) + reply)

    def answer(self, request):
        function, at, count = struct.unpack_from(">BHH", request)
        if function == 0x17 and request[5:10] == bytes.fromhex("0100 0004 08"):
            self.judge(*struct.unpack(">4H", request[10:]))
        elif function != 0x03:
            return bytes([function | 0x80, 2])
        self.token += at >> 8 == 2
        state = 0x2817 if self.wish & 2 else 0x0013
        header = [self.echo, self.verdict, BOOT_ID, self.token, self.wish, 0x0101]
        blocks = {0: IDENTITY, 2: [*header, 0x0008, 0, state, 1234], 3: DETAILS}
        words = blocks.get(at >> 8, [])[at & 0xFF :][:count]
        if len(words) < count:
            return bytes([function | 0x80, 2])
        return struct.pack(f">BB{count}H", function, 2 * count, *words)

    def judge(self, sequence, boot_id, token, wish):
        self.echo = sequence
        self.verdict = 2 if not boot_id else 3 if boot_id != BOOT_ID else 1
        if self.verdict == 1 and not self.token - 8 < token <= self.token:
            self.verdict = 4
        if self.verdict == 1:
            self.wish = wish


def test_its_car_is_read_and_switched_on(park):
    server = park.enter_context(ThreadingTCPServer(("127.0.0.1", 0), Master))
    Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
    park.callback(server.shutdown)
    park.site_file.parent.mkdir()
    park.site_file.write_text(SITE.format(port=server.server_address[1], now=datetime.now(UTC)))
    park.start_daemon()
    stay = {"arrival": like("2026-01-12T16:0.*"), "due": like("2026-01-13T12:0.*")}
    stay |= {"energy_kwh": 12.5, "delivered_kwh": 0.234, "source": "point"}
    spaces = [{"state": "empty"}, {"state": "charging", "current_a": 16, "stay": stay}]
    device = {"device": "main:5", "online": True, "points_online": 2, "firmware": "1.2.3"}
    eventually(park.view, {"spaces": spaces, "devices": [device]})
