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
    # While it lasts.
    began_s: float | None = None
    last_site_s: float = 0.0
    drawn_a: float = 0.0
    offer_a: float = 0.0


class Overdraws:
    def __init__(self) -> None:
        self._records: dict[Entry, _Record] = {}
        # What each stopped car drew, and what it was offered.
        self.stopped: dict[Entry, tuple[float, float]] = {}

    def review(self, active: Iterable[Entry], now: Now) -> None:
        self._records = {
            entry: record
            for entry, record in self._records.items()
            if record.began_s is not None
            or abs(now.site_s - record.last_site_s) <= _FORGIVEN_AFTER_S
        }
        for entry in active:
            if entry.overdrawn_a and entry.offer_a:
                self._records.setdefault(entry, _Record())
        for entry, record in self._records.items():
            if entry.overdrawn_a and entry.offer_a:
                if record.began_s is None:
                    record.times, record.began_s = record.times + 1, now.mono_s
                    record.drawn_a, record.offer_a = entry.overdrawn_a, entry.offer_a
                record.last_site_s = now.site_s
                must_stop = (
                    record.times >= _MOST_TIMES or now.mono_s - record.began_s >= STOP_AFTER_S
                )
            else:
                # One that was switched off in the act would only do it again at its next start.
                must_stop = record.began_s is not None and not entry.offer_a
                record.began_s = None
            if must_stop:
                self.stopped[entry] = record.drawn_a, record.offer_a

    def forgive(self, entry: Entry) -> None:
        """Its car has left, or an operator lets it try again."""
        self._records.pop(entry, None)
        self.stopped.pop(entry, None)
