import socket
from urllib.parse import urlsplit

import pytest

from edge.api.app import make_app
from edge.errors import InputError
from edge.site.web import Web
from tests.support.served import PASSWORD, serving

STOP = {"action": "stop", "space": "A1"}
PUBLIC = {
    "GET /",
    "GET /s/{token}",
    "GET /static/{name}",
    "GET /api/session",
    "POST /api/session",
    "GET /api/s/{token}",
    "GET /api/s/{token}/events",
    "POST /api/s/{token}/orders",
    "GET /api/s/{token}/suggested_habit",
    "GET /api/s/{token}/records",
    "GET /api/s/{token}/statement",
    "POST /api/s/{token}/pin",
    "POST /api/s/{token}/unlock",
}


@pytest.fixture(scope="module")
def park():
    with serving() as served:
        yield served


@pytest.fixture
def quick_hash(monkeypatch):
    monkeypatch.setattr("edge.api.password._ROUNDS", 1000)


def log_in(served, password=PASSWORD, **headers):
    return served.ask("POST", "/api/session", {"password": password}, headers)


def set_password(served, password=PASSWORD):
    served.client.call("POST", "/api/password", {"password": password})


def test_every_other_route_needs_a_login(park):
    routes = [r for r in make_app(park.daemon.hub).router.routes() if r.method != "HEAD"]
    named = {f"{route.method} {route.resource.canonical}" for route in routes}
    assert named > PUBLIC
    resident = {"Authorization": "Bearer " + park.link("A1").removeprefix("/s/")}
    for method, path in map(str.split, named - PUBLIC):
        path = path.replace("{month}{suffix}", "2026-01").replace("{id}", "1")
        for headers in ({}, {"Authorization": "Bearer "}, resident):
            assert park.ask(method, path, {}, headers).status == 401, path


def test_there_is_no_default_password(park):
    assert park.ask("GET", "/api/session").json == {"logged_in": False, "has_password": False}
    for body in ({}, {"password": ""}, {"password": "admin"}, {"password": None}):
        answer = park.ask("POST", "/api/session", body)
        assert (answer.status, answer.headers["Set-Cookie"]) == (403, None)
        assert "chargepark password" in answer.json["error"]


def test_the_password_cannot_be_set_over_the_network(park):
    assert park.ask("POST", "/api/password", {"password": PASSWORD}, park.session()).status == 403


@pytest.mark.parametrize("password", ["short", "x" * 257, "two\nlines of text", None, 12345678901])
def test_a_poor_password_is_refused(park, password):
    with pytest.raises(InputError, match="expected a password"):
        set_password(park, password)


def test_a_login_lasts_over_a_restart_until_logout_or_a_new_password(quick_hash):
    with serving() as park:
        set_password(park)
        assert log_in(park, PASSWORD + "x").status == 401
        cookie = log_in(park, PASSWORD.replace("é", "e\u0301")).headers["Set-Cookie"]
        assert "HttpOnly" in cookie and "SameSite=Strict" in cookie and "Secure" not in cookie
        first, second = {"Cookie": cookie.partition(";")[0]}, park.session()
        park.restart()
        stored = b"".join(path.read_bytes() for path in park.live.state_dir.glob("*.db*"))
        assert PASSWORD.encode() not in stored
        assert first["Cookie"].partition("=")[2].encode() not in stored
        assert log_in(park).status == 200
        with park.events("/api/events", first) as events:
            assert next(events)["site"] == "test"
            assert park.ask("DELETE", "/api/session", None, first).status == 200
            assert len(list(events)) < 20
        assert [park.ask("GET", "/api/view", None, h).status for h in (first, second)] == [401, 200]
        set_password(park, "another password")
        assert park.ask("GET", "/api/view", None, second).status == 401
        assert log_in(park).status == 401


def test_guessing_is_limited_whatever_address_the_caller_claims(quick_hash):
    with serving() as park:
        set_password(park)
        assert {log_in(park).status for _ in range(8)} == {200}
        tries = [log_in(park, "guess", **{"X-Forwarded-For": f"guess-{n}"}) for n in range(7)]
        assert [one.status for one in tries] == [401] * 5 + [429] * 2
        assert 0 < int(tries[-1].headers["Retry-After"]) <= 60
        assert log_in(park).status == 429
        assert park.ask("GET", "/api/view", None, park.session()).status == 200


def test_behind_a_proxy_each_caller_has_a_limit_and_all_together_have_one(quick_hash):
    with serving(web=Web(port=0, url="https://Park.example:443/")) as park:
        set_password(park)
        for _ in range(6):
            answer = log_in(park, "guess", **{"X-Forwarded-For": "resident, guesser"})
        assert answer.status == 429
        answer = log_in(park, **{"X-Forwarded-For": "resident", "Origin": "https://park.example"})
        assert "Secure" in answer.headers["Set-Cookie"]
        tries = [log_in(park, "guess", **{"X-Forwarded-For": f"{n}"}).status for n in range(40)]
        assert 25 <= tries.count(401) < 30 and tries[-1] == 429


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Origin": "http://other.example"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Origin": "null"}, 403),
        ({"Content-Type": "text/plain"}, 415),
        ({"Content-Type": "application/x-www-form-urlencoded"}, 415),
        ({"Content-Type": None}, 415),
    ],
)
def test_other_sites_cannot_post(park, headers, status):
    assert park.ask("POST", "/api/orders", STOP, park.session() | headers).status == status
    assert park.ask("POST", "/api/session", {}, headers).status == status
    assert park.ask("POST", f"/api{park.link('A1')}/orders", {}, headers).status == status
    assert park.space("A1")["state"] != "stopped"


def test_no_other_site_is_given_consent_or_may_frame_the_page(park):
    preflight = park.ask("OPTIONS", "/api/orders", None, {"Origin": "http://other.example"})
    assert preflight.status == 405 and "Access-Control-Allow-Origin" not in preflight.headers
    for path in ("/", "/s/any", "/codes"):
        policy = park.ask("GET", path, None, park.session()).headers["Content-Security-Policy"]
        assert "frame-ancestors 'none'" in policy


@pytest.mark.parametrize(
    ("body", "status"),
    [
        (b"", 400),
        (b"{", 400),
        (b"\xff\xfe\xfd", 400),
        (b"[1]", 400),
        (b"[" * 5000, 400),
        (b'{"action": "limit", "limit_a": NaN, "until": "tomorrow 20:00"}', 400),
        (b'{"action": "limit", "limit_a": 33, "until": "tomorrow 20:00"}', 400),
        (b'{"action": "stop", "space": "\\ud800"}', 400),
        (b'{"action": ' + b"9" * 5000 + b"}", 400),
        (b" " * 9000, 413),
    ],
    ids=range(10),
)
def test_a_bad_order_gets_a_reason(park, body, status):
    answer = park.ask("POST", "/api/orders", body, park.session())
    assert answer.status == status and answer.json["error"]


@pytest.mark.parametrize("name", ["__init__.py", "..%2Fcli.py", "../cli.py", "%00"])
def test_only_the_pages_files_are_served(park, name):
    assert park.ask("GET", f"/static/{name}").status == 404


def test_a_request_that_is_not_http_leaves_nothing_in_the_log(park, caplog):
    address = urlsplit(park.address)
    with socket.create_connection((address.hostname, address.port)) as connection:
        connection.sendall(b"GET /\x01 nonsense\r\n\r\n")
        assert b" 400 " in connection.recv(100)
    assert not [record for record in caplog.records if record.exc_info]
