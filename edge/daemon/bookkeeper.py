"""Tells the accounts the day and the price, each just after the energy that flowed before it."""

from collections.abc import Mapping, Sequence
from typing import Any

from edge.control.controller import Controller
from edge.model.accounts import RATE, TODAY, Rate, Today
from edge.model.calendar import day_at, days_later
from edge.model.clock import Now, is_date_confirmed
from edge.model.money import Terms, micro_of
from edge.model.records import Record, StoredValue
from edge.site.model import Site

# Monotonic. A time server has had its chance by then.
TRUSTED_AFTER_S = 3600.0


class Bookkeeper:
    def __init__(self, site: Site, stored: Mapping[str, Any], now: Now) -> None:
        self._site, self._terms, self._spaces = site, Terms.of(site), list(site.points)
        self._today = Today.from_json(stored[TODAY]) if TODAY in stored else None
        self._rate = Rate(*stored.get(RATE, (now.site_s, None, {})))
        self._dated_since_s = now.mono_s

    def note_jump(self, now: Now) -> None:
        self._dated_since_s = now.mono_s

    def note(self, controller: Controller, now: Now) -> list[Record]:
        """What is to be stored, in this order."""
        today, rate = self._next_today(now), self._next_rate(controller, now.site_s)
        if today == self._today and rate == self._rate:
            return []
        controller.books.checkpoint()
        records = controller.take_records()
        if today != self._today:
            records.append(StoredValue(TODAY, today))
        if rate != self._rate:
            records.append(StoredValue(RATE, rate))
        self._today, self._rate = today, rate
        return records

    def _next_today(self, now: Now) -> Today:
        site, last = self._site, self._today
        day = day_at(now.site_s, site.zone)
        is_confirmed = bool(last and last.day == day and last.is_confirmed) or is_date_confirmed()
        # Under the rig's clock, a time server vouches for another date.
        is_confirmed &= site.clock is None
        is_trusted = (
            is_confirmed
            or site.clock is not None
            or now.mono_s - self._dated_since_s >= TRUSTED_AFTER_S
            or bool(last and last.is_trusted and day in (last.day, days_later(last.day, 1)))
        )
        return Today(day, site.timezone, self._terms, self._spaces, is_trusted, is_confirmed)

    def _next_rate(self, controller: Controller, now_s: float) -> Rate:
        last, micro = self._rate, self._micro(controller, now_s)
        if micro == last.micro and not last.held:
            return last
        # What such a car takes is heard of later, and has mostly flowed before its lease ran out.
        held = {
            key: last.held.get(key, last.micro)
            for space, stay in controller.stays()
            if (key := str(stay.id)) in last.held or micro != last.micro
            if not controller.entries[space.name].is_online
            or controller.devices[space.point.device].ledger.unread
        }
        return Rate(last.since_s if micro == last.micro else now_s, micro, held)

    def _micro(self, controller: Controller, now_s: float) -> Sequence[int] | None:
        if (terms := self._terms) is None:
            return None
        if not terms.follows_prices:
            return [terms.price_micro, terms.surcharge_micro]
        known = controller.prices.current(now_s)
        return [micro_of(known[0]), terms.surcharge_micro] if known else None
