"""The demo's drivers at points with no keypad: they give their requests on the page."""

import threading
from contextlib import suppress
from pathlib import Path

from edge.api.client import Client
from edge.errors import InputError, WorkError
from edge.model.clock import iso
from hil.devices.park import EmulatedPark

_LOOK_EVERY_S = 0.2


class Drivers:
    """Act in a thread of their own, since the rig must go on answering the daemon meanwhile."""

    def __init__(self, park: EmulatedPark, state_dir: Path) -> None:
        self._park, self._client = park, Client(state_dir)
        self._spaces = set(park.site.points).difference(*(m.spaces for m in park.site.masters))
        # By space, the last stay whose driver has spoken.
        self._told: dict[str, int] = {}
        self._closing = threading.Event()
        if self._spaces:
            threading.Thread(target=self._watch, name="drivers", daemon=True).start()

    def close(self) -> None:
        self._closing.set()

    def _watch(self) -> None:
        while not self._closing.wait(_LOOK_EVERY_S):
            with suppress(WorkError):
                for space in self._client.view()["spaces"]:
                    if space["stay"] and space["space"] in self._spaces:
                        self._tell(space["space"], space["stay"]["id"])

    def _tell(self, space: str, stay_id: int) -> None:
        car = self._park.outlets[space].car
        if car is None or self._told.get(space) == stay_id:
            return
        due_s, energy_kwh = car.visit.announced_due_s, car.visit.announced_kwh
        due = None if due_s is None else iso(due_s, self._park.site.zone)
        # One by one, since at the demo's speed the due time may have passed, which is refused.
        for field in ({"energy_kwh": energy_kwh}, {"due": due}):
            with suppress(InputError):
                self._client.order({"action": "request", "space": space, **field})
        self._told[space] = stay_id
