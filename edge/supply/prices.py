"""The prices that the site knows of.

Where sources overlap, those that were sent come first, then the file's, then the weekly tariff.
"""

from bisect import bisect_right
from collections.abc import Callable, Mapping, Sequence
from math import inf
from operator import attrgetter
from typing import Any

from edge.errors import InputError
from edge.model.alarms import AlarmKind, Alarms
from edge.model.clock import iso
from edge.model.plan import PriceStep
from edge.model.records import StoredValue
from edge.prices.spans import PriceSpan, between, laid_over, price_at
from edge.prices.tariff import tariff_spans
from edge.site.model import Site

_KEY = "prices"
_HOUR_S = 3600
_PLANNED_S = 48 * _HOUR_S
_KEPT_DAYS = 14
_KEPT_S = _KEPT_DAYS * 24 * _HOUR_S
_MOST_SENT = 5000
_FROM = attrgetter("from_s")
_RUN_OUT = AlarmKind(
    "prices_run_out",
    "{detail}. No car waits for a price that is not known.",
    "Check the program that fetches the prices, and this computer's date. If you no longer send "
    "prices, run `chargepark request --clear-prices`.",
)


class Prices:
    """Whoever changes them has the controller plan again."""

    def __init__(
        self, site: Site, stored: Mapping[str, Any], record: Callable[[StoredValue], None]
    ) -> None:
        self._site, self._record = site, record
        self._sent = [PriceSpan(*span) for span in stored.get(_KEY, ())]
        self._of_file: Sequence[PriceSpan] = ()
        # By how far they reach: the start of the hour that they were made in, and the steps.
        self._made: dict[float, tuple[float, tuple[PriceStep, ...]]] = {}

    @property
    def has_source(self) -> bool:
        return bool(self._site.has_prices or self._sent or self._of_file)

    def steps(self, now_s: float) -> tuple[PriceStep, ...]:
        """For `Snapshot.prices`."""
        return self._steps(now_s, _PLANNED_S)

    def current(self, now_s: float) -> tuple[float, str] | None:
        """The price now, and its source."""
        steps = self.steps(now_s)
        if not steps or steps[0].price is None:
            return None
        dated = (("sent", self._sent), ("file", self._of_file))
        sources = (name for name, spans in dated if price_at(spans, now_s) is not None)
        return steps[0].price, next(sources, "tariff")

    def known_until_s(self, now_s: float) -> float:
        """The next time that has no price, or infinity if that is two weeks away."""
        steps = self._steps(now_s, _KEPT_S)
        until_s = next((step.from_s for step in steps if step.price is None), now_s)
        return inf if until_s >= _hour_of(now_s) + _KEPT_S else max(until_s, now_s)

    def follow_file(self, spans: Sequence[PriceSpan]) -> None:
        self._of_file, self._made = spans, {}

    def add_sent(self, spans: Sequence[PriceSpan], now_s: float) -> float:
        """They replace earlier ones for the same times. Returns the end of those that are kept."""
        from_s, zone = _hour_of(now_s), self._site.zone
        new = between(spans, from_s, from_s + _KEPT_S)
        if not new or new[-1].end_s <= now_s:
            raise InputError(
                f"prices: expected some for the {_KEPT_DAYS} days after {iso(now_s, zone)}, found "
                f"them from {iso(spans[0].start_s, zone)} to {iso(spans[-1].end_s, zone)}"
            )
        earlier = between(self._sent, from_s, inf)
        sent = laid_over(new, earlier)
        if len(sent) > _MOST_SENT:
            raise InputError(
                f"prices: expected at most {_MOST_SENT:,} with those sent before, found "
                f"{len(sent):,}; clear the prices first"
            )
        # A script may send the same prices every few minutes, which must not wear the SD card.
        if sent != earlier:
            self._keep(sent)
        return new[-1].end_s

    def clear_sent(self) -> None:
        self._keep([])

    def review(self, alarms: Alarms, now_s: float) -> None:
        for source, detail in (("file", self._file_lack(now_s)), ("sent", self._sent_lack(now_s))):
            alarms.set(_RUN_OUT, source, on=bool(detail), now_s=now_s, detail=detail)

    def _file_lack(self, now_s: float) -> str:
        spans, zone = self._of_file, self._site.zone
        if not spans or between(spans, now_s, now_s + _PLANNED_S):
            return ""
        if spans[-1].end_s <= now_s:
            return f"The file's prices ended at {iso(spans[-1].end_s, zone)}"
        return "The file has no price for the next two days"

    def _sent_lack(self, now_s: float) -> str:
        site = self._site
        if not self._sent:
            is_only_source = site.prices and not (site.prices.file or site.tariff)
            return "The site file has [prices], but none have been sent" if is_only_source else ""
        end_s = self._sent[-1].end_s
        if end_s > now_s or price_at(self._of_file, now_s) is not None:
            return ""
        return f"The prices that were sent ended at {iso(end_s, site.zone)}"

    def _keep(self, sent: list[PriceSpan]) -> None:
        self._sent, self._made = sent, {}
        self._record(StoredValue(_KEY, [list(span) for span in sent] or None))

    def _steps(self, now_s: float, ahead_s: float) -> tuple[PriceStep, ...]:
        if not self.has_source:
            return ()
        from_s = _hour_of(now_s)
        made_s, steps = self._made.get(ahead_s, (None, ()))
        if made_s != from_s:
            spans = tariff_spans(self._site, from_s, from_s + ahead_s)
            for dated in (self._of_file, self._sent):
                spans = laid_over(between(dated, from_s, from_s + ahead_s), spans)
            steps = _as_steps(spans, from_s)
            self._made[ahead_s] = from_s, steps
        steps = steps[bisect_right(steps, now_s, key=_FROM) - 1 :]
        return steps if len(steps) > 1 else ()


def _hour_of(time_s: float) -> float:
    return time_s - time_s % _HOUR_S


def _as_steps(spans: Sequence[PriceSpan], from_s: float) -> tuple[PriceStep, ...]:
    """From `from_s` on, with a step only where the price changes."""
    steps = [PriceStep(from_s, None)]
    for start_s, end_s, price in spans:
        if steps[-1].from_s == start_s:
            steps.pop()
        if not steps or steps[-1].price != price:
            steps.append(PriceStep(start_s, price))
        steps.append(PriceStep(end_s, None))
    return tuple(steps)
