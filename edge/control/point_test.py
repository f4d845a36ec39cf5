"""An installer's test of one point. It only asks: every offer is still the guard's."""

from collections.abc import Iterable, Mapping, Sequence
from math import inf

from edge.control.devices import Device
from edge.control.line_finder import LEAST_STEP_A, Finding, LineFinder
from edge.model.alarms import AlarmKind, Alarms
from edge.model.balance import NOTHING, Currents
from edge.model.clock import Now, iso
from edge.model.json_type import Json
from edge.model.reports import MeterReading
from edge.safety.entry import Entry
from edge.site.circuits import Place, places_of
from edge.site.model import LINES, Site

_WRONG_LINE = AlarmKind(
    "wrong_line",
    "The test of {subject} found that {detail}. It could overload a line, and is stopped.",
    "Confirm that with a clamp meter, since the meter's own phases may be the mixed ones. Then "
    "correct the wiring or the site file, reload, release the space, and test again.",
)
# Plain on a meter, and no more than any cable carries.
_TEST_A = 16.0
# A meter that is silent must not keep the point off.
_LONGEST_REST_S = 30.0
# Past a bus's leases. A charger that is cut off may keep its offer for ever.
_LONGEST_WAIT_FOR_OFF_S = 40.0
_ROUNDING_A = 1e-6


