"""Each point's energy: what is billed, and what is set aside because it cannot have flowed."""

from math import inf
from typing import NamedTuple

from edge.model.reports import PointReport
from edge.model.traits import Traits, WhenSilent
from edge.site.model import Site
from edge.stays.counter import Counter, Gap
from edge.stays.space import Space

# Site time. An open stay's energy is stored this often, and more often if a power cut would take
# it from the counter too.
_SAVE_EVERY_S, _SAVE_FORGETFUL_EVERY_S = 300.0, 60.0
# Real seconds in which a point's lease may still be renewed, though its replies are lost.
_RENEWED_UNHEARD_S = 15.0
# Format 1 of the database kept only this much of any counter.
_FORMAT_1_WRAPS_WH = 65_536


class Sight(NamedTuple):
    """What is known of the time before a report."""

    # Site time since the device's last report: what has really passed, and what a simulation has
    # left out.
    unread_s: float
    skipped_s: float = 0.0
    is_welded: bool = False
    # The device has been in reach all that time, and would have told of a car that starts.
    is_routine: bool = False


def save_every_s(traits: Traits) -> float:
    return _SAVE_EVERY_S if traits.keeps_counters else _SAVE_FORGETFUL_EVERY_S


class Counters:
    """Works out for how long current can have flowed at a point that was not read."""

    def __init__(self, site: Site, *, is_restored: bool) -> None:
        self._site, self._is_restored = site, is_restored
        self._counters: dict[str, Counter] = {}
        # Of points that are offline: when they were last read.
        self._lost_s: dict[str, float] = {}

    def watch(
        self, space: Space, report: PointReport, sight: Sight, now_s: float
    ) -> Counter | None:
        """None for a point that is offline, or has yet to `begin`."""
        counter, unread_s = self._counters.get(space.name), sight.unread_s
        if counter is None:
            return None
        if not report.online:
            self._lost_s.setdefault(space.name, now_s - unread_s)
            return None
        if space.name in self._lost_s:
            unread_s = now_s - self._lost_s.pop(space.name)
        flowing_s = unread_s
        if unread_s > _RENEWED_UNHEARD_S and not (report.drawing or _feeds_on(space, sight)):
            flowing_s = min(unread_s, self._lease_s(space))
        gap = Gap(unread_s, flowing_s, sight.skipped_s)
        if sight.is_routine:
            unread_s += sight.skipped_s
            may_have_drawn = report.drawing or sight.is_welded or _has_drawn(space.report)
            gap = Gap(unread_s, unread_s * may_have_drawn, is_routine=True)
        counter.watch(report, now_s, gap)
        return counter

    def begin(
        self, space: Space, report: PointReport, sight: Sight, now_s: float, stored_wh: int | None
    ) -> Counter:
        """For a point's first report in this run. `stored_wh` is its counter in the records."""
        plug_in, wraps_wh, site = report.plug_in, space.traits.counter_wraps_wh, self._site
        assert plug_in
        since_s = space.stay.counted_s if space.stay else plug_in.arrival_s
        flowing_s = max(0.0, now_s - since_s)
        if stored_wh is None:
            at_plug_wh = plug_in.counter_wh if report.plugged else None
            stored_wh = report.counter_wh if at_plug_wh is None else at_plug_wh
        elif self._is_restored:
            # The records that are missing may have been billed already.
            flowing_s = 0.0
        elif space.traits.is_polled:
            unsaved_s = save_every_s(space.traits) * bool(space.stay) + self._lease_s(space)
            is_unbidden = report.drawing and not report.offer_a
            flowing_s = max(unsaved_s, flowing_s * (is_unbidden or _feeds_on(space, sight)))
        if stored_wh < _FORMAT_1_WRAPS_WH <= report.counter_wh:
            rounds = round((report.counter_wh - stored_wh) / _FORMAT_1_WRAPS_WH)
            stored_wh += rounds * _FORMAT_1_WRAPS_WH
        counter = Counter(space.point, site.voltage_v, site.speed, wraps_wh, stored_wh)
        counter.watch(report, now_s, Gap(inf, flowing_s))
        self._counters[space.name] = counter
        return counter

    def redate(self, jump_s: float) -> None:
        self._lost_s = {name: lost_s + jump_s for name, lost_s in self._lost_s.items()}
        for counter in self._counters.values():
            counter.redate(jump_s)

    def _lease_s(self, space: Space) -> float:
        traits = space.traits
        return (_RENEWED_UNHEARD_S + traits.hold_s + traits.late_s) * self._site.speed


def _has_drawn(last: PointReport | None) -> bool:
    return last is not None and (last.asks or last.drawing)


def _feeds_on(space: Space, sight: Sight) -> bool:
    """Whether no lease ends the current there."""
    return sight.is_welded or space.traits.when_silent is not WhenSilent.STOPS
