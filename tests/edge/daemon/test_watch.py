import sys
import threading
from contextlib import suppress
from http.client import HTTPException

import pytest

from edge.api import service as api_service
from edge.api.client import Client
from edge.api.feed import Feed
from edge.daemon import hub, planner_worker, running_site
from edge.daemon.watch import Watch
from edge.errors import WorkError
from edge.model.records import StoredValue
from edge.planning.policies import make_policy
from edge.store.database import Database
from edge.store.reader import reading
from edge.store.store import Store
from edge.threads import WatchedThread
from tests.support.served import serving


@pytest.fixture
def released():
    released = threading.Event()
    yield released
    released.set()


def review(watch, thread, now_s):
    """Once a thread that is going to die has done so."""
    thread.join(30)
    return watch.review([thread], now_s)[thread.name]


def test_a_thread_that_keeps_dying_is_restarted_three_times_and_then_lost():
    runs, watch, now_s = [], Watch(), 0
    thread = WatchedThread("page", lambda: runs.append(now_s) or 1 / 0, stuck_after_s=60)
    thread.start()
    while not watch.lost and now_s < 1000:
        thread.join(30)
        now_s += 1
        assert "ZeroDivisionError" in review(watch, thread, now_s)
    assert runs == [0, 1, 7, 38]
    assert now_s == 39 + thread.grace_s


def test_a_vital_thread_that_keeps_dying_ends_the_daemon():
    watch = Watch()
    thread = WatchedThread("store", lambda: 1 / 0, stuck_after_s=60, is_vital=True)
    thread.start()
    with pytest.raises(WorkError, match="internal error in 'store'"):
        for now_s in range(60):
            review(watch, thread, now_s)


def test_the_alarm_outlasts_a_restart_and_then_clears(released):
    works, watch = iter([lambda: None, released.wait]), Watch()
    thread = WatchedThread("page", lambda: next(works)(), stuck_after_s=60)
    thread.start()
    assert "started again" in review(watch, thread, 0)
    assert "started again" in watch.review([thread], 599)["page"]
    assert watch.review([thread], 601) == {"page": ""}


def test_a_thread_at_rest_does_not_hang(released):
    resting = threading.Event()
    thread = WatchedThread(
        "idle", lambda: (thread.rest(), resting.set(), released.wait()), stuck_after_s=0
    )
    thread.start()
    assert resting.wait(30)
    assert Watch().review([thread], 1e6) == {"idle": ""}


class Policy:
    """Runs `fault` before each plan."""

    def __init__(self, fault, settings):
        self._fault, self._rule = fault, make_policy("mdd", settings)

    def plan(self, snapshot):
        if snapshot.cars:
            self._fault()
        return self._rule.plan(snapshot)


def use_policies(monkeypatch, **faults):
    monkeypatch.setattr(
        running_site, "make_policy", lambda name, settings, **_: Policy(faults[name], settings)
    )


def failure(inside):
    alarm = inside.alarms().get("thread_failed")
    return alarm.problem if alarm else ""


def test_the_fallback_planner_hangs(inside, monkeypatch, released, caplog):
    monkeypatch.setattr(planner_worker, "_STUCK_AFTER_S", 0.5)
    use_policies(monkeypatch, plan=lambda: 1 / 0, mdd=released.wait)
    inside.start()
    inside.live.plug("A1")
    inside.wait_for(lambda: inside.daemon.needs_restart and "in plan" in caplog.text)
    assert "'planner worker' hangs" in failure(inside)
    released.set()
    inside.wait_for(lambda: inside.live.charging() and not inside.daemon.needs_restart)


def test_the_fallback_planner_throws_once(inside, monkeypatch):
    divisors = [0]
    use_policies(monkeypatch, plan=lambda: 1 / 0, mdd=lambda: divisors and 1 / divisors.pop())
    inside.start()
    inside.live.plug("A1")
    inside.wait_for(inside.live.charging)
    assert "'planner worker' failed with ZeroDivisionError" in failure(inside)
    assert not inside.daemon.needs_restart


