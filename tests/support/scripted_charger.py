"""The real central system and controller, with a charger whose every frame a test writes."""

import json
from dataclasses import replace
from itertools import count

from edge.devices.ocpp.frames import stamp
from tests.support.chargers import car, park_of


class Scripted:
    """It takes the place of the site's first charger. It accepts every call unless told not to."""

    def __init__(self, site, *others, first_id=None):
        self.id = first_id or site.chargers[0].id
        # A car that leaves at once fixes the time at which the run begins.
        self.park = park_of(site, *others or [car(site.chargers[-1].spaces[-1], leaves_s=0.01)])
        self.park.park.chargers[site.chargers[0].id].halt()
        self.calls, self.answers, self.closed = [], {}, 0
        self.status_by_action = {}
        self._ids = count()

    def dial(self, status="Available", boots=True):
        self.line = _Line(self)
        self.park.network.central.connect(self.id, self.line)
        if boots:
            self.call("BootNotification", chargePointVendor="Acme", chargePointModel="One")
        if status:
            self.status(status)
        return self.wait(3)

    def hang_up(self):
        self.park.network.central.disconnect(self.id, self.line, "its connection has ended")
        self.park.network.wake()

    def say(self, text):
        self.park.network.central.receive(self.id, self.line, text)
        self.park.network.wake()

    def call(self, action, **payload):
        call_id = str(next(self._ids))
        self.say(json.dumps([2, call_id, action, payload]))
        self.wait(0.1)
        return self.answers.get(call_id)

    def wait(self, duration_s):
        self.park.timeline.run_until(self.park.timeline.mono_s + duration_s % 1)
        self.park.run_for(duration_s // 1)
        return self

    def time(self, ago_s=0):
        return stamp(self.park.timeline.site_s - ago_s)

    def status(self, status, connector=1, ago_s=0):
        self.call(
            "StatusNotification", connectorId=connector, status=status, timestamp=self.time(ago_s)
        )

    def start(self, wh, ago_s=0, tag="x", connector=1):
        start = {"connectorId": connector, "idTag": tag, "meterStart": wh}
        answer = self.call("StartTransaction", **start, timestamp=self.time(ago_s))
        return answer and answer["transactionId"]

    def stop(self, transaction_id, wh, ago_s=0, reason="EVDisconnected"):
        stop = {"transactionId": transaction_id, "meterStop": wh, "reason": reason}
        return self.call("StopTransaction", **stop, timestamp=self.time(ago_s))

    def sample(self, transaction_id, wh, current_a, ago_s=0):
        values = [{"value": str(wh)}, {"value": str(current_a), "measurand": "Current.Import"}]
        entry = {"timestamp": self.time(ago_s), "sampledValue": values}
        self.call("MeterValues", connectorId=1, transactionId=transaction_id, meterValue=[entry])

    def charge(self, wh=1000, current_a=16):
        """From the plug-in to a car that draws. Returns the transaction's id."""
        self.status("Preparing")
        transaction_id = self.start(wh)
        self.status("Charging")
        self.wait(2).sample(transaction_id, wh, current_a)
        return transaction_id

    def offers_a(self):
        profiles = (p["csChargingProfiles"] for a, p in self.calls if a == "SetChargingProfile")
        return [
            profile["chargingSchedule"]["chargingSchedulePeriod"][0]["limit"]
            for profile in profiles
            if profile["chargingProfilePurpose"] == "TxProfile"
        ]

    def stays(self):
        self.park.controller.books.checkpoint()
        self.park.step()
        own = self.park.site.chargers[0].spaces
        return [replace(stay) for stay in self.park.stays.values() if stay.space in own]


class _Line:
    def __init__(self, charger):
        self._charger = charger

    def send(self, text):
        charger = self._charger
        kind, call_id, *rest = json.loads(text)
        if kind != 2:
            charger.answers[call_id] = rest[0]
            return
        charger.calls.append(tuple(rest))
        if status := charger.status_by_action.get(rest[0], "Accepted"):
            answer = json.dumps([3, call_id, {"status": status}])
            charger.park.timeline.after(0.005, lambda: self is charger.line and charger.say(answer))

    def close(self):
        self._charger.closed += 1
