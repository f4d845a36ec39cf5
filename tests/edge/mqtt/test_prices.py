from edge.site.prices import PriceSettings
from tests.support.prices import rates

ROOT = "chargepark/test"


def test_prices_are_sent_in_any_shape_and_published(broker, make_park):
    site = {"prices": PriceSettings(currency="EUR")}
    park, watcher = make_park(broker, site=site, commands=True).start(), broker.watch()
    assert watcher.latest(f"{ROOT}/site")["prices"]["price"] is None
    now_s = park.hub.clock.now().site_s
    csv = f"time,price\n{int(now_s)},"
    for payload, price in (
        ({"id": 7, "raw_today": rates(now_s, *[0.1] * 192, step_s=900)}, 0.1),
        (rates(now_s, 0.2), 0.2),
        (f"{csv}0.3".encode(), 0.3),
        ({"prices": f"{csv}0.4"}, 0.4),
    ):
        reply = watcher.command("prices", payload)
        assert (reply["ok"], reply["id"]) == (True, 7 if price == 0.1 else None)
        watcher.latest(f"{ROOT}/site", lambda site, price=price: site["prices"]["price"] == price)
    assert "no list of times and prices" in watcher.command("prices", {})["message"]
    assert not watcher.command("prices", {"action": "stop", "space": "A1"})["ok"]

    assert watcher.command("charge_now", {"space": "A1", "always": True})["ok"]
    watcher.latest(f"{ROOT}/space/A1", lambda space: space["always_now"])
    habit = {"space": "A1", "energy_kwh": 9, "leave": {"mon": "06:47"}}
    assert watcher.command("habit", habit)["ok"]
    watcher.latest(f"{ROOT}/space/A1", lambda space: space["habit"])
    reply = watcher.command("new_resident", {"space": "A1", "name": "Flat 4B"})
    assert "no longer works" in reply["message"]
    watcher.latest(f"{ROOT}/space/A1", lambda space: not (space["always_now"] or space["habit"]))
    assert watcher.command("erase_residents", {"space": "A1"})["ok"]
    assert broker.watch().latest(f"{ROOT}/space/A1")["habit"] is None
