from datetime import datetime

import pytest

from edge.model.records import LoadSample
from edge.model.stay import Stay
from tests.support.served import serving


def at_s(text):
    return datetime.fromisoformat(text).timestamp()


@pytest.fixture(scope="module")
def park():
    with serving() as served:
        yield served


def test_a_day_of_load_follows_the_sites_clock_and_includes_what_is_unwritten(park):
    # The clocks go back in this night, so the day has 25 hours.
    from_s = int(at_s("2025-10-25T23:01+02:00"))
    samples = [LoadSample(from_s + 3600 * n, (n, 0, 0), (32, 32, 32)) for n in range(28)]
    park.daemon.hub.store.put(samples)
    answer = park.client.call("GET", "/api/load?day=2025-10-26")
    assert [sample["currents_a"][0] for sample in answer["samples"]] == list(range(1, 26))
    assert answer["until"] == "2025-10-27T00:00:00+01:00"


def test_stays_come_newest_first_a_page_at_a_time(park):
    times = {"arrival_s": 1e9, "due_s": 1e9, "since_s": 1e9, "departure_s": 1e9}
    store = park.daemon.hub.store
    store.put(Stay(id=n, space=f"C{n % 2 + 1}", energy_kwh=1, **times) for n in range(1, 121))
    assert store.wait_written(30)
    first = park.client.call("GET", "/api/stays?space=C1")
    second = park.client.call("GET", f"/api/stays?space=C1&before={first['stays'][-1]['id']}")
    assert [stay["id"] for stay in first["stays"] + second["stays"]] == list(range(120, 0, -2))
    assert (first["more"], second["more"]) == (True, False)


@pytest.mark.parametrize(
    "path",
    [
        "load?day=soon",
        "load?day=9999-12-31",
        "stays?before=1e9",
        "stays?before=" + "9" * 30,
        "billing/2026-13",
        "billing/0000-01.csv",
        "links?space=nowhere",
    ],
)
def test_a_bad_query_gets_a_reason(park, path):
    answer = park.ask("GET", f"/api/{path}", None, park.session())
    assert answer.status == 400 and "expected" in answer.json["error"]