def test_a_planner_that_hangs_restarts_the_daemon_only_after_its_grace(
    inside, monkeypatch, released
):
    monkeypatch.setattr(planner_worker, "_LATE_S", 0.1)
    monkeypatch.setattr(planner_worker, "_PLANNER_STUCK_AFTER_S", 0.1)
    use_policies(monkeypatch, plan=released.wait, mdd=lambda: None)
    inside.start()
    inside.live.plug("A1")
    inside.wait_for(lambda: inside.live.charging() and "'planner' hangs" in failure(inside))
    assert not inside.daemon.needs_restart
    thread_named(inside.daemon, "planner").grace_s = 0
    inside.daemon.tick()
    assert inside.daemon.needs_restart

    # It is not worth the records that wait in memory.
    monkeypatch.setattr(Store, "trouble", "No space left on device")
    inside.daemon.tick()
    assert not inside.daemon.needs_restart


def thread_named(daemon, name):
    return next(thread for thread in daemon._running.threads if thread.name == name)


def test_the_api_dies_and_comes_back_with_a_revoked_link_still_revoked(monkeypatch):
    with serving() as park:
        old = park.link("A1")
        park.restart()
        park.client.call("POST", "/api/links/revoke", {"space": "A1"})
        with monkeypatch.context() as patch, suppress(OSError, HTTPException):
            # This is one of the two errors that asyncio lets out of its loop.
            patch.setattr(Feed, "frame", lambda _: sys.exit())
            park.ask("GET", "/api/events", None, park.session())
        park.live.wait_for(lambda: not thread_named(park.daemon, "api").is_alive)
        park.daemon.tick()
        park.address = park.client.call("POST", "/api/session", {})["url"].partition("/#")[0]
        assert park.ask("GET", f"/api{old}").status == 404
        assert park.ask("GET", f"/api{park.link('A1')}").status == 200
        alarms = park.live.wait_for(lambda: park.client.view()["alarms"])
        assert [(one["kind"], one["subject"]) for one in alarms] == [("thread_failed", "api")]


@pytest.mark.parametrize("where", ["loop", "worker"])
def test_the_api_hangs(inside, monkeypatch, released, where):
    monkeypatch.setattr(api_service, "_STUCK_AFTER_S", 0.2)
    inside.start()
    client, hanging = Client(inside.live.state_dir), threading.Event()
    client.view()

    def hang(*_):
        hanging.set()
        released.wait()
        return {} if where == "loop" else ""

    monkeypatch.setattr(inside.daemon.hub, "view" if where == "loop" else "submit", hang)
    call = client.view if where == "loop" else lambda: client.order({})
    caller = threading.Thread(target=call)
    caller.start()
    assert hanging.wait(30)
    inside.wait_for(lambda: "'api' hangs" in failure(inside))
    released.set()
    caller.join()
    inside.wait_for(lambda: not failure(inside))


def test_the_store_dies_and_loses_nothing(inside, monkeypatch):
    inside.start()
    store, real_write, divisors = inside.daemon.hub.store, Database.write, [0]
    assert store.wait_written(30)
    monkeypatch.setattr(
        Database, "write", lambda *told: (divisors and 1 / divisors.pop()) or real_write(*told)
    )
    store.put([StoredValue("kept", 1)])
    inside.wait_for(lambda: "'store' failed with ZeroDivisionError" in failure(inside))
    assert store.wait_written(30)
    with reading(store.path) as reader:
        assert reader.values()["kept"] == 1


def test_a_thread_that_hangs_inside_the_controller_is_told_of(inside, monkeypatch, caplog):
    monkeypatch.setattr(hub, "_STUCK_AFTER_S", 0.1)
    caplog.set_level("INFO", "chargepark")
    inside.start()
    store = inside.daemon.hub.store
    with inside.daemon.hub.controller():
        waiter = threading.Thread(target=inside.daemon.tick)
        waiter.start()
        inside.live.wait_for(lambda: "Alarm: The daemon's part 'controller' hangs" in caplog.text)
        assert store.wait_written(30)
        with reading(store.path) as reader:
            assert [(one.subject, one.cleared_s) for one in reader.alarms(9)] == [
                ("controller", None)
            ]
    waiter.join()
    inside.wait_for(lambda: "Cleared: The daemon's part 'controller'" in caplog.text)


def test_no_thread_of_the_daemon_is_unwatched(inside):
    before = set(threading.enumerate())
    inside.start()
    Client(inside.live.state_dir).order({"action": "clear_limit"})
    inside.daemon.tick()
    names = {thread.name.partition(" worker_")[0] for thread in set(threading.enumerate()) - before}
    assert names == {thread.name for thread in inside.daemon._watch._histories}
