"""A mail server, a webhook and a server that stalls, all on loopback."""

import json
import logging
import socket
import threading
from contextlib import contextmanager, suppress
from email import message_from_bytes, policy
from http.server import BaseHTTPRequestHandler, HTTPServer

from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult

from hil.realtime.charger_sockets import free_port

HOST = "127.0.0.1"


class Mailbox:
    def __init__(self, login):
        self.port, self.login, self.messages, self.recipients = free_port(), login, [], []
        # By address, how many more tries are put off.
        self.greylisted = {}

    def check(self, _server, _session, _envelope, _mechanism, given):
        is_right = (given.login.decode(), given.password.decode()) == self.login
        echo = None if is_right else f"535 {given.password.decode()!a} is wrong"
        return AuthResult(success=is_right, handled=False, message=echo)

    async def handle_RCPT(self, _server, _session, envelope, address, _options):  # noqa: N802
        if address.startswith("nobody"):
            return "550 no such user"
        if self.greylisted.get(address):
            self.greylisted[address] -= 1
            return "450 greylisted"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, _server, _session, envelope):  # noqa: N802
        self.recipients.append(envelope.rcpt_tos)
        self.messages.append(message_from_bytes(envelope.content, policy=policy.default))
        return "250 OK"


@contextmanager
def mail_server(login=None, **options):
    logging.getLogger("mail.log").setLevel(logging.CRITICAL)
    box = Mailbox(login)
    options |= {"authenticator": box.check, "server_hostname": "test", "ready_timeout": 30}
    controller = Controller(box, HOST, box.port, **options)
    controller.start()
    try:
        yield box
    finally:
        controller.stop()


class _Hook(BaseHTTPRequestHandler):
    def do_POST(self):
        body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        self.server.tries.append((self.path, self.headers["Authorization"]))
        if self.server.status < 300:
            self.server.posts.append(body)
        self.send_response(self.server.status)
        self.send_header("Location", "/elsewhere")
        self.end_headers()

    def log_message(self, *_):
        pass


@contextmanager
def webhook_server(tls=None):
    with HTTPServer((HOST, 0), _Hook) as server:
        server.posts, server.tries, server.status = [], [], 204
        server.url = f"http{'s' * bool(tls)}://{HOST}:{server.server_port}/hook/s3cret"
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()


@contextmanager
def dripping_server(beginning):
    """It never finishes its first line, and is never silent for long. Gives its port and a flag."""
    is_called, is_over = threading.Event(), threading.Event()

    def drip():
        with suppress(OSError), listener.accept()[0] as line:
            is_called.set()
            line.sendall(beginning)
            while not is_over.wait(0.05):
                line.sendall(b"x")

    with socket.create_server((HOST, 0)) as listener:
        threading.Thread(target=drip, daemon=True).start()
        try:
            yield listener.getsockname()[1], is_called
        finally:
            is_over.set()
