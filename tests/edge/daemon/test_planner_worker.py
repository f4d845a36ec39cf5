import threading
from dataclasses import replace

import pytest

from edge.daemon import planner_worker, running_site
from edge.model.clock import iso
from edge.planning.policies import make_policy
from hil.model.small_site import small_site
from tests.support.served import serving


class Faulty:
    def __init__(self, fault, settings):
        self.fault, self.mended, self.calls = fault, threading.Event(), 0
        self._rule = make_policy("edd", settings)

    def plan(self, snapshot):
        self.calls += 1
        if self.fault == "hangs":
            self.mended.wait(120)
        elif not self.mended.is_set():
            raise MemoryError
        return self._rule.plan(snapshot)


@pytest.mark.parametrize(("fault", "told"), [("hangs", "took more"), ("throws", "MemoryError")])
def test_charging_goes_on_when_the_planner(inside, monkeypatch, caplog, fault, told):
    live, planner = inside.live, Faulty(fault, inside.site.planner)
    monkeypatch.setattr(planner_worker, "_LATE_S", 0.5)
    monkeypatch.setattr(
        running_site,
        "make_policy",
        lambda name, settings, **_: planner if name == "plan" else make_policy(name, settings),
    )
    inside.start()
    live.plug("A1", "A2", "A3")
    inside.wait_for(lambda: len(live.charging()) == 2)
    live.unplug(min(live.charging()))
    inside.wait_for(lambda: len(live.charging()) == 2)
    assert told in inside.alarms()["planner_failed"].problem
    assert planner.calls == 1 if fault == "hangs" else planner.calls > 1
    assert caplog.text.count("Alarm: The planner") == 1
    assert caplog.text.count("Traceback") == (fault == "throws")

    planner.mended.set()
    live.plug("B1")
    inside.wait_for(lambda: "B1" in live.charging() and not inside.alarms())
    assert live.peak_cars_on_a_line() == 2


class Endless:
    """A policy whose search goes on until it is let go or called off."""

    def __init__(self, settings):
        self._rule, self.calls = make_policy("edd", settings), 0
        self.began, self.ended = threading.Event(), threading.Event()

    def plan(self, snapshot):
        self.calls += 1
        return replace(self._rule.plan(snapshot), search=None if self.began.is_set() else self)

    def run(self):
        self.began.set()
        return self.ended.wait(60)

    def call_off(self):
        self.ended.set()


def test_no_answer_waits_for_a_search_and_what_it_finds_is_planned_with(inside, monkeypatch):
    live, planner = inside.live, Endless(inside.site.planner)
    monkeypatch.setattr(
        running_site,
        "make_policy",
        lambda name, settings, **_: planner if name == "plan" else make_policy(name, settings),
    )
    inside.start()
    assert planner.began.wait(30)
    live.plug("A1")
    inside.wait_for(lambda: "A1" in live.charging())
    assert not planner.ended.is_set() and not inside.alarms()
    calls = planner.calls
    planner.call_off()
    inside.wait_for(lambda: planner.calls > calls)


def test_the_daemon_breeds_when_cars_would_be_late_and_shows_it(capsys):
    with serving(masters=small_site(spaces=9).masters) as park:
        assert park.client.view()["planner"]["children"] == 0
        now_s, spaces = park.daemon.hub.clock.now().site_s, [f"A{n}" for n in range(1, 10)]
        park.plug(*spaces)
        for number, space in enumerate(spaces):
            due = iso(now_s + 3600 * (4 + number % 3), park.daemon.hub.site.zone)
            order = {"action": "request", "space": space, "energy_kwh": 5 + number, "due": due}
            park.client.order(order)
        park.live.wait_for(lambda: park.client.view()["planner"]["children"] > 0)
        assert park.command("status") == 0
        assert "Search: 'best' has bred " in capsys.readouterr().out
