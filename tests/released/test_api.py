"""The routes and what they answer. Orders and firmware have files of their own."""

import json
import socket
from contextlib import closing
from http.client import HTTPConnection

import pytest

from tests.released import known
from tests.released.matching import Among, check, check_csv, like, near
from tests.released.outside import PASSWORD, chargepark_apart, eventually

ERROR, OUTCOME = {"error": str}, {"outcome": str}
LINK = like(r"http://127\.0\.0\.1:\d+/s/[\w-]+")
LINKS = {"site": "oak-yard", "reachable": False}
NAMES = "A1", "A2", "A3", "A4", "B1", "B2", "Box 1"
ANSWERS = {
    "/api/view": known.VIEW,
    "/api/session": {"logged_in": True, "has_password": True},
    "/api/stays": {"stays": Among(known.STAYS.values()), "more": False},
    "/api/stays?space=A3": {"stays": [known.STAYS["A3"]]},
    "/api/stays?before=1768237200000": {"stays": [], "more": False},
    "/api/alarms": {"alarms": list},
    "/api/load": {"from": known.shortly_after("2026-01-11T18:00"), "until": known.NOW},
    "/api/load?day=2026-01-11": {
        "from": "2026-01-11T00:00:00+01:00",
        "until": "2026-01-12T00:00:00+01:00",
        "samples": [],
    },
    "/api/billing/2026-01": {
        "month": "2026-01",
        "complete": False,
        "spaces": [{"space": name, "stays": int, "energy_kwh": near(0, 0.6)} for name in NAMES],
    },
    "/api/links": LINKS | {"links": [{"space": name, "url": LINK} for name in NAMES]},
    "/api/links?space=A2&space=B1": {"links": [{"space": "A2"}, {"space": "B1"}]},
}
OPERATORS_ALONE = [
    *(("GET", path) for path in ANSWERS if path != "/api/session"),
    *(("GET", f"/api/{path}") for path in ("events", "firmware/devices", "firmware/audit")),
    *(("POST", f"/api/{path}") for path in ("orders", "links/revoke", "password")),
    *(("POST", f"/api/firmware/{path}") for path in ("images", "rollouts")),
    ("GET", "/codes"),
    ("DELETE", "/api/session"),
]
# The request, even from the operator, and its status.
REFUSALS = [
    ("POST", "/api/orders", {"action": "stop", "space": "Z9"}, {}, 400),
    ("GET", "/api/billing/January", None, {}, 400),
    ("POST", "/api/session", {"password": "not the password"}, {}, 401),
    ("POST", "/api/password", {"password": PASSWORD}, {}, 403),
    ("POST", "/api/orders", {}, {"Origin": "http://other.invalid"}, 403),
    ("GET", "/api/no-such-route", None, {}, 404),
    ("GET", "/api/s/no-such-link", None, {}, 404),
    ("POST", "/api/orders", {"space": "A" * 100_000}, {}, 413),
    ("POST", "/api/orders", {}, {"Content-Type": "text/plain"}, 415),
]


def first_event(park, path, headers=None):
    with park.opened("GET", path, None, headers) as response:
        assert response.headers.get_content_type() == "text/event-stream"
        return json.loads(next(line for line in response if line.startswith(b"data:"))[5:])


@pytest.mark.parametrize("path", ANSWERS)
def test_the_operator_gets(steady, path):
    eventually(lambda: steady.ask("GET", path, None, steady.operator).json, ANSWERS[path])


def test_the_commands_print_the_same(steady):
    eventually(steady.view, known.VIEW)
    check(steady.command("codes", "--json").json, ANSWERS["/api/links"])
    assert "<svg" in steady.command("codes", "A1").out


def test_a_second_daemon_exits_with_1(steady):
    assert chargepark_apart("run", *steady.place).status == 1


def test_a_stranger_must_log_in(steady):
    found = {request: steady.ask(*request).status for request in OPERATORS_ALONE}
    check(found, dict.fromkeys(OPERATORS_ALONE, 401))


@pytest.mark.parametrize(("method", "path", "body", "headers", "status"), REFUSALS)
def test_a_refusal(steady, method, path, body, headers, status):
    answer = steady.ask(method, path, body, steady.operator | headers)
    check([answer.status, json.loads(answer.text)], [status, ERROR])


def test_the_pages_and_the_bills_file(steady):
    for path, headers in (
        ("/", {}),
        (f"/s/{steady.links()['A1']}", {}),
        ("/codes", steady.operator),
    ):
        answer = steady.ask("GET", path, None, headers)
        assert (answer.status, answer.headers.get_content_type()) == (200, "text/html")
    answer = steady.ask("GET", "/api/billing/2025-12.csv", None, steady.operator)
    assert (answer.headers.get_content_type(), answer.text[0]) == ("text/csv", "\ufeff")
    rows = (f"2025-12,{name},0,0.000" for name in NAMES)
    check_csv(answer.text[1:], ["month,space,stays,energy_kwh", *rows])


def test_the_operators_stream_starts_with_the_view(steady):
    eventually(lambda: first_event(steady, "/api/events", steady.operator), known.VIEW)


def test_a_residents_link(steady):
    path = f"/api/s/{steady.links()['A3']}"
    park = {"site": "oak-yard", "time": known.NOW, "point_kw": 3.68, "cars_ahead": 0}
    eventually(lambda: steady.ask("GET", path).json, known.SPACES[2] | park)
    eventually(lambda: first_event(steady, f"{path}/events"), known.SPACES[2] | park)


def test_a_link_is_revoked(steady):
    old = steady.links()
    check(steady.ask("POST", "/api/links/revoke", {"space": "A4"}, steady.operator).json, OUTCOME)
    assert steady.command("codes", "B2", "--revoke").status == 0
    statuses = [steady.ask("GET", f"/api/s/{old[name]}").status for name in ("A4", "B2", "B1")]
    assert statuses == [404, 404, 200]


def test_a_session_from_its_start_to_its_end(steady):
    answer = steady.ask("POST", "/api/session", {"password": PASSWORD})
    token = answer.json["token"]
    check(answer.json, {"url": like(rf"http://127\.0\.0\.1:\d+/#login={token}")})
    check(steady.ask("POST", "/api/session", {"token": token}).json, {"token": token})
    cookie = {"Cookie": answer.headers["Set-Cookie"].partition(";")[0]}
    check(steady.ask("GET", "/api/session", None, cookie).json, {"logged_in": True})
    check(steady.ask("DELETE", "/api/session", None, cookie).json, OUTCOME)
    check(steady.ask("GET", "/api/session", None, cookie).json, {"logged_in": False})


def test_the_socket_needs_no_login(steady):
    def post(path, body):
        with closing(HTTPConnection("localhost")) as http:
            http.sock = socket.socket(socket.AF_UNIX)
            http.sock.connect(str(steady.state_dir / "api.sock"))
            http.request("POST", path, json.dumps(body), {"Content-Type": "application/json"})
            return json.load(http.getresponse())

    check(post("/api/password", {"password": PASSWORD}), OUTCOME)
    steady.operator = {"Authorization": f"Bearer {post('/api/session', {})['token']}"}
    assert steady.ask("GET", "/api/view", None, steady.operator).status == 200
