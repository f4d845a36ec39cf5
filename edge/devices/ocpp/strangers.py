"""Chargers that no driver controls. They are switched off, and their records are kept.

Most are not in the site file. The others share an id, or have a connector that was taken out of it.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import inf
from typing import NamedTuple

from edge.devices.ocpp.answers import general_answer, tag_answer
from edge.devices.ocpp.backlog import Backlog, is_record
from edge.devices.ocpp.calls import Calls, Line
from edge.devices.ocpp.clocks import ServedClock
from edge.devices.ocpp.frames import (
    Answer,
    Call,
    error_frame,
    integer_of,
    make_of,
    parse,
    result_frame,
)
from edge.devices.ocpp.journal import Disk, Journal
from edge.devices.ocpp.shutoff import Shutoff
from edge.devices.ocpp.transactions import transaction_id
from edge.model.json_type import Json
from edge.site.names import check_name
from edge.site.writer import toml_value

MOST_STRANGERS = 20
# Monotonic. It is shown for this long after it was last connected.
_SHOWN_FOR_S = 600.0


class Known(NamedTuple):
    """Of a charger that the site file lists, or once did."""

    connectors: int = 1
    profile: str = "transaction"


class _Link(NamedTuple):
    shutoff: Shutoff
    journal: Journal


@dataclass
class Stranger:
    id: str
    make: str = ""
    connectors: int = 1
    # The oldest first.
    links: dict[Line, _Link] = field(default_factory=dict)
    gone_s: float = inf
    # Why it was last turned away.
    refusal: str = ""

    @property
    def detail(self) -> str:
        return self.make or self.refusal or "it has not said what it is"

    @property
    def is_owed_an_answer(self) -> bool:
        return any(link.journal.is_waiting for link in self.links.values())

    def is_off(self, now_s: float) -> bool:
        return bool(self.links) and all(link.shutoff.is_off(now_s) for link in self.links.values())

    def describe(self) -> Json:
        names = [
            self.id[:60] + f"-{n}" * (self.connectors > 1) for n in range(1, 1 + self.connectors)
        ]
        table = [
            "[[charger]]",
            f"id = {toml_value(self.id)}",
            f"spaces = {toml_value(tuple(names))}  # CHECK: name its spaces",
            "lines = [1, 2, 3]  # CHECK: the site's lines at its L1, L2 and L3",
            "max_current_a = 32  # CHECK: its own limit",
        ]
        return {
            "id": self.id,
            "make": self.make or None,
            "connected": bool(self.links),
            "table": "\n".join(table),
        }


class Strangers:
    """Times are monotonic."""

    def __init__(
        self, served: ServedClock, known: Mapping[str, Known], backlog: Backlog, disk: Disk
    ) -> None:
        self._served, self._known, self._backlog, self._disk = served, known, backlog, disk
        self.by_id: dict[str, Stranger] = {}
        self.due_s = inf

    @property
    def forgets_s(self) -> float:
        """When the next one is no longer shown."""
        return min((each.gone_s for each in self.by_id.values()), default=inf) + _SHOWN_FOR_S

    def note(self, charger_id: str, now_s: float) -> Stranger | None:
        """None if there are too many, or if the site file could not hold its id."""
        try:
            check_name(charger_id, "id")
        except ValueError:
            return None
        if charger_id not in self.by_id and charger_id not in self._known:
            new = [each for each in self.by_id.values() if each.id not in self._known]
            if len(new) >= MOST_STRANGERS:
                oldest = min(new, key=lambda each: each.gone_s)
                if oldest.links:
                    return None
                del self.by_id[oldest.id]
        stranger = self.by_id.setdefault(charger_id, Stranger(charger_id))
        stranger.gone_s = inf if stranger.links else now_s
        self.due_s = now_s
        return stranger

    def connect(self, charger_id: str, line: Line, now_s: float, *, most_lines: int) -> None:
        if (stranger := self.note(charger_id, now_s)) is None:
            line.close()
            return
        calls = Calls(line, f"off{self._served.now_s(now_s) * 1000:.0f}")
        shutoff = Shutoff(calls, *self._known.get(charger_id, Known()), now_s)
        stranger.links[line] = _Link(shutoff, Journal(charger_id, self._disk, ()))
        stranger.gone_s, stranger.refusal = inf, ""
        for old in list(stranger.links)[:-most_lines]:
            del stranger.links[old]
            old.close()

    def disconnect(self, charger_id: str, line: Line, now_s: float) -> None:
        if (stranger := self.by_id.get(charger_id)) and stranger.links.pop(line, None):
            self.note(charger_id, now_s)

    def receive(self, charger_id: str, line: Line, text: str, now_s: float) -> None:
        stranger = self.by_id.get(charger_id)
        if not (stranger and (link := stranger.links.get(line)) and (message := parse(text))):
            return
        self.due_s = now_s
        if isinstance(message, Answer):
            link.shutoff.calls.take(message, now_s)
            return
        if is_record(message):
            self._keep(charger_id, line, link.journal, message, now_s)
        elif message.action == "Authorize":
            line.send(result_frame(message, tag_answer(is_allowed=False)))
        else:
            line.send(general_answer(message, self._served, now_s, boot_status="Pending"))
        if message.action == "BootNotification":
            stranger.make = make_of(message.payload)
        link.shutoff.note_call(message, now_s)
        stranger.connectors = max(stranger.connectors, len(link.shutoff.connectors))

    def act(self, now_s: float) -> None:
        self.by_id = {key: s for key, s in self.by_id.items() if now_s < s.gone_s + _SHOWN_FOR_S}
        self.due_s = inf
        for stranger in self.by_id.values():
            for line, (shutoff, journal) in stranger.links.items():
                for answer in journal.review(now_s):
                    line.send(answer)
                self.due_s = min(self.due_s, shutoff.act(now_s), journal.next_look_s(now_s))

    def _keep(
        self, charger_id: str, line: Line, journal: Journal, call: Call, now_s: float
    ) -> None:
        if not self._backlog.keep(charger_id, call, self._served.now_s(now_s)):
            line.send(error_frame(call, "InternalError", "There is no room to keep this."))
            return
        answer = tag_answer(is_allowed=False)
        if call.action == "StartTransaction":
            # The id that a driver will give it, so that its stop is understood.
            number = integer_of(call.payload.get("connectorId")) or 1
            answer["transactionId"] = transaction_id(charger_id, number, call.payload)
        journal.hold(result_frame(call, answer))
