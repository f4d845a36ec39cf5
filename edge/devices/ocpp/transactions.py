"""One connector's transactions, and the energy that their messages add up to."""

from dataclasses import dataclass
from math import inf
from zlib import crc32

from edge.devices.ocpp.frames import text_of
from edge.devices.ocpp.register import ROUNDING_WH, Register
from edge.model.json_type import Json

_MOST_REMEMBERED = 8
_FAR_BELOW = 100
_GREATEST_ID = 2**31 - 1


def transaction_id(charger: str, connector: int, start: Json) -> int:
    """A start that is sent again gets the same id, also after a crash."""
    fields = [text_of(start.get(key)) for key in ("timestamp", "meterStart", "idTag")]
    return 1 + crc32(ascii([charger, connector, *fields]).encode()) % _GREATEST_ID


@dataclass
class Transaction:
    """Times are by the charger's clock."""

    id: int
    start_wh: int
    started_s: float
    # Of the register.
    run: int
    is_allowed: bool
    stopped_s: float | None = None
    # The count of the plug-in that it belongs to. None if that car had left before it was known.
    plug: int | None = None
    # What a sample below `start_wh` is multiplied by, and what is then added.
    factor: int | None = None
    added_wh: int = 0

    def to_json(self) -> list[object]:
        """Its fields, in their order."""
        return list(vars(self).values())

    def corrected_wh(self, wh: float, last_wh: int) -> float:
        """Some chargers label kWh as Wh, and some count their samples from the start."""
        if not 0 < wh < self.start_wh - ROUNDING_WH:
            return wh
        if self.factor is None:
            ways = (1, 0), (1000, 0), (1, self.start_wh)
            self.factor, self.added_wh = min(ways, key=lambda w: abs(wh * w[0] + w[1] - last_wh))
        return wh * self.factor + self.added_wh


class Transactions:
    def __init__(self, most_w: float, stored: Json | None) -> None:
        self._most_w = most_w
        self.register = Register.from_json(stored["register"]) if stored else Register()
        rows = stored["known"] if stored else ()
        self._known = {row[0]: Transaction(*row) for row in rows}
        self.open = self._known.get(stored["open"]) if stored else None

    def to_json(self) -> Json:
        return {
            "register": self.register.to_json(),
            "known": [each.to_json() for each in self._known.values()],
            "open": self.open and self.open.id,
        }

    def __contains__(self, known_id: object) -> bool:
        return known_id in self._known

    @property
    def last_stop_s(self) -> float:
        return max((t.stopped_s for t in self._known.values() if t.stopped_s), default=-inf)

    @property
    def shown_wh(self) -> int:
        run = self.register.runs.get(self.register.run)
        return run.wh if run else 0

    def start(
        self, new_id: int, start_wh: int | None, stamp_s: float, *, is_allowed: bool, is_over: bool
    ) -> bool:
        """Returns whether it is the one that runs now: not repeated, and not overtaken."""
        if new_id in self._known:
            return False
        is_latest = not is_over and (self.open is None or stamp_s >= self.open.started_s)
        run = self.register.run
        if start_wh == 0:
            self.register.begin_run(run := new_id, stamp_s, is_latest=is_latest)
        elif start_wh:
            if not self._known and 0 < self.shown_wh < start_wh / _FAR_BELOW:
                # The samples so far were kWh with the wrong label, which only a start can show.
                del self.register.runs[run]
                self.register.first = None
            self.register.reach_back(start_wh, stamp_s, self._most_w)
            self.register.read(run, start_wh, stamp_s, self._most_w)
        self._known[new_id] = new = Transaction(new_id, start_wh or 0, stamp_s, run, is_allowed)
        if is_latest:
            self.open = new
        for old in [t for t in self._known.values() if t is not self.open][:-_MOST_REMEMBERED]:
            del self._known[old.id]
        return is_latest

    def stop(self, given_id: int | None, stop_wh: float | None, stamp_s: float, plug: int) -> bool:
        """Returns whether it ends one of the plug-in with that count, or one that is not known."""
        known, last = self._known.get(given_id or 0), self.open or self._last_unstopped()
        if known is None:
            # A charger that has lost the answer to its start knows no id.
            if (last and stamp_s < last.started_s) or stamp_s == self.last_stop_s:
                return False
            known = last
        elif known.stopped_s is not None:
            return False
        if stop_wh is not None:
            self._read(known, stop_wh, stamp_s)
        if known:
            known.stopped_s = stamp_s
        if known is last:
            self.open = None
        return known is last and (known is None or known.plug == plug)

    def set_back(self, step_s: float, now_s: float) -> None:
        """The charger's clock is set back, and stamps from its future would outrank new ones."""
        for each in self._known.values():
            if max(each.started_s, each.stopped_s or 0.0) > now_s:
                each.started_s -= step_s
                each.stopped_s = each.stopped_s and each.stopped_s - step_s
        runs = self.register.runs
        runs |= {key: run._replace(stamp_s=min(run.stamp_s, now_s)) for key, run in runs.items()}

    def give_to(self, plug: int) -> None:
        if self.open:
            self.open.plug = plug

    def reopen(self, given_id: int) -> None:
        """It runs after all."""
        if (last := self._last_unstopped()) and last.id == given_id:
            self.open = last

    def _last_unstopped(self) -> Transaction | None:
        """Its stop has been given up on, and no other has begun."""
        last = max(self._known.values(), key=lambda each: each.started_s, default=None)
        return last if last and last.stopped_s is None else None

    def owner_of(self, given_id: int | None, stamp_s: float) -> Transaction | None:
        """Of a sample. Some chargers go on naming a transaction that has ended."""
        known = self._known.get(given_id or 0)
        return known if known and (known.stopped_s is None or stamp_s <= known.stopped_s) else None

    def sample(self, owner: Transaction | None, wh: float, stamp_s: float) -> None:
        owner = owner or self.open
        if owner is None:
            if wh >= self.shown_wh:
                self._read(None, wh, stamp_s)
        elif owner.stopped_s is None:
            self._read(owner, owner.corrected_wh(wh, self.shown_wh), stamp_s)

    def is_latest(self, stamp_s: float) -> bool:
        """Whether that is after every start and stop."""
        return all(stamp_s > (t.stopped_s or t.started_s) for t in self._known.values())

    def _read(self, owner: Transaction | None, wh: float, stamp_s: float) -> None:
        self.register.read(owner.run if owner else self.register.run, wh, stamp_s, self._most_w)
