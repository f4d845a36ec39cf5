"""Offers to cars that are full or asleep, out of what the plan leaves over.

Such a car keeps an offer while nobody else can use the room. When room is scarce, one that is short
of its request is tried now and then. That may put off a start or turn cars down, but stops none.
"""

from collections.abc import Iterable, Mapping, Sequence
from math import inf
from operator import add, itemgetter, sub

from edge.model.balance import NO_GAPS, Gaps
from edge.model.stay import Source
from edge.safety.entry import Entry
from edge.safety.guard import gaps_at
from edge.site.circuits import Place
from edge.site.model import LINES, Site
from edge.stays.dormant_car import DormantCar, Offering
from edge.stays.space import Space

# Site time. Tries hold up other cars for at most this share of the time on a line, in all.
_SHARE_FOR_TRIES, _MOST_SAVED_S = 0.1, 600.0
# A try is given up if the point has not had its offer by this long after the time that it needs.
_OVERTIME_S = 120.0
_ROUNDING_A = 1e-6
_NOT_COUNTED = 0.0, NO_GAPS


class DormantOffers:
    def __init__(self, site: Site) -> None:
        self._most_gap_a = site.imbalance_limit_a + _ROUNDING_A
        # By line: when the time that tries have taken from other cars is made good.
        self._made_good_s = dict.fromkeys(LINES, -inf)
        # The cars for whose try others make way, and until when.
        self._favoured_until_s: dict[DormantCar, float] = {}
        # When the answer may change, though nothing is reported and no car ends its rest.
        self.timer_s = inf

    def add_to(
        self,
        wanted: dict[Entry, float],
        cars: Sequence[tuple[Space, DormantCar, Entry]],
        active: Iterable[Entry],
        limits_a: Mapping[Place, float],
        now_s: float,
    ) -> dict[Entry, float]:
        """Returns `wanted`, with the dormant cars as the least important."""
        self.timer_s = inf
        if self._favoured_until_s:
            self._end_favours({car for _, car, _ in cars}, now_s)
        if not cars:
            return wanted
        room = _Room(wanted, active, limits_a, self._most_gap_a)
        ranked = [(*_rank_and_try_s(space, car, now_s), space, car, e) for space, car, e in cars]
        for _, try_s, space, car, entry in sorted(ranked, key=itemgetter(0)):
            if now_s >= car.rested_s and not room.offer(entry) and now_s >= try_s:
                self._try(space, car, entry, room, now_s)
        times_s = [*[each[1] for each in ranked], *self._favoured_until_s.values()]
        self.timer_s = min([self.timer_s, *[time_s for time_s in times_s if time_s > now_s]])
        return room.wanted

    def redate(self, jump_s: float) -> None:
        self._made_good_s = {line: s + jump_s for line, s in self._made_good_s.items()}
        self._favoured_until_s = {car: s + jump_s for car, s in self._favoured_until_s.items()}

    def _end_favours(self, cars: set[DormantCar], now_s: float) -> None:
        for car, until_s in list(self._favoured_until_s.items()):
            if now_s >= until_s:
                car.end_try(now_s)
            if now_s >= until_s or car not in cars or car.offering is Offering.STANDING:
                del self._favoured_until_s[car]

    def _try(
        self, space: Space, car: DormantCar, entry: Entry, room: "_Room", now_s: float
    ) -> None:
        if not space.may_want_power or (space.has_nearly_all and not car.may_be_another):
            return
        line, is_favoured = entry.point.lines[0], car in self._favoured_until_s
        if not is_favoured and now_s < self._made_good_s[line]:
            self.timer_s = min(self.timer_s, self._made_good_s[line])
        elif room.make_way_for(entry) and not is_favoured:
            from_s = max(self._made_good_s[line], now_s - _MOST_SAVED_S / _SHARE_FOR_TRIES)
            self._made_good_s[line] = from_s + car.patience_s / _SHARE_FOR_TRIES
            self._favoured_until_s[car] = now_s + 2 * car.patience_s + _OVERTIME_S


