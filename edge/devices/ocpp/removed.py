"""Chargers and connectors that were taken out of the site file while they could give current."""

from collections.abc import Mapping
from math import inf
from typing import Any, NamedTuple

from edge.devices.ocpp import journal
from edge.devices.ocpp.journal import Disk
from edge.model.alarms import AlarmKind
from edge.model.json_type import Json
from edge.model.records import StoredValue
from edge.model.stored_keys import values_under
from edge.site.model import Site

REMOVED = AlarmKind(
    "charger_removed",
    "No car starts or gets more current, since charger {subject} may still give current at a "
    "space that has left the site file: {detail}.",
    "This ends by itself once it has dialled in and is off. Otherwise list it again and reload, "
    "or take its power away and run `chargepark request ID --switched-off` with its id.",
)
# A driver stores only the connectors that are listed, so the others need a record of their own.
_KEY = "removed_connectors/"


class _Leftover(NamedTuple):
    connectors: int
    # Monotonic. The end of a lease that is relied on.
    end_s: float


class Removed:
    def __init__(self, site: Site, stored: Mapping[str, Any], disk: Disk, now_s: float) -> None:
        self._disk = disk
        listed = {each.id: len(each.spaces) for each in site.chargers}
        states = values_under(journal.KEY, stored)
        self._unlisted = {name: state for name, state in states.items() if name not in listed}
        left = values_under(_KEY, stored)
        for name, state in states.items():
            if name not in left and _may_be_on(state, listed.get(name, 0)):
                lease_s = state["ends_within_s"]
                left[name] = {"connectors": len(state["connectors"]), "ends_within_s": lease_s}
                if name in listed:
                    rest = state | {"connectors": state["connectors"][: listed[name]]}
                    disk.put(
                        [
                            StoredValue(_KEY + name, left[name]),
                            StoredValue(journal.KEY + name, rest),
                        ]
                    )
        # A renewal is not stored, so any offer may have been sent just before this start.
        self.by_id = {
            name: _Leftover(each["connectors"], now_s + (each["ends_within_s"] or inf))
            for name, each in left.items()
        }

    def release(self, charger_id: str) -> None:
        """It is off. If it is listed again, it must not be given back the offers that it had."""
        del self.by_id[charger_id]
        changes = [StoredValue(_KEY + charger_id, None)]
        if state := self._unlisted.get(charger_id):
            connectors = [each | {"booked_a": 0.0, "offer_a": 0.0} for each in state["connectors"]]
            state = state | {"connectors": connectors, "is_unlimited_when_silent": False}
            changes.append(StoredValue(journal.KEY + charger_id, state))
        self._disk.put(changes)


def _may_be_on(state: Json, listed_connectors: int) -> bool:
    is_unlimited = state.get("is_unlimited_when_silent") and not state["is_switched_off"]
    return any(is_unlimited or each["booked_a"] for each in state["connectors"][listed_connectors:])
