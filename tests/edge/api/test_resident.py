from contextlib import ExitStack

import pytest

from edge.errors import WorkError
from tests.support.commuter import store_commutes
from tests.support.served import serving


@pytest.fixture(scope="module")
def park():
    with serving() as served:
        served.plug("A1", "A2")
        served.live.wait_for(lambda: len(served.live.charging()) == 2)
        served.plug("A3", "A4", due_after_h=20)
        yield served


def test_a_link_shows_its_space_and_names_no_other(park):
    answers = [park.ask("GET", "/api" + park.link(name)) for name in ("A3", "A4")]
    shown = answers[0].json
    assert (shown["space"], shown["state"], shown["waiting_for"]) == ("A3", "waiting", "line_full")
    assert shown["promised_finish"] > shown["promised_start"]
    assert {answer.json["cars_ahead"] for answer in answers} == {0, 1}
    assert not any(f'"{name}"'.encode() in answers[0].body for name in ("A1", "A2", "A4"))


def test_a_request_reaches_the_stay_and_the_open_page(park):
    api = "/api" + park.link("A1")
    with park.events(api + "/events") as events:
        assert next(events)["stay"]["energy_kwh"] == 20
        order = {"action": "request", "energy_kwh": 21.5, "due": "07:30"}
        assert park.ask("POST", api + "/orders", order).status == 200
        stay = next(event["stay"] for event in events if event["stay"]["energy_kwh"] == 21.5)
    assert stay["due"][11:16] == "07:30"


@pytest.mark.parametrize(
    "order",
    [
        {"action": "request", "space": "A2", "energy_kwh": 1},
        {"action": "priority"},
        {"action": "release"},
        {"action": "clear_weld"},
        {"action": "limit", "limit_a": 0, "until": "07:00"},
        {"action": ["request"]},
    ],
)
def test_a_link_steers_nothing_else(park, order):
    assert park.ask("POST", f"/api{park.link('A1')}/orders", order).status == 403
    assert park.space("A2")["stay"]["energy_kwh"] == 20


def test_a_habit_applies_at_the_next_plug_in(park):
    leave = dict.fromkeys(("mon", "tue", "wed", "thu", "fri", "sat", "sun"), "06:45")
    order = {"action": "habit", "energy_kwh": 9, "leave": leave}
    assert park.ask("POST", f"/api{park.link('B1')}/orders", order).status == 200
    park.plug("B1", announces=False)
    stay = park.space("B1")["stay"]
    assert (stay["source"], stay["energy_kwh"], stay["due"][11:16]) == ("habit", 9, "06:45")


def test_one_space_cannot_wear_out_the_disk_or_take_all_connections(park):
    def clear_habit(space):
        return park.ask("POST", f"/api{park.link(space)}/orders", {"action": "clear_habit"}).status

    statuses = [clear_habit("C1") for _ in range(36)]
    assert (statuses[:30], statuses[-1], clear_habit("C2")) == ([200] * 30, 429, 200)
    with ExitStack() as stack:
        path = f"/api{park.link('C1')}/events"
        oldest, *_ = [stack.enter_context(park.events(path)) for _ in range(9)]
        assert len(list(oldest)) < 10


def test_links_outlast_a_restart_but_not_their_revocation():
    with serving() as park:
        old, other = park.link("A1"), park.link("A2")
        with park.events(f"/api{old}/events") as events:
            next(events)
            park.client.call("POST", "/api/links/revoke", {"space": "A1"})
            assert len(list(events)) < 10
        new = park.link("A1")
        for _ in range(2):
            statuses = [park.ask("GET", "/api" + link).status for link in (old, new, other)]
            assert statuses == [404, 200, 200]
            park.restart()
        statuses = [park.ask("GET", f"/api/s/guess{n}").status for n in range(30)]
        assert (statuses[0], statuses[-1]) == (404, 429)


def test_no_code_is_handed_out_that_a_restart_would_void(park, monkeypatch):
    monkeypatch.setattr(park.daemon.hub.store, "wait_written", lambda _: False)
    with pytest.raises(WorkError, match="cannot be saved"):
        park.link("A1")


def test_a_habit_is_suggested_from_the_present_residents_own_stays():
    def suggested(space):
        return park.ask("GET", f"/api{park.link(space)}/suggested_habit").json["habit"]

    with serving() as park:
        store_commutes(park, "A1")
        park.restart()
        leave = dict.fromkeys(("mon", "tue", "wed", "thu", "fri"), "07:30")
        assert (suggested("A1"), suggested("A2")) == ({"energy_kwh": 10, "leave": leave}, None)
        park.client.order({"action": "new_resident", "space": "A1"})
        assert suggested("A1") is None


def test_the_command_line_sets_the_next_request_and_the_cars_size(park):
    def shown_after(*words):
        assert park.command("request", "B3", *words) == 0
        return park.ask("GET", "/api" + park.link("B3")).json

    size = shown_after("--battery-kwh", "60", "--range-km", "400")["car_size"]
    assert size == {"battery_kwh": 60, "range_km": 400, "unit": "kwh"}
    request = shown_after("--next", "--energy-kwh", "50%", "--due", "7:30")["next_request"]
    assert (request["energy_kwh"], request["due"][11:16]) == (30, "07:30")
    assert shown_after("--clear-next")["next_request"] is None
    assert shown_after("--clear-car-size")["car_size"] is None
    assert park.command("request", "B3", "--next", "--stop") == 2


@pytest.mark.parametrize(
    ("path", "body", "headers", "status", "code"),
    [
        ("x/orders", {}, {}, 404, "bad_link"),
        ("/nothing", {}, {}, 404, "not_found"),
        ("/orders", {"action": "stop"}, {}, 403, "forbidden"),
        ("/orders", {}, {"Origin": "http://other.invalid"}, 403, "forbidden"),
        ("/orders", b"[", {}, 400, "invalid"),
        ("/orders", {"energy_kwh": "1" * 9000}, {}, 413, "invalid"),
        ("/orders", {"action": "request", "due": "7:00"}, {}, 400, "no_car"),
    ],
)
def test_every_refusal_has_a_code_beside_its_english(park, path, body, headers, status, code):
    answer = park.ask("POST", f"/api{park.link('B4')}{path}", body, headers)
    assert (answer.status, answer.json["code"]) == (status, code) and answer.json["error"]
