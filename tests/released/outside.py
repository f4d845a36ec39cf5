"""A park as its users have it: files, the `chargepark` command, HTTP and a broker."""

import io
import json
import shutil
import subprocess
import sys
import time
from contextlib import ExitStack, closing, contextmanager, redirect_stderr, redirect_stdout
from http.client import HTTPConnection
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple
from unittest.mock import patch
from urllib.parse import urlsplit

import pytest

from edge.cli import main
from tests.released.matching import check, fits
from tests.support.broker import MOSQUITTO, PATIENCE_S, Broker

FILES = Path(__file__).parent / "park"
COMMAND = sys.executable, "-P", "-m", "edge"
PASSWORD = "correct horse é"


class Ended(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)


class Answer(NamedTuple):
    status: int
    headers: Any
    text: str

    @property
    def json(self):
        assert self.status == 200, self.text
        return json.loads(self.text)


def chargepark(*words, typed=""):
    """Runs the command in this process, which is far quicker than starting one."""
    out, err = io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True), io.StringIO()
    with redirect_stdout(out), redirect_stderr(err), patch("sys.stdin", io.StringIO(typed)):
        try:
            status = main([str(word) for word in words])
        except SystemExit as ending:
            status = ending.code
    return Ended(status, out.buffer.getvalue().decode(), err.getvalue())


def chargepark_apart(*words):
    """For a command that takes over signals or starts processes."""
    ended = subprocess.run(
        [*COMMAND, *words], input="", capture_output=True, text=True, timeout=3 * PATIENCE_S
    )
    return Ended(ended.returncode, ended.stdout, ended.stderr)


def eventually(ask, expected):
    """The first answer that fits. Fails with the differences of the last."""
    deadline_s = time.monotonic() + PATIENCE_S
    while not fits(found := ask(), expected) and time.monotonic() < deadline_s:
        time.sleep(0.05)
    check(found, expected)
    return found


class Park(ExitStack):
    """A folder that starts as a copy of `park/`, and the processes that run in it."""

    def __init__(self):
        super().__init__()
        # Shorter than pytest's own folders, since a socket's path has room for 107 bytes.
        self.folder = Path(self.enter_context(TemporaryDirectory(prefix="park-")))
        shutil.copytree(FILES, self.folder, dirs_exist_ok=True)
        self.site_file, self.state_dir = self.folder / "rig/site.toml", self.folder / "state"
        self.place = "--config", self.site_file, "--state-dir", self.state_dir

    def write(self, name, text):
        (self.folder / name).write_text(text)
        return self.folder / name

    def start_broker(self, keys="", acl=None):
        """Adds `[mqtt]` with these keys to the site file. `watcher` gets every message."""
        if not MOSQUITTO:
            pytest.skip("mosquitto is not installed")
        rules = f"acl_file {self.write('acl', acl)}" if acl else ""
        self.broker = Broker(self.folder, f"allow_anonymous true\n{rules}")
        self.callback(self.broker.stop)
        with (self.folder / "site.toml").open("a") as file:
            file.write(f'\n[mqtt]\nhost = "127.0.0.1"\nport = {self.broker.port}\n{keys}\n')
        self.watcher = self.broker.start().watch()
        # A watcher that has lost its broker is slow to close.
        self.callback(self.watcher.close)

    def start_rig(self, *options):
        files = "--config", "site.toml", "--sessions", "log.csv", "--dir", "rig"
        self.rig = self._start("hil", *files, *options)
        self._await(self.rig, self.site_file.exists)

    def start_daemon(self):
        self.daemon = self._start("run", *self.place)
        self._await(self.daemon, lambda: self.command("status").status == 0)

    def command(self, *words, typed=""):
        return chargepark(*words, *self.place, typed=typed)

    def view(self):
        return self.command("status", "--json").json

    def spaces(self):
        return {space["space"]: space for space in self.view()["spaces"]}

    def links(self):
        """The tokens, by space."""
        links = self.command("codes", "--json").json["links"]
        return {link["space"]: link["url"].rpartition("/s/")[2] for link in links}

    def log_in(self, password=PASSWORD):
        """The headers of an operator."""
        token = self.ask("POST", "/api/session", {"password": password}).json["token"]
        return {"Authorization": f"Bearer {token}"}

    def ask(self, method, path, body=None, headers=None):
        with self.opened(method, path, body, headers) as response:
            return Answer(response.status, response.headers, response.read().decode())

    @contextmanager
    def opened(self, method, path, body=None, headers=None):
        kind = "application/octet-stream" if isinstance(body, bytes) else "application/json"
        data = body if isinstance(body, bytes | None) else json.dumps(body).encode()
        address = eventually(self.view, {"web": {"address": str}})["web"]["address"]
        with closing(HTTPConnection(urlsplit(address).netloc, timeout=PATIENCE_S)) as http:
            http.request(method, path, data, {"Content-Type": kind} | (headers or {}))
            with http.getresponse() as response:
                yield response

    def _start(self, *words):
        with (self.folder / "stderr").open("ab") as log:
            process = subprocess.Popen([*COMMAND, *words], cwd=self.folder, stderr=log)
        self.callback(process.wait)
        self.callback(process.kill)
        return process

    def _await(self, process, is_ready):
        eventually(lambda: process.poll() is not None or is_ready(), True)
        assert process.poll() is None, (self.folder / "stderr").read_text()


def stop(process):
    """SIGTERM. Returns the exit status."""
    process.terminate()
    return process.wait(PATIENCE_S)
