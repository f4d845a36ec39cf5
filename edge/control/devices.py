"""Each switching device's ledger and spaces, how well it answers, and whether it needs a turn."""

from collections.abc import Iterator, Sequence
from math import inf

from edge.model.clock import Now
from edge.model.reports import Objection, PointReport, Report, Wish
from edge.model.traits import Traits
from edge.safety.draw import RISE_S
from edge.safety.ledger import Ledger
from edge.site.model import Site, Switch
from edge.stays.space import Space

# Extra polls after a new wish, to see an off confirmed or a car drawing.
_FOLLOW_UPS = 2


class Device:
    def __init__(self, switch: Switch, site: Site, traits: Traits, now: Now) -> None:
        self.name, self.bus = switch.name, switch.bus
        points = [site.points[space] for space in switch.spaces]
        self.lines = points[0].lines
        self.ledger = Ledger(
            points, traits, now.mono_s, counts_seen_lines=site.count_lines == "seen"
        )
        self.spaces = [Space(entry.point, entry.blink, traits) for entry in self.ledger.entries]
        self._reported = now
        self.report: Report | None = None
        self.trouble = "not polled yet"
        self.objection: Objection | None = None
        # From the last report: the offers in force, and whether some point has more to tell.
        self.offers_a: Wish = ()
        self._is_unsettled = self.has_unknown_car = False
        self._sent: Wish | None = None
        self._follow_ups = 0
        # Monotonic. Since then, some car there has been rising to its offer.
        self._rising_since_s = inf

    def send(self, now_s: float) -> Wish | None:
        wish = self.ledger.send(now_s)
        self._follow_ups = _FOLLOW_UPS if wish != self._sent else max(0, self._follow_ups - 1)
        self._sent = wish
        return wish

    def believe(self, report: Report, now: Now) -> bool:
        """Returns whether there is news in anything but the counters, which move all the time."""
        last, self.report, self.trouble, self._reported = self.report, report, "", now
        self.objection = None
        has_news = self.ledger.believe(report, now)
        if not self.ledger.traits.is_polled:
            is_rising = any(entry.draw.is_rising for entry in self.ledger.active)
            self._rising_since_s = min(self._rising_since_s, now.mono_s) if is_rising else inf
        if last is None or _have_signs_changed(last.points, report.points):
            self.offers_a = tuple(point.offer_a for point in report.points)
            self._is_unsettled = any(p.online and not p.settled for p in report.points)
            self.has_unknown_car = any(p.online and p.plug_in is None for p in report.points)
            # A poll may have to be hurried, or an overdraw be judged by another offer.
            has_news |= self.ledger.traits.is_polled or self._is_overdrawn
        return has_news or last is None or report.obeyed != last.obeyed

    def since_report_s(self, now: Now, speed: float) -> tuple[float, float]:
        """The site time that has really passed, and any that a simulation has left out."""
        site_s = max(0.0, now.site_s - self._reported.site_s)
        if self.ledger.misses or not self.ledger.heard:
            return site_s, 0.0
        unread_s = min(site_s, (now.mono_s - self._reported.mono_s) * speed)
        return unread_s, site_s - unread_s

    def redate(self, jump_s: float) -> None:
        self._reported = self._reported._replace(site_s=self._reported.site_s + jump_s)
        for space in self.spaces:
            space.redate(jump_s)

    @property
    def hides_from_the_meter(self) -> bool:
        """It can be silent for hours, and its booking is taken for current all that time.

        If that does not flow, it hides as much of the building's load, until it is freed.
        """
        ledger = self.ledger
        is_lost = ledger.ever_heard and not (ledger.heard or ledger.traits.is_polled)
        return is_lost and any(entry.held_a for entry in ledger.active)

    @property
    def has_unsampled_car(self) -> bool:
        """A charger tells that a car has started before it tells that car's current."""
        if self.ledger.traits.is_polled or not (self._is_unsettled and self.ledger.heard):
            return False
        return any(p.asks and not (p.drawing or p.settled) for _, p in self.reported())

    @property
    def _is_overdrawn(self) -> bool:
        return any(entry.overdrawn_a for entry in self.ledger.active)

    @property
    def is_waking(self) -> bool:
        return any(entry.is_blinking for entry in self.ledger.active)

    def reported(self) -> Iterator[tuple[Space, PointReport]]:
        return zip(self.spaces, self.report.points if self.report else (), strict=False)

    @property
    def is_switching(self) -> bool:
        """The device has yet to show that it did what is wished."""
        ledger = self.ledger
        return (
            self.report is None
            or not self.report.obeyed
            or self._is_unsettled
            or self.offers_a != ledger.wish
            or any(
                entry.held_a > max(entry.wish_a, entry.overdrawn_a) and not entry.is_welded
                for entry in ledger.active
            )
        )

    @property
    def is_at_rest(self) -> bool:
        """Whether polling it can change nothing until something happens there."""
        ledger = self.ledger
        if ledger.unread:
            return False
        if not ledger.heard:
            return not (ledger.traits.is_polled and any(entry.held_a for entry in ledger.active))
        is_changing = any(
            entry.draw.is_rising or (entry.is_out_of_hand and not entry.is_welded)
            for entry in ledger.active
        )
        if not ledger.traits.is_polled:
            return not is_changing
        return not (ledger.misses or is_changing or self.has_unknown_car or self.is_switching)

    def is_awaited(self, now: Now) -> bool:
        """Whether no poll will read it, though a timer waits for its next report."""
        if self.ledger.traits.is_polled:
            return False
        has_had_time = now.mono_s >= self._rising_since_s + RISE_S
        for space, entry in zip(self.spaces, self.ledger.entries, strict=True):
            is_due = now.site_s >= space.timer_s or (has_had_time and entry.draw.is_rising)
            if is_due and entry.is_online:
                return True
        return False

    @property
    def urgency(self) -> int:
        """Zero for a device that can wait for its turn."""
        if not self.ledger.heard or self.report is None:
            return 0
        wish = self.ledger.wish
        if not self.ledger.traits.is_polled:
            return int(wish != self._sent)
        if not self._follow_ups and wish == self._sent:
            return 0
        pairs = list(zip(self.report.points, wish, strict=True))
        if any(
            point.offer_a > wish_a and point.online and point.drawing for point, wish_a in pairs
        ):
            return 3
        if any(point.offer_a < wish_a for point, wish_a in pairs):
            return 2
        return int(self.is_switching)


def _have_signs_changed(old: Sequence[PointReport], new: Sequence[PointReport]) -> bool:
    return bool([a for a, b in zip(old, new, strict=True) if a is not b and _signs(a) != _signs(b)])


def _signs(point: PointReport) -> object:
    return point.online, point.settled, point.offer_a, point.closed, point.plug_in is None
