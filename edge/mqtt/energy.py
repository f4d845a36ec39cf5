"""The site's energy total, which never steps back.

It is kept apart from the stays, so deleting old ones does not lower it. A value is published only
once it is on the disk, so a power cut does not either.
"""

import json
import sqlite3
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from datetime import datetime
from math import inf

from edge.model.clock import iso
from edge.model.json_type import Json
from edge.model.records import StoredValue
from edge.service import Hub
from edge.store.reader import reading

# Site time. Each new value costs a write to the SD card.
COUNT_EVERY_S = 300.0
_KEY = "mqtt.energy"
_STAYS_A_READ = 500
_MOST_BELIEVED_KWH = 1e12
_STORED_WITHIN_S = 0.2


@dataclass(frozen=True)
class _Tally:
    # When the total was zero.
    since: str
    total_wh: int = 0
    # All but the open stays, as far as this mark of `Reader.finished_after`.
    settled_wh: int = 0
    mark: int = 0


class EnergyTotal:
    def __init__(self, hub: Hub) -> None:
        self._hub = hub
        stored = hub.stored_at_start.get(_KEY)
        self._tally = _Tally(**stored) if stored else None
        self._stored: _Tally | None = None
        self._counted_s = -inf
        self._on_broker: _Tally | None = None

    @property
    def value(self) -> Json | None:
        """None until it is safe to publish."""
        if self._stored is None or self._on_broker:
            return None
        return {"total_kwh": self._stored.total_wh / 1000, "since": self._stored.since}

    def take_note(self, payload: bytes) -> None:
        """Of what the broker has retained. It is ahead of us after a lost or restored database."""
        with suppress(ValueError, TypeError, KeyError, RecursionError):
            value = json.loads(payload)
            since = datetime.fromisoformat(value["since"])
            if since.tzinfo and 0 <= value["total_kwh"] <= _MOST_BELIEVED_KWH:
                self._on_broker = _Tally(since.isoformat(), round(value["total_kwh"] * 1000))

    def update(self) -> None:
        now_s = self._hub.clock.now().site_s
        if self._on_broker or abs(now_s - self._counted_s) >= COUNT_EVERY_S:
            # The store raises its own alarm, and the total waits.
            with suppress(sqlite3.Error):
                self._count(now_s)
        is_new = self._counted_s > -inf and self._stored != self._tally
        if is_new and self._hub.store.wait_written(_STORED_WITHIN_S):
            self._stored = self._tally

    def _count(self, now_s: float) -> None:
        if (open_wh := self._hub.open_stays_wh()) is None:
            return
        tally = self._tally or _Tally(iso(now_s, self._hub.site.zone))
        settled_wh, mark = tally.settled_wh, tally.mark
        with reading(self._hub.store.path) as reader:
            while finished := reader.finished_after(mark, _STAYS_A_READ):
                for stay_mark, stay in finished:
                    settled_wh, mark = settled_wh + stay.delivered_wh, stay_mark
                    open_wh.pop(stay.id, None)
        # A stay that has ended but is not written yet is in neither sum, so this may dip.
        counted_wh = settled_wh + sum(open_wh.values())
        tally = _Tally(tally.since, max(tally.total_wh, counted_wh), settled_wh, mark)
        if (ahead := self._on_broker) and ahead.total_wh > tally.total_wh:
            settled_wh += ahead.total_wh - counted_wh
            tally = replace(ahead, settled_wh=settled_wh, mark=mark)
            self._stored = None
        if tally != self._tally:
            self._hub.store.put([StoredValue(_KEY, asdict(tally))])
        self._tally, self._counted_s, self._on_broker = tally, now_s, None
