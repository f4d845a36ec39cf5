"""Keeps the starts and stops of chargers that no driver controls, until one does."""

from collections.abc import Collection, Mapping
from typing import Any

from edge.devices.ocpp.frames import Call, number_of, text_of
from edge.devices.ocpp.journal import Disk
from edge.model.json_type import Json
from edge.model.records import StoredValue
from edge.model.stored_keys import values_under

KEY = "backlog/"
MOST_CALLS = 64
# Of the chargers that the site file has never listed.
MOST_NEW_CHARGERS = 20
_KEPT_FOR_S = 31 * 86400.0
_FIELDS = {
    "StartTransaction": ("connectorId", "idTag", "meterStart", "timestamp"),
    "StopTransaction": ("transactionId", "meterStop", "reason", "timestamp"),
}


def is_record(call: Call) -> bool:
    return call.action in _FIELDS


class Backlog:
    """Times are by the served clock."""

    def __init__(self, stored: Mapping[str, Any], known: Collection[str], disk: Disk) -> None:
        """The `known` chargers are those that the site file lists, or once did."""
        self._known, self._disk = known, disk
        self._kept: dict[str, Json] = values_under(KEY, stored)
        self._taken: list[str] = []

    def keep(self, charger_id: str, call: Call, now_s: float) -> bool:
        """Returns whether there is room for it. It has then been put to the disk."""
        given = call.payload
        payload = {key: _bounded(given[key]) for key in _FIELDS[call.action] if key in given}
        calls = self._kept[charger_id]["calls"] if charger_id in self._kept else []
        if [call.action, payload] in calls:
            return True
        if len(calls) >= MOST_CALLS or not (calls or self._make_room(charger_id, now_s)):
            return False
        self._kept[charger_id] = {"kept_s": now_s, "calls": [*calls, [call.action, payload]]}
        self._store(charger_id)
        return True

    def take(self, charger_id: str) -> list[tuple[str, Json]]:
        """In the order in which they came. They stay on the disk until `forget_taken`."""
        if charger_id not in self._kept:
            return []
        self._taken.append(charger_id)
        return [(action, payload) for action, payload in self._kept.pop(charger_id)["calls"]]

    def forget_taken(self) -> None:
        while self._taken:
            self._store(self._taken.pop())

    def _make_room(self, charger_id: str, now_s: float) -> bool:
        new = [name for name in self._kept if name not in self._known]
        if charger_id in self._known or len(new) < MOST_NEW_CHARGERS:
            return True
        oldest = min(new, key=lambda name: self._kept[name]["kept_s"])
        if now_s < self._kept[oldest]["kept_s"] + _KEPT_FOR_S:
            return False
        del self._kept[oldest]
        self._store(oldest)
        return True

    def _store(self, charger_id: str) -> None:
        self._disk.put([StoredValue(KEY + charger_id, self._kept.get(charger_id))])


def _bounded(value: object) -> object:
    is_number = isinstance(value, int | float) and number_of(value) is not None
    return value if is_number else text_of(value)