def _rank_and_try_s(space: Space, car: DormantCar, now_s: float) -> tuple[tuple[float, ...], float]:
    """Tries first, so that every car gets its turn; then those that most likely want power."""
    stay, has_nearly_all, offering = space.stay, space.has_nearly_all, car.offering
    if car.is_being_tried:
        return (0, False, has_nearly_all, -inf), -inf
    try_s = inf
    if stay and offering is Offering.OFF:
        # It is short only of a guess, and each try writes the flash of the chargers that make way.
        is_sparing = not (has_nearly_all or space.has_warning or space.traits.is_polled)
        is_sparing &= stay.source is Source.DEFAULT
        try_s = car.try_due_s(stay.due_s, is_short=not has_nearly_all, is_sparing=is_sparing)
    if try_s <= now_s:
        return (0, True, has_nearly_all, try_s), try_s
    may_heat = stay is not None and car.may_heat(stay.due_s, now_s)
    return (1, has_nearly_all, not may_heat, offering is Offering.OFF), try_s


class _Room:
    """What is left on each line and of the balance, once every point has its wanted offer."""

    def __init__(
        self,
        wanted: dict[Entry, float],
        active: Iterable[Entry],
        limits_a: Mapping[Place, float],
        most_gap_a: float,
    ) -> None:
        self.wanted = dict(wanted)
        self._most_gap_a = most_gap_a
        self._planned = list(wanted)
        self._free_a = dict(limits_a)
        self._gaps: Gaps = NO_GAPS
        # The current and the gaps with which each entry is counted.
        self._counted: dict[Entry, tuple[float, Gaps]] = {}
        for entry in active:
            if entry.fixed_a and entry not in wanted:
                self._count(entry, 0.0)
        for entry, offer_a in wanted.items():
            self._count(entry, offer_a)

    def offer(self, entry: Entry) -> bool:
        """An offer stays as it is if it can, since a wallbox's new one is booked for a while."""
        counted_a, counted_gaps = self._counted.get(entry, _NOT_COUNTED)
        free_a = min([self._free_a[place] for place in entry.places]) + _ROUNDING_A
        for offer_a in (entry.offer_a, entry.point.min_a) if free_a >= 0 else ():
            if 0 < offer_a <= counted_a + free_a and self._is_even(entry, offer_a, counted_gaps):
                self._set(entry, offer_a)
                return True
        return False

    def make_way_for(self, entry: Entry) -> bool:
        """Changes nothing unless that is enough."""
        before: dict[Entry, float] = {}
        places = set(entry.places)
        others = [e for e in reversed(self._planned) if not places.isdisjoint(e.places)]
        for other in sorted(others, key=lambda other: other.offer_a > 0):
            before[other] = self.wanted[other]
            least_a = other.point.min_a if other.offer_a else 0.0
            while self.wanted[other] > least_a:
                lower_a = other.point.offer_within(self.wanted[other] - 1)
                self._set(other, lower_a if other.offer_a else 0.0)
                if self.offer(entry):
                    return True
        for other, offer_a in before.items():
            self._set(other, offer_a)
        return False

    def _is_even(self, entry: Entry, offer_a: float, counted: Gaps) -> bool:
        """Whether this offer widens no gap beyond the limit."""
        if (most_a := self._most_gap_a) < inf:
            for gap, old, new in zip(self._gaps, counted, gaps_at(entry, offer_a), strict=True):
                if new > old and gap + new - old > most_a:
                    return False
        return True

    def _set(self, entry: Entry, offer_a: float) -> None:
        self._count(entry, offer_a)
        self.wanted[entry] = offer_a

    def _count(self, entry: Entry, offer_a: float) -> None:
        old_a, old_gaps = self._counted.get(entry, _NOT_COUNTED)
        current_a, gaps = max(offer_a, entry.fixed_a), NO_GAPS
        for place in entry.places:
            self._free_a[place] -= current_a - old_a
        if self._most_gap_a < inf:
            gaps = gaps_at(entry, offer_a)
            self._gaps = tuple(map(add, self._gaps, map(sub, gaps, old_gaps)))
        self._counted[entry] = current_a, gaps
