import json
import socket
import ssl
import time
from contextlib import ExitStack, closing
from dataclasses import replace
from http.client import HTTPSConnection
from urllib.parse import urlsplit

import pytest

from edge.api import tcp
from edge.daemon import upkeep
from edge.site.web import Web
from edge.tls import trouble_with
from tests.support.keys import make_pair
from tests.support.served import PASSWORD, serving


@pytest.fixture
def keys(tmp_path):
    return make_pair(tmp_path)


@pytest.fixture
def park(keys, monkeypatch):
    monkeypatch.setattr(upkeep, "LOOK_EVERY_S", 0.1)
    monkeypatch.setattr(tcp, "_RETRY_S", 0.1)
    with serving(web=Web(port=0, **keys)) as served:
        yield served


def connect(park, authority):
    context = ssl.create_default_context(cafile=authority)
    return closing(HTTPSConnection(urlsplit(park.address).netloc, context=context, timeout=30))


def status_of(park, authority):
    with connect(park, authority) as https:
        https.request("GET", "/")
        return https.getresponse().status


def kinds(park):
    return {alarm["kind"] for alarm in park.daemon.hub.alarms()}


def test_the_page_its_stream_its_links_and_its_cookie_are_secure(park, keys):
    park.client.call("POST", "/api/password", {"password": PASSWORD})
    assert park.address.startswith("https://127.0.0.1:")
    assert park.client.call("GET", "/api/links")["links"][0]["url"].startswith(park.address)
    with connect(park, keys["cert_file"]) as https:
        body, headers = json.dumps({"password": PASSWORD}), {"Content-Type": "application/json"}
        plain_origin = {"Origin": park.address.replace("https", "http")}
        for more, status in ((plain_origin, 403), ({}, 200)):
            https.request("POST", "/api/session", body, headers | more)
            answer = https.getresponse()
            assert (answer.status, bool(answer.read())) == (status, True)
        cookie = answer.headers["Set-Cookie"]
        assert "Secure" in cookie
        https.request("GET", "/api/events", headers={"Cookie": cookie.partition(";")[0]})
        with https.getresponse() as stream:
            events = [stream.readline() for _ in range(3)]
    assert b'"spaces"' in events[0] and b'"time"' in events[2]


def test_a_code_that_was_printed_before_is_sent_on_and_nothing_is_served_in_the_clear(park):
    answer = park.ask("GET", park.link("A1"))
    assert (answer.status, answer.headers["Location"]) == (307, park.address + park.link("A1"))
    assert park.ask("GET", "/api" + park.link("A1")).status == 403
    assert park.ask("POST", "/api/session", {"password": PASSWORD}).status == 403


def test_callers_who_say_nothing_do_not_keep_others_out(park, keys):
    address = "127.0.0.1", urlsplit(park.address).port
    with ExitStack() as stack:
        silent = [stack.enter_context(socket.create_connection(address, 30)) for _ in range(110)]
        assert status_of(park, keys["cert_file"]) == 200
        assert silent[0].recv(1) == b""


def test_a_renewed_pair_is_used_at_once_and_half_of_one_is_not(park, keys, tmp_path):
    old = tmp_path / "old.crt"
    old.write_bytes(keys["cert_file"].read_bytes())
    new = make_pair(tmp_path, "new")
    new["cert_file"].replace(keys["cert_file"])
    assert status_of(park, old) == 200
    park.live.wait_for(lambda: "certificate_trouble" in kinds(park))
    park.daemon.reload(lambda: park.live.site)
    park.daemon.tick()
    assert "reload_refused" in kinds(park)
    new["key_file"].replace(keys["key_file"])
    assert status_of(park, keys["cert_file"]) == 200
    park.live.wait_for(lambda: "certificate_trouble" not in kinds(park))


def test_without_its_key_the_page_is_down_until_that_is_there(park, keys, tmp_path):
    keys["key_file"].rename(tmp_path / "away")
    park.restart()
    assert park.address is None and "page_down" in kinds(park)
    assert park.command("status") == 0
    (tmp_path / "away").rename(keys["key_file"])
    park.live.wait_for(lambda: "page_down" not in kinds(park))


@pytest.mark.parametrize(
    ("from_days", "until_days", "words"),
    [
        (-1, 89, ""),
        (-1, 5, ""),
        (-80, 10, "expires on"),
        (-90, -1, "has expired"),
        (1, 90, "not valid yet"),
    ],
)
def test_a_certificate_is_noticed_before_it_ends(tmp_path, from_days, until_days, words):
    web = Web(**make_pair(tmp_path, "own", from_days, until_days))
    trouble = trouble_with(web, time.time())
    assert words in trouble and bool(trouble) == bool(words)


def test_the_table_needs_a_whole_pair_and_an_address_to_match(keys):
    with pytest.raises(ValueError, match="found only cert_file"):
        Web(cert_file=keys["cert_file"])
    with pytest.raises(ValueError, match="expected https://"):
        replace(Web(**keys), url="http://park.example.org")
