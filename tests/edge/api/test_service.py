import errno
import os
import socket
import stat
import threading
from contextlib import ExitStack, closing
from itertools import count, islice
from pathlib import Path
from urllib.parse import urlsplit

import pytest

from edge.api import local
from edge.api.client import Client
from edge.errors import WorkError
from edge.site.web import Web
from tests.support.served import serving


def endpoint(park):
    return urlsplit(park.address).hostname, urlsplit(park.address).port


def alarm_kinds(park):
    return {alarm["kind"] for alarm in park.client.view()["alarms"]}


def open_sockets():
    links = (os.path.realpath(path) for path in Path("/proc/self/fd").iterdir())
    return {link for link in links if "socket:" in link}


def test_sites_without_a_web_table_share_a_computer_on_loopback(monkeypatch):
    monkeypatch.setattr("edge.api.tcp._RETRY_S", 0.01)
    with serving(web=None) as first, serving(web=None) as second:
        assert first.address != second.address
        for park in (first, second):
            assert endpoint(park)[0] == "127.0.0.1"
            assert park.ask("GET", "/").status == 200
            assert "page_down" not in alarm_kinds(park)
            assert park.client.view()["web"]["address"] == park.address


def test_a_taken_port_is_an_alarm_until_it_is_free_and_charging_goes_on(monkeypatch):
    monkeypatch.setattr("edge.api.tcp._RETRY_S", 0.1)
    holder = socket.create_server(("127.0.0.1", 0))
    port = holder.getsockname()[1]
    with holder, serving(web=Web(port=port)) as park:
        park.live.plug("A1")
        park.live.wait_for(lambda: park.live.charging() and "page_down" in alarm_kinds(park))
        holder.close()
        park.live.wait_for(lambda: "page_down" not in alarm_kinds(park))
        park.address = f"http://127.0.0.1:{port}"
        assert park.ask("GET", "/").status == 200


def test_stopping_releases_every_socket_and_thread_though_pages_are_open():
    sockets = open_sockets()
    with serving() as park:
        with (
            park.events("/api/events", park.session()) as events,
            socket.create_connection(endpoint(park)),
        ):
            next(events)
            park.close()
            assert len(list(events)) < 10
        assert open_sockets() <= sockets
        assert not [thread for thread in threading.enumerate() if thread.name.startswith("api")]
        assert not (park.live.state_dir / local.SOCKET_NAME).exists()


def test_connections_are_bounded(monkeypatch):
    monkeypatch.setattr("edge.api.tcp.MOST_CONNECTIONS", 3)
    monkeypatch.setattr("edge.api.server._IDLE_CONNECTION_S", 600)
    with serving() as park, ExitStack() as stack:

        def crowd_and_ask():
            # More than once, since a connection from the start may still give up its place.
            for _ in range(3):
                for _ in range(8):
                    stack.enter_context(socket.create_connection(endpoint(park), 30))
                park.ask("GET", "/")

        with pytest.raises(ConnectionError):
            crowd_and_ask()
        assert park.client.view()["site"] == "test"


def test_idle_connections_are_closed(monkeypatch):
    monkeypatch.setattr("edge.api.tcp.MOST_CONNECTIONS", 3)
    monkeypatch.setattr("edge.api.server._IDLE_CONNECTION_S", 1)
    with serving() as park, ExitStack() as stack:
        idle = [stack.enter_context(socket.create_connection(endpoint(park), 30)) for _ in range(8)]
        assert [connection.recv(1) for connection in idle] == [b""] * 8
        assert park.ask("GET", "/").status == 200


def test_the_stream_sends_the_view_and_then_only_what_changed():
    with serving() as park:
        park.live.wait_for(lambda: all(s["current_a"] == 0 for s in park.client.view()["spaces"]))
        with park.events("/api/events", park.session()) as events:
            assert len(next(events)["spaces"]) == 12
            park.client.order({"action": "stop", "space": "B2"})
            change = next(event for event in events if "spaces" in event)
        assert [(one["space"], one["state"]) for one in change["spaces"]] == [("B2", "stopped")]
        assert "time" in change and "site" not in change


def test_a_reader_that_stalls_holds_up_nobody_and_catches_up_with_the_whole_view():
    with serving() as park, park.events("/api/events", park.session()) as stalled:
        next(stalled)
        # Far more in each frame than the kernel's buffers take.
        frames = count()
        park.daemon.hub.view_sections["bulk"] = lambda: [next(frames), "x" * 8_000_000]
        with park.events(f"/api{park.link('A1')}/events") as other:
            park.live.wait_for(lambda: park.daemon.hub.view().get("bulk", [0])[0] > 3)
            park.client.order({"action": "stop", "space": "A1"})
            assert any(event["state"] == "stopped" for event in other)
        assert any("site" in event for event in islice(stalled, 8))


def test_the_socket_is_private_and_replaces_a_dead_one_in_a_folder_of_any_length(tmp_path):
    folder = tmp_path / ("long" * 50)
    folder.mkdir()
    local.listen(folder).close()
    with pytest.raises(WorkError, match="no daemon is running"):
        Client(folder).view()
    with closing(local.listen(folder)) as listener, closing(local.connect(folder, 5)):
        assert stat.S_IMODE((folder / local.SOCKET_NAME).stat().st_mode) == 0o600
        with listener.accept()[0] as connection:
            assert local.is_trusted(connection)


@pytest.mark.parametrize("code", [errno.ENOSPC, errno.EROFS])
def test_a_disk_that_takes_no_socket_file_still_lets_commands_in(monkeypatch, code):
    def bind(listener, address, real_bind=socket.socket.bind):
        if isinstance(address, str) and address.endswith(local.SOCKET_NAME):
            raise OSError(code, os.strerror(code))
        real_bind(listener, address)

    monkeypatch.setattr(socket.socket, "bind", bind)
    with serving() as park:
        assert not (park.live.state_dir / local.SOCKET_NAME).exists()
        assert park.client.view()["site"] == "test"
        monkeypatch.setattr(local, "_peer_user", lambda _: 54321)
        with pytest.raises(WorkError, match="no daemon is running"):
            park.client.view()


def test_another_user_on_the_socket_is_not_the_operator(monkeypatch):
    with serving() as park:
        monkeypatch.setattr(local, "_peer_user", lambda _: 54321)
        with pytest.raises(WorkError, match="sudo"):
            park.client.view()


@pytest.mark.parametrize(
    "keys", [{"listen": "all"}, {"url": "park.example"}, {"url": "http://park.example/charge"}]
)
def test_a_bad_address_in_the_site_file_is_named(keys):
    with pytest.raises(ValueError, match=f"{next(iter(keys))}: expected"):
        Web(**keys)
