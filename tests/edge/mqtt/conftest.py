from contextlib import ExitStack
from dataclasses import replace

import pytest

from edge.daemon.daemon import Daemon
from edge.mqtt import outbox, service
from edge.site.mqtt import Mqtt
from hil.realtime.live import live_site
from tests.support.broker import MOSQUITTO, Broker, wait_for


@pytest.fixture(autouse=True)
def _hurry(monkeypatch):
    for name in ("ROUND_S", "FIRST_RETRY_S", "LONGEST_RETRY_S", "STEADY_AFTER_S"):
        monkeypatch.setattr(service, name, 0.1)
    monkeypatch.setattr(service, "ALARM_AFTER_S", 0)
    monkeypatch.setattr(outbox, "TRY_AGAIN_S", 0.2)


@pytest.fixture
def make_broker(tmp_path):
    if not MOSQUITTO:
        pytest.skip("mosquitto is not installed")
    with ExitStack() as stack:

        def make(*settings):
            broker = Broker(tmp_path, *settings)
            stack.callback(broker.stop)
            return broker.start()

        yield make


@pytest.fixture
def broker(make_broker):
    return make_broker()


class Park:
    """The rig, and the real daemon inside the test's process, as across a reload."""

    def __init__(self, live):
        self.live, self.site = live, live.site
        self._stack = ExitStack()

    def start(self, **mqtt):
        if mqtt:
            self.site = replace(self.site, mqtt=replace(self.site.mqtt, **mqtt))
        self.live.state_dir.mkdir(exist_ok=True)
        self.daemon = self._stack.enter_context(Daemon(self.site, self.live.state_dir))
        self.hub = self.daemon.hub
        return self

    def stop(self):
        self._stack.close()

    def alarm(self, kind):
        return next((a["problem"] for a in self.hub.view()["alarms"] if a["kind"] == kind), None)

    def finish_stays(self, *spaces):
        """Cars come, draw and go. Returns every stay that is on the disk."""
        live, before = self.live, len(self.live.stored_stays())
        live.plug(*spaces, energy_kwh=400)
        wait_for(lambda: live.charging() == set(spaces))
        live.unplug(*spaces)
        wait_for(
            lambda: sum(bool(s.departure_s) for s in live.stored_stays()) == before + len(spaces)
        )
        return live.stored_stays()


@pytest.fixture
def make_park(make_live):
    with ExitStack() as stack:

        def make(broker, speed=1, site=None, **mqtt):
            settings = Mqtt(host="127.0.0.1", port=broker.port, **mqtt)
            park = Park(make_live(live_site(mqtt=settings, **(site or {})), speed=speed))
            stack.callback(park.stop)
            return park

        yield make
