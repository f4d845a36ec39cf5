import threading

import pytest

from edge.daemon import planner_worker, running_site
from edge.planning.policies import make_policy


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
