"""Chargers that can mislead the bench."""

from math import inf

from hil.devices.charger.charger import EmulatedCharger
from hil.devices.charger.profiles import TRANSACTION


class HoldsOffline(EmulatedCharger):
    """Its lease ends only while it is connected."""

    last_a = 0.0

    def limit_a(self, connector):
        if self.uplink.is_open:
            self.last_a = super().limit_a(connector)
        return self.last_a

    def note_link(self, *, is_up):
        super().note_link(is_up=is_up)
        self.follow()


class FullOffline(HoldsOffline):
    def limit_a(self, connector):
        return super().limit_a(connector) if self.uplink.is_open else inf


class EndsTransactionOnReset(EmulatedCharger):
    """As MicroOcpp does, which resumes it after a power cut."""

    def answer(self, action, payload):
        if action == "Reset":
            self.connectors[0].stop("HardReset")
        return super().answer(action, payload)


class ForgetsFloor(EmulatedCharger):
    def note_link(self, *, is_up):
        if not is_up:
            self.profiles.stored = [p for p in self.profiles.stored if p.purpose == TRANSACTION]
        super().note_link(is_up=is_up)


class ForgetsFloorInPowerCut(EmulatedCharger):
    def boot(self, *takes_s):
        if not self.running:
            self.profiles.stored = []
        super().boot(*takes_s)


class ClockStandsInPowerCut(EmulatedCharger):
    """It resumes its transaction with what was left of the lease."""

    def halt(self):
        if self.running:
            self.stood_at_s = self._now_s()
        self.running = False
        self.uplink.power_off()
        self.follow()

    def boot(self, *takes_s):
        if not self.running:
            self._clock_s = self.stood_at_s - self._timeline.mono_s
        super().boot(*takes_s)


class FallsDumb(EmulatedCharger):
    """It sends no more meter values once it has lost its link."""

    def note_link(self, *, is_up):
        if not is_up:
            self.connectors[0].sample = lambda **_: None


class RefusesReset(EmulatedCharger):
    def answer(self, action, payload):
        return {"status": "Rejected"} if action == "Reset" else super().answer(action, payload)


class IgnoresReset(EmulatedCharger):
    def answer(self, action, payload):
        return {"status": "Accepted"} if action == "Reset" else super().answer(action, payload)


def booting_for(boot_s, *, dials_first=False):
    class SlowToBoot(EmulatedCharger):
        def answer(self, action, payload):
            if action != "Reset":
                return super().answer(action, payload)
            if dials_first:
                self._timeline.after(1, self.uplink.hang_up)
            self._timeline.after(5, self.halt)
            self._timeline.after(5 + boot_s, self.boot)
            return {"status": "Accepted"}

    return SlowToBoot


def counting_in(step_wh, kind=EmulatedCharger):
    class Coarse(kind):
        def answer(self, action, payload):
            outlet = self.connectors[0].outlet
            outlet.counter_wh = lambda zero_wh: (
                int(outlet.energy_wh + 80 - zero_wh) // step_wh * step_wh
            )
            return super().answer(action, payload)

    return Coarse


def queueing_no_samples(kind):
    """Only its register tells what it did with no server."""

    class Discreet(kind):
        def _sample(self, sampling):
            if self.uplink.is_open:
                super()._sample(sampling)
            elif sampling == self._samplings and self.running:
                self._keep_sampling()

    return Discreet
