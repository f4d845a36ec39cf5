"""The rig on a serial device. Two pseudo-terminals and a thread stand in for adapters and wire."""

import os
import select
import subprocess
import sys
import threading
import tty
from contextlib import ExitStack, closing, suppress
from dataclasses import replace

import pytest

from edge.devices.modbus.link import ExchangeError, PortLink
from edge.devices.modbus.ports import make_port
from edge.errors import InputError
from edge.site.model import Bus
from edge.site.reader import read_site
from edge.site.writer import site_toml
from firmware_protocol.modbus import read
from firmware_protocol.registers import MAGIC
from hil.realtime.daemon_process import DaemonProcess
from hil.realtime.live import PATIENCE_S, live_site
from hil.realtime.rig import Rig
from hil.realtime.serial_endpoint import adapters_of
from tests.support.broker import wait_for


class Cable:
    def __init__(self, folder, noisy=False):
        """A noisy one echoes the rig, byte by byte, and puts a zero before each request."""
        self._links, self._noisy = (folder / "rig-adapter", folder / "pi-adapter"), noisy
        self._ends = [os.openpty() for _ in self._links]
        for link, (_, device) in zip(self._links, self._ends, strict=True):
            tty.setraw(device)
            link.symlink_to(os.ttyname(device))
        self.rig_device, pi_device = map(str, self._links)
        self.bus = Bus(name="main", port=pi_device, parity="N", reply_timeout_s=2)
        self._closing = False
        self._thread = threading.Thread(target=self._carry)
        self._thread.start()

    def close(self):
        self._closing = True
        self._thread.join()
        while self._ends:
            self._links[len(self._ends) - 1].unlink()
            for descriptor in self._ends.pop():
                os.close(descriptor)

    def _carry(self):
        (rig, _), (pi, _) = self._ends
        while not self._closing:
            for source in select.select([rig, pi], [], [], 0.1)[0]:
                data = os.read(source, 1024)
                if source == pi:
                    os.write(rig, b"\0" * self._noisy + data)
                    continue
                for byte in data * self._noisy:
                    os.write(rig, bytes([byte]))
                os.write(pi, data)


@pytest.fixture
def stack():
    with ExitStack() as stack:
        yield stack


def serve(stack, cable, folder):
    """The rig in a thread, and a link to it from the far end."""
    rig = Rig(live_site(buses=(cable.bus,)), [], folder, adapters={"main": cable.rig_device})
    stack.callback(rig.close)
    ending = threading.Event()
    thread = threading.Thread(target=rig.serve, args=(ending.is_set,))
    thread.start()
    stack.callback(thread.join)
    stack.callback(ending.set)
    return stack.enter_context(closing(PortLink(cable.bus, make_port(cable.bus))))


def test_the_rig_plays_a_park_to_a_daemon_at_the_far_end(stack, tmp_path):
    cable = stack.enter_context(closing(Cable(tmp_path)))
    (tmp_path / "site.toml").write_text(site_toml(live_site(buses=(cable.bus,))))
    (tmp_path / "log.csv").write_text(
        "space,arrival,due,departure,energy_kwh\nB3,2026-01-12T18:00,2026-01-13T07:00,,1\n"
    )
    words = "hil --config site.toml --sessions log.csv --dir rig --speed 1000 --trace trace.csv"
    command = [sys.executable, "-P", "-m", "edge", *words.split(), "--serial", cable.rig_device]
    rig = stack.enter_context(subprocess.Popen(command, cwd=tmp_path))
    stack.callback(rig.kill)
    site_file = tmp_path / "rig" / "site.toml"
    wait_for(site_file.exists)
    assert read_site(site_file).buses == (cable.bus,)
    stack.enter_context(closing(DaemonProcess(site_file, tmp_path / "state", tmp_path / "log")))
    assert rig.wait(PATIENCE_S) == 0
    assert (tmp_path / "trace.csv").read_text().splitlines()[1].startswith("B3,")


def test_an_echo_and_stray_bytes_cost_no_request(stack, tmp_path, monkeypatch):
    # The cable's thread may be later than any adapter.
    monkeypatch.setattr("hil.realtime.serial_endpoint._ECHO_WITHIN_S", PATIENCE_S)
    link = serve(stack, stack.enter_context(closing(Cable(tmp_path, noisy=True))), tmp_path)
    assert [link.exchange(read(1, 0, 11))[0] for _ in range(30)] == [MAGIC] * 30


def test_a_replugged_adapter_is_opened_again(stack, tmp_path):
    def answers():
        with suppress(ExchangeError):
            return link.exchange(read(1, 0, 1))

    cable = stack.enter_context(closing(Cable(tmp_path)))
    link = serve(stack, cable, tmp_path)
    assert answers()
    cable.close()
    assert not answers()
    stack.enter_context(closing(Cable(tmp_path)))
    assert wait_for(answers) == (MAGIC,)


def test_a_missing_adapter_is_named(tmp_path):
    with pytest.raises(InputError, match="none: cannot be used: No such file"):
        Rig(live_site(), [], tmp_path, adapters={"main": str(tmp_path / "none")})


def test_with_two_buses_each_adapter_names_its_own():
    (main,) = live_site().buses
    site = live_site(buses=(main, replace(main, name="yard", port="/dev/ttyUSB1")))
    assert adapters_of(["yard=/dev/a"], site) == {"yard": "/dev/a"}
    for options in (["/dev/a"], ["cellar=/dev/a"], ["yard=/dev/a", "yard=/dev/b"]):
        with pytest.raises(InputError, match="at most once for each of main, yard"):
            adapters_of(options, site)
