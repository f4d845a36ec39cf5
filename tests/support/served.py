"""The real daemon inside the test's process, on the rig, with its page on a free loopback port."""

import json
from contextlib import ExitStack, closing, contextmanager
from http.client import HTTPConnection
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple
from urllib.parse import urlsplit

from edge.api.client import Client
from edge.cli import main
from edge.daemon.daemon import Daemon
from edge.site.web import Web
from hil.realtime.live import PATIENCE_S, Live, live_site

PASSWORD = "correct horse é"


class Answer(NamedTuple):
    status: int
    headers: Any
    body: bytes

    @property
    def json(self):
        return json.loads(self.body)


class Served:
    def __init__(self, live):
        self.live, self.client = live, Client(live.state_dir)
        self._running = ExitStack()
        live.state_dir.mkdir(exist_ok=True)

    def start(self):
        self.daemon = self._running.enter_context(Daemon(self.live.site, self.live.state_dir))
        # The socket answers only once the TCP port has been tried.
        self.address = self.client.call("POST", "/api/session", {})["url"]
        self.address = self.address and self.address.partition("/#")[0]

    def close(self):
        self._running.close()

    def restart(self):
        self.close()
        self.start()

    def command(self, *words):
        """Runs `chargepark WORDS` in this process, and returns its exit status."""
        place = ["--config", str(self.live.site_file), "--state-dir", str(self.live.state_dir)]
        return main([*words, *place])

    def space(self, name):
        return next(space for space in self.client.view()["spaces"] if space["space"] == name)

    def plug(self, *spaces, **request):
        """Returns when each car has a promise."""
        self.live.plug(*spaces, **request)
        self.live.wait_for(lambda: all(self.space(name)["promised_finish"] for name in spaces))

    def session(self):
        """The headers of a logged-in operator."""
        return {"Authorization": f"Bearer {self.client.call('POST', '/api/session', {})['token']}"}

    def link(self, space):
        """The path of the space's page."""
        links = self.client.call("GET", "/api/links")["links"]
        return next(urlsplit(link["url"]).path for link in links if link["space"] == space)

    def ask(self, method, path, body=None, headers=None):
        """Over TCP, as a stranger unless the headers say otherwise."""
        with self.opened(method, path, body, headers) as response:
            return Answer(response.status, response.headers, response.read())

    @contextmanager
    def opened(self, method, path, body=None, headers=None):
        headers = {"Content-Type": "application/json"} | (headers or {})
        data = body if isinstance(body, bytes | None) else json.dumps(body).encode()
        with closing(HTTPConnection(urlsplit(self.address).netloc, timeout=PATIENCE_S)) as http:
            http.request(method, path, data, {k: v for k, v in headers.items() if v is not None})
            with http.getresponse() as response:
                yield response

    @contextmanager
    def events(self, path, headers=None):
        with self.opened("GET", path, None, headers) as response:
            assert response.status == 200
            yield (json.loads(line[len("data:") :]) for line in response if line.strip())


@contextmanager
def serving(**site_changes):
    site = live_site(**{"web": Web(port=0)} | site_changes)
    with ExitStack() as stack:
        live = stack.enter_context(
            closing(Live(Path(stack.enter_context(TemporaryDirectory())), site))
        )
        served = stack.enter_context(closing(Served(live)))
        served.start()
        yield served
