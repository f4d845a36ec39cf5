"""Stands before a real mosquitto, and lets only MQTT 3.1.1 through to it."""

import select
import socket
import socketserver
import threading
from contextlib import suppress

WRONG_VERSION = b"\x20\x02\x00\x01"


class OldBroker(socketserver.ThreadingTCPServer):
    """To MQTT 5 it `says` so, `hangs up`, or is `silent`. It drops the first `misses` callers."""

    daemon_threads = True

    def __init__(self, broker, manner="says", misses=0):
        super().__init__(("127.0.0.1", 0), None)
        self.port, self.versions = self.server_address[1], []
        self._broker, self._manner, self._misses = broker, manner, misses
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def close(self):
        self.shutdown()
        self.server_close()

    def finish_request(self, request, _address):
        with suppress(OSError):
            login = request.recv(4096)
            if self._misses or not login:
                self._misses -= bool(login)
            elif (version := login.partition(b"MQTT")[2][0]) == 4 or self._manner is None:
                self.versions.append(version)
                self._pass_on(request, login)
            elif self._manner == "says":
                request.sendall(WRONG_VERSION)
            elif self._manner == "silent":
                request.recv(1)

    def _pass_on(self, client, login):
        with socket.create_connection(("127.0.0.1", self._broker.port)) as server:
            for end in (client, server):
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            server.sendall(login)
            while True:
                for end in select.select([client, server], [], [])[0]:
                    if not (data := end.recv(65536)):
                        return
                    (server if end is client else client).sendall(data)
