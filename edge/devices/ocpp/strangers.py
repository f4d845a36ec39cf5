"""Chargers that dial in and are not in the site file. They get a floor of 0 A, and nothing else."""

from dataclasses import dataclass
from math import inf

from edge.devices.ocpp import profiles
from edge.devices.ocpp.answers import general_answer, tag_answer
from edge.devices.ocpp.calls import Calls, Line, Request, trigger
from edge.devices.ocpp.clocks import ServedClock
from edge.devices.ocpp.frames import Answer, integer_of, is_accepted, make_of, parse, result_frame
from edge.devices.ocpp.profiles import Form
from edge.model.json_type import Json
from edge.site.names import check_name
from edge.site.writer import toml_value

MOST_STRANGERS = 20
_MOST_CONNECTORS = 16
# Monotonic. It is shown for this long after it was last connected.
_SHOWN_FOR_S = 600.0


@dataclass
class Stranger:
    id: str
    make: str = ""
    connectors: int = 1
    line: Line | None = None
    calls: Calls | None = None
    has_been_told: bool = False
    gone_s: float = inf
    # Why it was last turned away.
    refusal: str = ""

    @property
    def detail(self) -> str:
        return self.make or self.refusal or "it has not said what it is"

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
            "connected": self.line is not None,
            "table": "\n".join(table),
        }


class Strangers:
    def __init__(self, served: ServedClock) -> None:
        self._served = served
        self.by_id: dict[str, Stranger] = {}

    def note(self, charger_id: str, now_s: float) -> Stranger | None:
        """None if there are too many, or if the site file could not hold its id."""
        try:
            check_name(charger_id, "id")
        except ValueError:
            return None
        if charger_id not in self.by_id and len(self.by_id) >= MOST_STRANGERS:
            oldest = min(self.by_id.values(), key=lambda each: each.gone_s)
            if oldest.line:
                return None
            del self.by_id[oldest.id]
        stranger = self.by_id.setdefault(charger_id, Stranger(charger_id))
        stranger.gone_s = inf if stranger.line else now_s
        return stranger

    def connect(self, charger_id: str, line: Line, now_s: float) -> None:
        if (stranger := self.note(charger_id, now_s)) is None:
            line.close()
            return
        if stranger.line:
            stranger.line.close()
        stranger.line, stranger.calls = line, Calls(line, "new")
        stranger.has_been_told, stranger.gone_s = False, inf

    def disconnect(self, charger_id: str, line: Line, now_s: float) -> None:
        if (stranger := self.by_id.get(charger_id)) and stranger.line is line:
            stranger.line, stranger.calls, stranger.gone_s = None, None, now_s

    def receive(self, charger_id: str, line: Line, text: str, now_s: float) -> None:
        stranger, message = self.by_id.get(charger_id), parse(text)
        if not (stranger and stranger.line is line and stranger.calls and message):
            return
        if isinstance(message, Answer):
            stranger.calls.take(message, now_s)
            return
        number = integer_of(message.payload.get("connectorId")) or 0
        stranger.connectors = max(stranger.connectors, min(number, _MOST_CONNECTORS))
        if message.action in ("Authorize", "StartTransaction", "StopTransaction"):
            named = {"transactionId": 0} if message.action == "StartTransaction" else {}
            line.send(result_frame(message, tag_answer(is_allowed=False) | named))
        else:
            line.send(general_answer(message, self._served, now_s, boot_status="Pending"))
        if message.action == "BootNotification":
            stranger.make = make_of(message.payload)
        if not stranger.has_been_told:
            stranger.has_been_told = True
            _set_floor(stranger, "A", now_s)

    def review(self, now_s: float) -> None:
        self.by_id = {key: s for key, s in self.by_id.items() if now_s < s.gone_s + _SHOWN_FOR_S}


def _set_floor(stranger: Stranger, unit: str, now_s: float) -> None:
    """Then it is asked what it is, since one that is only `Pending` keeps quiet."""

    def note_answer(answer: Json | None, now_s: float) -> None:
        if unit == "A" and not is_accepted(answer):
            _set_floor(stranger, "W", now_s)
        elif stranger.calls:
            message = "StatusNotification" if stranger.make else "BootNotification"
            stranger.calls.send(trigger(message), now_s)

    if stranger.calls:
        floor = profiles.floor(0, Form(unit=unit))
        stranger.calls.send(Request("SetChargingProfile", floor, note_answer), now_s)
