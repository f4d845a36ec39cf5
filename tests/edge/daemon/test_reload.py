import os
from dataclasses import replace

import serial

from edge.api.client import Client
from edge.site.model import Bus
from edge.site.writer import site_toml


def alarms(live):
    return {alarm["kind"]: alarm["problem"] for alarm in Client(live.state_dir).view()["alarms"]}


def test_a_reload_applies_a_new_limit_and_interrupts_nobody(live):
    live.plug("A1", "A2", "A3", "B1", "C1", due_after_h=4)
    live.wait_for(lambda: len(live.charging()) == 4)
    Client(live.state_dir).order({"action": "request", "space": "B1", "energy_kwh": 33})
    live.site_file.write_text(site_toml(replace(live.site, line_limit_a=48, max_imbalance_a=48)))
    live.reload()
    live.wait_for(lambda: len(live.charging()) == 5)
    assert len(live.in_rig(live.rig.trace)) == 5
    assert sorted(stay.energy_kwh for stay in live.stored_stays()) == [20, 20, 20, 20, 33]

    live.site_file.write_text(site_toml(replace(live.site, line_limit_a=16)))
    live.reload()
    live.wait_for(lambda: len(live.charging()) == 3)


def test_a_bad_file_is_refused_with_an_alarm_until_a_good_one_comes(live):
    good = live.site_file.read_text()
    live.site_file.write_text(good.replace("line_limit_a", "line_limt_a"))
    live.reload()
    live.wait_for(lambda: "Alarm: The changed site file" in live.log())
    assert "line_limt_a" in alarms(live)["reload_refused"]
    live.plug("A1")
    live.wait_for(live.charging)
    live.site_file.write_text(good)
    live.reload()
    live.wait_for(lambda: "Reloaded" in live.log())
    assert not alarms(live)


def test_a_site_that_cannot_start_gives_way_to_the_earlier_one(live):
    live.plug("A1")
    live.wait_for(live.charging)
    ends = os.openpty()
    with serial.Serial(os.ttyname(ends[1]), exclusive=True) as taken:
        buses = (*live.site.buses, Bus(name="second", port=taken.port, parity="N"))
        masters = (*live.site.masters, replace(live.site.masters[0], bus="second", spaces=("D1",)))
        live.site_file.write_text(site_toml(replace(live.site, buses=buses, masters=masters)))
        live.reload()
        live.wait_for(lambda: "another program is using it" in live.log())
    for end in ends:
        os.close(end)
    live.plug("B1")
    live.wait_for(lambda: len(live.charging()) == 2)
    assert len(live.in_rig(live.rig.trace)) == 2


def test_a_master_that_is_taken_out_keeps_its_share_of_the_line(make_live):
    site = make_live().site
    on_line_1 = replace(site.masters[1], line=1)
    live = make_live(replace(site, masters=(site.masters[0], on_line_1, site.masters[2])))
    live.plug("A1", "A2")
    live.start()
    live.wait_for(lambda: len(live.charging()) == 2)
    live.plug("B1", "B2")
    live.site_file.write_text(site_toml(replace(live.site, masters=live.site.masters[1:])))
    live.reload()
    live.wait_for(lambda: "Reloaded" in live.log())
    client = Client(live.state_dir)
    live.wait_for(lambda: client.view()["buses"][0]["polls"] > 20)
    assert live.charging() <= {"A1", "A2"}
    assert live.peak_cars_on_a_line() == 2


def test_stays_stops_and_links_follow_two_points_whose_names_are_swapped(live):
    def links():
        found = Client(live.state_dir).call("GET", "/api/links")["links"]
        return {link["space"]: link["url"].partition("/s/")[2] for link in found}

    live.plug("A1")
    live.wait_for(live.charging)
    live.wait_for(live.stored_stays)
    live.unplug("A1")
    live.wait_for(lambda: live.stored_stays()[0].departure_s)
    # On a relay that is still closed, the next car would draw before the daemon has seen it.
    live.wait_for(lambda: not live.rig.park.outlets["A1"].driven)
    live.plug("A1")
    live.wait_for(live.charging)
    Client(live.state_dir).order({"action": "stop", "space": "A2"})
    before = links()
    first, *others = live.site.masters
    swapped = replace(first, spaces=("A2", "A1", *first.spaces[2:]))
    live.site_file.write_text(site_toml(replace(live.site, masters=(swapped, *others))))
    live.reload()
    live.wait_for(lambda: "Reloaded" in live.log())
    assert "The point A1 is now called A2" in live.log()
    assert links() == before | {"A1": before["A2"], "A2": before["A1"]}
    live.plug("A2")
    live.wait_for(lambda: len(live.stored_stays()) == 3)
    assert [stay.space for stay in live.stored_stays()] == ["A2", "A2", "A1"]
    assert live.charging() == {"A1"} and len(live.in_rig(live.rig.trace)) == 2
