from concurrent.futures import ThreadPoolExecutor

import pytest

from edge.api.app import make_app
from tests.support.served import serving

PIN = "048213579"


@pytest.fixture(autouse=True)
def quick_hash(monkeypatch):
    monkeypatch.setattr("edge.api.password._ROUNDS", 1000)


@pytest.fixture(scope="module")
def park():
    with serving() as served:
        served.plug("A1")
        yield served


def give(park, space, route, pin=PIN, headers=None):
    return park.ask("POST", f"/api{park.link(space)}/{route}", {"pin": pin}, headers)


def phone_of(answer):
    assert answer.status == 200
    return {"Cookie": answer.headers["Set-Cookie"].partition(";")[0]}


def status(park, space, phone=None):
    return park.ask("GET", "/api" + park.link(space), None, phone).status


def test_a_locked_link_says_the_same_by_every_route_with_or_without_a_car(park):
    other_phone = phone_of(give(park, "A3", "pin"))
    routes = [
        (route.method, route.resource.canonical)
        for route in make_app(park.daemon.hub).router.routes()
        if route.resource.canonical.startswith("/api/s/") and route.method != "HEAD"
    ]
    routes.remove(("POST", "/api/s/{token}/unlock"))
    assert len(routes) >= 5
    body, answers = {"action": "request", "energy_kwh": 1, "pin": "1111"}, set()
    for space in ("A1", "A2"):
        give(park, space, "pin")
        for method, path in routes:
            path = path.replace("/s/{token}", park.link(space))
            for headers in (None, other_phone, {"Cookie": "chargepark-phone="}):
                answer = park.ask(method, path, body, headers)
                answers.add((answer.status, answer.json["code"], answer.body))
    assert [answer[:2] for answer in answers] == [(401, "locked")]
    assert park.space("A1")["stay"]["energy_kwh"] == 20


def test_a_new_pin_ends_the_streams_of_other_phones(park):
    path = f"/api{park.link('B1')}/events"
    with park.events(path) as neighbours:
        next(neighbours)
        first = phone_of(give(park, "B1", "pin"))
        assert not any(event["has_pin"] for event in neighbours)
    second = phone_of(give(park, "B1", "unlock"))
    assert status(park, "B1", first) == 200
    with park.events(path, second) as events:
        assert next(events)["has_pin"]
        renewed = phone_of(give(park, "B1", "pin", "2222", first))
        park.live.plug("B1")
        assert not any(event["stay"] for event in events)
    assert [status(park, "B1", phone) for phone in (first, second, renewed)] == [401, 401, 200]


def test_five_wrong_pins_stop_all_tries_until_a_reset_but_shut_no_phone_out(park):
    phone = phone_of(give(park, "B2", "pin"))
    with ThreadPoolExecutor(8) as pool:
        answers = list(pool.map(lambda n: give(park, "B2", "unlock", f"000{n}"), range(8)))
    assert (
        sorted(answer.json["code"] for answer in answers) == ["too_often"] * 3 + ["wrong_pin"] * 5
    )
    refused = give(park, "B2", "unlock")
    assert refused.status == 429 and refused.json["details"]["wait_s"] > 3000
    assert status(park, "B2", phone) == 200
    assert park.command("request", "B2", "--clear-pin") == 0
    assert status(park, "B2") == 200
    give(park, "B2", "pin")
    assert give(park, "B2", "unlock").status == 200


@pytest.mark.parametrize("pin", ["123", "1" * 13, "12a4", "", 1234, None, ["1234"], "١٢٣٤"])
def test_a_pin_is_four_to_twelve_digits(park, pin):
    answer = give(park, "B3", "pin", pin)
    assert (answer.status, answer.json["code"], status(park, "B3")) == (400, "bad_pin", 200)


def test_a_resident_removes_only_their_own_pin(park):
    phone, _ = phone_of(give(park, "C1", "pin")), give(park, "C2", "pin")
    orders = f"/api{park.link('C1')}/orders"
    assert park.ask("POST", orders, {"action": "clear_pin", "space": "C2"}, phone).status == 403
    assert park.ask("POST", orders, {"action": "clear_pin"}, phone).status == 200
    assert (status(park, "C1"), status(park, "C2")) == (200, 401)


def test_the_lock_outlasts_a_restart_and_a_new_code_but_not_the_resident(caplog):
    with serving() as park:
        answer = give(park, "A1", "pin", headers={"Origin": park.address})
        cookie, phone = answer.headers["Set-Cookie"], phone_of(answer)
        assert all(part in cookie for part in ("HttpOnly", "Strict", f"Path=/api{park.link('A1')}"))
        park.restart()
        assert (status(park, "A1"), status(park, "A1", phone)) == (401, 200)
        stored = b"".join(path.read_bytes() for path in park.live.state_dir.glob("*.db*"))
        assert b"pin/A1" in stored
        for secret in (PIN, phone["Cookie"].partition("=")[2]):
            assert secret.encode() not in stored and secret not in caplog.text
        park.client.call("POST", "/api/links/revoke", {"space": "A1"})
        assert status(park, "A1") == 401
        park.client.order({"action": "new_resident", "space": "A1"})
        assert status(park, "A1") == 200
