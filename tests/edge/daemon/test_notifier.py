import socket
import threading
from contextlib import suppress

import pytest

from edge.daemon import bus_thread
from edge.daemon.notifier import Notifier
from edge.devices.modbus.poller import Poller
from edge.errors import WorkError

pytest.importorskip("systemd.daemon")


@pytest.fixture
def heard(tmp_path_factory, monkeypatch):
    """Called, it gives the lines that systemd would have got since the last call."""
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as listener:
        listener.bind(str(tmp_path_factory.mktemp("notify") / "socket"))
        listener.setblocking(False)
        monkeypatch.setenv("NOTIFY_SOCKET", listener.getsockname())

        def lines():
            found = []
            with suppress(BlockingIOError):
                while True:
                    found += listener.recv(4096).decode().splitlines()
            return found

        yield lines


def test_systemd_hears_of_readiness_status_reload_and_stop(heard, make_live):
    live, lines = make_live(), []

    def has_heard(line, times=1):
        lines.extend(heard())
        return lines.count(line) >= times

    live.plug("A1", "A2", "A3")
    live.start()
    live.wait_for(lambda: has_heard("STATUS=2 charging, 1 waiting; 3 of 3 devices answer"))
    assert has_heard("READY=1")
    assert has_heard("WATCHDOG=1")
    live.reload()
    live.wait_for(lambda: has_heard("READY=1", times=2))
    live.stop()
    assert has_heard("STOPPING=1")
    states = [line for line in lines if line.startswith(("READY", "RELOADING", "STOPPING"))]
    assert states == ["READY=1", "RELOADING=1", "READY=1", "STOPPING=1"]


def test_a_bus_that_is_stuck_is_neither_ready_nor_feeds_the_watchdog(heard, inside, monkeypatch):
    released, real_turn = threading.Event(), Poller.turn
    monkeypatch.setattr(Poller, "turn", lambda poller: released.wait(60) and real_turn(poller))
    monkeypatch.setattr(bus_thread, "_STUCK_AFTER_S", 0.5)
    inside.start()
    notifier = Notifier()
    inside.wait_for(lambda: inside.daemon.needs_restart)
    notifier.tick(inside.daemon)
    assert heard() == [
        "STATUS=0 charging, 0 waiting; 0 of 3 devices answer. "
        "Alarm: The daemon's part 'bus main' hangs."
    ]
    released.set()
    inside.wait_for(lambda: notifier.tick(inside.daemon) or {"READY=1", "WATCHDOG=1"} <= {*heard()})


def test_without_its_adapter_the_daemon_is_ready_and_says_what_is_wrong(heard, inside):
    inside.live.in_rig(inside.live.rig.endpoints["main"].close)
    inside.start()
    notifier, lines = Notifier(), []
    inside.wait_for(
        lambda: notifier.tick(inside.daemon) or lines.extend(heard()) or "Alarm" in "".join(lines)
    )
    assert "READY=1" in lines
    assert "Alarm: Bus main cannot be used" in "".join(lines)


def test_a_bus_thread_that_dies_ends_the_daemon(inside, monkeypatch):
    monkeypatch.setattr(Poller, "turn", lambda _: 1 / 0)
    inside.start()
    with pytest.raises(WorkError, match="internal error"):
        inside.wait_for(lambda: False)
