"""Prices from a file, the API and the command line, in the real daemon."""

import os

import pytest

from edge.daemon import price_service
from edge.prices.reader import MOST_SENT_BYTES
from edge.site.prices import PriceSettings
from tests.support.prices import rates, rates_text
from tests.support.served import serving


def now_s(park):
    return park.daemon.hub.clock.now().site_s


def price(park):
    return (park.client.view()["prices"] or {}).get("price")


def problem(park, kind):
    park.daemon.tick()
    return next((a["problem"] for a in park.client.view()["alarms"] if a["kind"] == kind), "")


def plans(park):
    return park.client.view()["planner"]["plans"]


def test_the_file_is_followed_through_good_and_bad_versions(tmp_path, monkeypatch):
    monkeypatch.setattr(price_service, "LOOK_EVERY_S", 0.05)
    path = tmp_path / "prices.json"
    with serving(prices=PriceSettings(file=path)) as park:
        wait_for = park.live.wait_for
        wait_for(lambda: "No such file" in problem(park, "prices_unreadable"))
        assert park.command("status") == 0
        os.mkfifo(path)
        wait_for(lambda: "expected a plain file" in problem(park, "prices_unreadable"))
        path.unlink()

        before = plans(park)
        path.write_text(rates_text(now_s(park), 0.25))
        wait_for(lambda: price(park) == 0.25 and plans(park) > before)
        assert not problem(park, "prices_unreadable")

        park.restart()
        assert price(park) == 0.25

        path.write_text("[{")
        wait_for(lambda: "expected JSON" in problem(park, "prices_unreadable"))
        assert price(park) == 0.25

        path.write_text(rates_text(now_s(park) - 7200, 0.25))
        wait_for(lambda: "The file's prices ended at" in problem(park, "prices_run_out"))
        assert price(park) is None


@pytest.fixture
def park():
    with serving() as served:
        yield served


def test_sent_prices_are_shown_and_kept_until_they_are_cleared(park, tmp_path, capsys):
    assert park.client.view()["prices"] is None
    document = rates(now_s(park), *[0.21] * 192, step_s=900)
    assert park.ask("POST", "/api/prices", document).status == 401
    assert park.ask("POST", "/api/prices", document, park.session()).status == 200
    park.restart()
    prices = park.client.view()["prices"]
    assert (prices["price"], prices["source"]) == (0.21, "sent")
    assert prices["known_until"][17:19] == document[-1]["end"][17:19]

    path = tmp_path / "prices.csv"
    path.write_text(f"time;price (ct/kWh)\n{document[0]['start']};-3,5\n", encoding="utf-16")
    assert park.command("request", "--prices", str(path)) == park.command("status") == 0
    assert "Price: -0.035 a kWh, as sent; prices are known until " in capsys.readouterr().out

    park.client.order({"action": "prices", "prices": rates(now_s(park), 0.4)})
    assert price(park) == 0.4
    assert park.command("request", "--clear-prices") == 0
    assert park.client.view()["prices"] is None


def test_bad_prices_are_refused_and_change_nothing(park):
    for body, status in ((b"[]", 400), (b"\xff\x00\x01", 400), (b" " * 2 * MOST_SENT_BYTES, 413)):
        assert park.ask("POST", "/api/prices", body, park.session()).status == status
    assert park.client.view()["prices"] is None


def test_a_resident_chooses_now_and_only_the_operator_ends_a_residency(park, capsys):
    orders = f"/api{park.link('A1')}/orders"
    assert park.ask("POST", orders, {"action": "charge_now", "always": True}).status == 200
    for action in ("new_resident", "prices", "clear_prices"):
        assert park.ask("POST", orders, {"action": action}).status == 403
    park.plug("A1")
    assert park.command("status") == 0
    assert "charge now" in capsys.readouterr().out
    assert park.command("request", "A1", "--cheap") == 0
    assert (park.space("A1")["charge_now"], park.space("A1")["always_now"]) == (False, True)
    assert park.command("request", "A1", "--new-resident") == 0
    assert not park.space("A1")["always_now"]
    assert park.command("request", "A1", "--now", "--always") == 0
    assert park.space("A1")["always_now"]
    assert park.command("request", "A1", "--stop", "--always") == 2