class PointTest:
    """Its lines are what is in doubt, so room is kept for it on all three."""

    def __init__(self, entry: Entry, site: Site, alarms: Alarms, for_s: float, now: Now) -> None:
        self.entry, self._site, self._alarms = entry, site, alarms
        self._places = places_of(entry.point.circuits, LINES)
        self._ends_s = now.mono_s + for_s
        self._finder = LineFinder() if site.meter else None
        self._had_its_turn = entry.offer_a > 0
        # With a meter it is switched off and on in turn, until the lines are known.
        self._is_resting = site.meter is not None and not self._had_its_turn
        self._rest_ends_s = now.mono_s + _LONGEST_REST_S
        self._offered_a = self._drawn_a = 0.0
        self._cut_short = ""
        self._off_by_s = inf
        self.is_over = False

    def cut_short(self, reason: str) -> None:
        if self._off_by_s == inf:
            self._cut_short = self._cut_short or reason

    def is_due_to_end(self, now: Now) -> bool:
        return bool(self._cut_short) or now.mono_s >= self._ends_s

    def steer(
        self,
        wanted: Mapping[Entry, float],
        active: Sequence[Entry],
        limits_a: Mapping[Place, float],
        now: Now,
    ) -> dict[Entry, float]:
        """Returns `wanted`, with this point first and room made for it."""
        entry = self.entry
        self._note_point()
        others = {other: offer_a for other, offer_a in wanted.items() if other is not entry}
        active = [other for other in active if other is not entry]
        is_ending = self.is_due_to_end(now)
        if is_ending:
            self._off_by_s = min(self._off_by_s, now.mono_s + _LONGEST_WAIT_FOR_OFF_S)
            # A car does not keep a turn that it only had for the test.
            stays_on = self._had_its_turn and entry in wanted
            if stays_on or not entry.booked_a or now.mono_s >= self._off_by_s:
                self.is_over, self._ends_s = True, now.mono_s
                return dict(wanted) if stays_on else others
        most_a = self._room_a(((other, other.fixed_a) for other in active), limits_a)
        offer_a = 0.0 if is_ending else entry.point.offer_within(min(most_a, _test_a(entry)))
        if offer_a:
            self._make_room(others, active, limits_a, offer_a)
        self._hold_back_raises(others, active, limits_a, max(offer_a, entry.booked_a))
        if not offer_a:
            return others
        self._is_resting &= now.mono_s < self._rest_ends_s
        # The guard waits for the others' offs on the listed lines only.
        free_a = self._room_a(((other, other.booked_a) for other in active), limits_a)
        offer_a = entry.point.offer_within(min(offer_a, max(free_a, entry.offer_a)))
        return others if self._is_resting else {entry: offer_a} | others

    def _note_point(self) -> None:
        self._offered_a = max(self._offered_a, self.entry.offer_a)
        self._drawn_a = max(self._drawn_a, self.entry.draw.top_a)

    def _room_a(
        self, loads: Iterable[tuple[Entry, float]], limits_a: Mapping[Place, float]
    ) -> float:
        return min(self._free_a(loads, limits_a).values())

    def _free_a(
        self, loads: Iterable[tuple[Entry, float]], limits_a: Mapping[Place, float]
    ) -> dict[Place, float]:
        free_a = {place: limits_a[place] for place in self._places}
        for other, current_a in loads:
            for place in free_a.keys() & other.places:
                free_a[place] -= current_a
        return free_a

    def _make_room(
        self,
        others: dict[Entry, float],
        active: Iterable[Entry],
        limits_a: Mapping[Place, float],
        offer_a: float,
    ) -> None:
        """Raises are put off first, then cars are turned down, and only then are any paused."""
        loads = ((e, max(others.get(e, 0.0), e.fixed_a)) for e in {*others, *active})
        free_a = self._free_a(loads, limits_a)
        for keeps_offer, keeps_least in ((True, False), (False, True), (False, False)):
            for other in reversed(others):
                least_a = other.offer_a if keeps_offer else other.point.min_a * keeps_least
                places = free_a.keys() & other.places
                short_a = offer_a - min((free_a[place] for place in places), default=inf)
                if short_a > _ROUNDING_A and (before_a := others[other]) > least_a:
                    others[other] = max(least_a, other.point.offer_within(before_a - short_a))
                    freed_a = max(before_a, other.fixed_a) - max(others[other], other.fixed_a)
                    for place in places:
                        free_a[place] += freed_a

    def _hold_back_raises(
        self,
        others: dict[Entry, float],
        active: Iterable[Entry],
        limits_a: Mapping[Place, float],
        kept_a: float,
    ) -> None:
        """The guard takes this point's room on other lines for free, and would hand it out."""
        free_a = self._free_a(((other, other.booked_a) for other in active), limits_a)
        for other, wanted_a in others.items():
            places, booked_a = free_a.keys() & other.places, other.booked_a
            if places and wanted_a > booked_a:
                spare_a = max(0.0, min(free_a[place] for place in places) - kept_a)
                offer_a = other.point.offer_within(min(wanted_a, booked_a + spare_a))
                others[other] = max(other.offer_a, offer_a)
                for place in places:
                    free_a[place] -= max(0.0, offer_a - booked_a)

    def note_meter(self, reading: MeterReading, devices: Iterable[Device], now: Now) -> bool:
        """Returns whether this has shown the point to be on a wrong line.

        It takes the bare reading, since a miswired point makes the meter seem wrong.
        """
        finder = self._finder
        if finder is None or finder.is_done or min(reading.voltages_v) <= 0:
            return False
        own_a, others_a = self._measured_a(devices)
        rest_a = tuple(
            power_w / voltage_v - other_a
            for power_w, voltage_v, other_a in zip(
                reading.powers_w, reading.voltages_v, others_a, strict=True
            )
        )
        finder.take(now.mono_s, own_a, rest_a)
        if finder.is_done:
            self._is_resting = False
            return self._conclude(finder.finding, now)
        if finder.is_level and self._is_resting != (finder.level_a >= LEAST_STEP_A):
            self._is_resting, self._rest_ends_s = not self._is_resting, now.mono_s + _LONGEST_REST_S
        return False

    def _measured_a(self, devices: Iterable[Device]) -> tuple[Currents, Currents]:
        """This point's current and all the others', on the lines that they are listed on."""
        own_a, others_a = list(NOTHING), list(NOTHING)
        for device in devices:
            for space, report in device.reported() if device.ledger.active else ():
                sums_a = own_a if space.point is self.entry.point else others_a
                for line, current_a in zip(space.point.lines, report.currents_a, strict=True):
                    sums_a[line - 1] += current_a * report.online
        return tuple(own_a), tuple(others_a)

    def _conclude(self, finding: Finding | None, now: Now) -> bool:
        if not (finding and finding.seen):
            return False
        on, detail = finding.seen != finding.listed, _disagreement(finding)
        space = self.entry.point.space
        self._alarms.set(_WRONG_LINE, space, on=on, now_s=now.site_s, detail=detail)
        return on

    def describe(self, now: Now) -> Json:
        site, finding = self._site, self._finder and self._finder.finding
        until_s = now.site_s + (self._ends_s - now.mono_s) * site.speed
        result, words = self._result()
        if self._cut_short and not finding:
            words += f" It ended early: {self._cut_short}."
        return {
            "space": self.entry.point.space,
            "running": not self.is_over,
            "until": iso(until_s, site.zone),
            "offer_a": self._offered_a,
            "current_a": round(self._drawn_a, 1),
            "listed_lines": list(finding.listed if finding else self.entry.point.lines),
            "seen_lines": list(finding.seen) if finding else None,
            "result": result,
            "outcome": words,
        }

    def _result(self) -> tuple[str, str]:
        finder, point = self._finder, self.entry.point
        if not self._offered_a:
            if self.is_over:
                return "no_room", "It was not switched on: the limits or the balance left no room."
            return "no_room", "It is switched on as soon as the limits and the balance leave room."
        if not self._drawn_a:
            offered = f"offered {self._offered_a:g} A, and nothing"
            if self.is_over:
                return "no_current", f"It was {offered} drew current."
            return "no_current", f"It is {offered} draws yet. Plug in a car or a test load."
        drew = f"It drew {self._drawn_a:.1f} A"
        if finder is None:
            return "drew", f"{drew}. The site has no meter, so check its lines with a clamp meter."
        if (finding := finder.finding) is None:
            if not (self.is_over or finder.is_done):
                return "measuring", f"{drew}. It goes off and on again until its lines are known."
            return "unclear", (
                f"{drew}, but the meter showed no two steps alike. Test for longer, with at least "
                "6 A, while the building's load is calm."
            )
        if not finding.seen:
            return "not_on_meter", f"{drew}, which the meter does not show on any line."
        if finding.seen != finding.listed:
            return "wrong_line", f"{drew}, but {_disagreement(finding)}. It is stopped."
        words = (
            f"{drew}, and the meter shows that on {_lines(finding.seen)}, as the site file says."
        )
        if len(finding.listed) > 1:
            words += " Only a single-phase load shows which of them is at its L1."
        elif len(point.lines) > 1:
            words += " Its other terminals carried no current."
        return "as_listed", words


def _test_a(entry: Entry) -> float:
    point = entry.point
    return max(point.min_a, min(point.max_a, _TEST_A))


def _disagreement(finding: Finding) -> str:
    return (
        f"the meter shows its current on {_lines(finding.seen)}, where the site file says "
        f"{_lines(finding.listed)}"
    )


def _lines(lines: Sequence[int]) -> str:
    *others, last = lines
    return f"lines {', '.join(map(str, others))} and {last}" if others else f"line {last}"
