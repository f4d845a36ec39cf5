"""Rule 5: a car that goes on drawing above its offer is stopped."""

from collections.abc import Iterable
from dataclasses import dataclass

from edge.model.clock import Now
from edge.safety.entry import Entry

# Monotonic.
STOP_AFTER_S = 15.0
# Site time. Each time is an overload, so the third within this long stops it too.
_MOST_TIMES, _FORGIVEN_AFTER_S = 3, 600.0


@dataclass
class _Record:
    times: int = 0
    # While it is out of hand.
    began_s: float | None = None
    is_above: bool = False
    last_site_s: float = 0.0
    drawn_a: float = 0.0
    offer_a: float = 0.0
    borne_a: float = 0.0


class Overdraws:
    def __init__(self) -> None:
        self._records: dict[Entry, _Record] = {}
        # What each stopped car drew, and what it was offered.
        self.stopped: dict[Entry, tuple[float, float]] = {}

    def review(self, active: Iterable[Entry], now: Now) -> None:
        self._records = {
            entry: record
            for entry, record in self._records.items()
            if record.is_above or abs(now.site_s - record.last_site_s) <= _FORGIVEN_AFTER_S
        }
        for entry in active:
            if entry.overdrawn_a and entry.offer_a:
                self._records.setdefault(entry, _Record())
        for entry, record in self._records.items():
            if _must_stop(entry, record, now):
                self.stopped[entry] = record.drawn_a, record.offer_a

    def excess_a(self, entry: Entry) -> float:
        """The little by which its car has lately exceeded an offer, and will after a raise."""
        record = self._records.get(entry)
        return record.borne_a if record and entry.offer_a else 0.0

    def forgive(self, entry: Entry) -> None:
        """Its car has left, or an operator lets it try again."""
        self._records.pop(entry, None)
        self.stopped.pop(entry, None)


def _must_stop(entry: Entry, record: _Record, now: Now) -> bool:
    was_above, record.is_above = record.is_above, bool(entry.overdrawn_a and entry.offer_a)
    began_s, record.began_s = record.began_s, None
    if not record.is_above:
        # One that was switched off in the act would only do it again at its next start.
        is_cut_short = was_above and not entry.offer_a
        record.times += is_cut_short
        return is_cut_short and (began_s is not None or record.times >= _MOST_TIMES)
    record.last_site_s = now.site_s
    if began_s is None:
        record.drawn_a, record.offer_a = entry.overdrawn_a, entry.overdrawn_offer_a
    if not entry.is_out_of_hand:
        record.borne_a = entry.overdrawn_a - entry.overdrawn_offer_a
        return False
    record.times += began_s is None
    record.began_s = now.mono_s if began_s is None else began_s
    return record.times >= _MOST_TIMES or now.mono_s - record.began_s >= STOP_AFTER_S
