"""The daemon inside the test's own process, where its clock and planner can be tampered with."""

from dataclasses import replace

from edge.daemon.daemon import Daemon


class Inside:
    def __init__(self, live):
        self.live = live
        # Without the rig's clock the daemon goes by the computer's date, as on a real site.
        self.site = replace(live.site, clock=None)
        self.daemon = None

    def start(self):
        self.live.state_dir.mkdir(exist_ok=True)
        self.daemon = Daemon(self.site, self.live.state_dir).__enter__()

    def stop(self):
        daemon, self.daemon = self.daemon, None
        if daemon:
            daemon.__exit__()

    def wait_for(self, condition):
        return self.live.wait_for(lambda: self.daemon.tick() or condition())

    def alarms(self):
        self.daemon.tick()
        with self.daemon.hub.controller() as (controller, _):
            return {alarm.kind: alarm for alarm in controller.alarms.active.values()}

    def stays(self):
        """By space, as stored."""
        assert self.daemon is None or self.daemon.hub.store.wait_written(30)
        return {stay.space: stay for stay in self.live.stored_stays()}

    def come_and_go(self, space):
        self.live.plug(space)
        self.wait_for(lambda: space in self.stays())
        self.go(space)

    def go(self, space):
        self.live.unplug(space)
        self.wait_for(lambda: self.stays()[space].departure_s is not None)
