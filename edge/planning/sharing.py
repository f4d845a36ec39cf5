"""Shares out amperes on any site, within every circuit's limit and the balance."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import lru_cache, partial
from itertools import groupby
from math import ceil, inf
from operator import add, sub
from typing import NamedTuple

from edge.model.balance import NO_GAPS, NOTHING, Gaps, gaps_of, on_lines
from edge.model.plan import Car, unused_margin_a
from edge.site.circuits import Place, places_of
from edge.site.model import Site

_ROUNDING_A = 1e-6


class Claim(NamedTuple):
    car: Car
    # A lower tier gets all that it can take before a higher one gets anything.
    tier: int
    # It may be turned down, but not stopped.
    must_stay_on: bool
    # For planned currents: it is better off charging later,
    may_wait: bool = False
    # and whether it is offered what nobody else takes, since that may show it to take more.
    gets_what_is_left: bool = False


def useful_a(car: Car) -> float:
    """The least offer by which it could still show that it has come to want more."""
    point, offer_a = car.point, car.point.min_a
    if car.is_resting or car.may_be_asleep:
        return offer_a
    if car.own_limit_a >= point.max_a:
        return point.max_a
    while offer_a < point.max_a and offer_a - unused_margin_a(offer_a) <= car.own_limit_a:
        offer_a += 1
    return offer_a


def share(
    claims: Sequence[Claim], room_a: Mapping[Place, float], most_gap_a: float, *, equally: bool
) -> list[float]:
    """An offer for each claim. They come in order of rank, and are served so unless `equally`."""
    return _balanced(claims, room_a, most_gap_a, partial(_Shares.fill, equally=equally))


def share_as_planned(
    claims: Sequence[Claim], planned_a: Sequence[float], room_a: Mapping[Place, float], site: Site
) -> list[float]:
    """The offers that come nearest to the planned currents, which need not be whole or fit."""
    fill = partial(_Shares.fill_as_planned, planned_a=planned_a)
    return _balanced(claims, room_a, site.imbalance_limit_a, fill)


def _balanced(
    claims: Sequence[Claim],
    room_a: Mapping[Place, float],
    most_gap_a: float,
    fill: Callable[["_Shares", Sequence[int]], None],
) -> list[float]:
    left_out: set[int] = set()
    while True:
        shares = _Shares(claims, room_a, most_gap_a)
        indexes = [index for index in range(len(claims)) if index not in left_out]
        shares.keep_on(indexes)
        fill(shares, indexes)
        # Only cars that were to stay on can have broken the balance. The last of them must go.
        if (index := shares.last_out_of_balance()) is None:
            return shares.offers_a
        left_out.add(index)


def share_and_try(
    claims: Sequence[Claim], room_a: Mapping[Place, float], site: Site, *, equally: bool
) -> list[float]:
    """As `share`, but others are turned down to try a car that may turn out to need idle room."""
    most_gap_a = site.imbalance_limit_a
    offers_a = share(claims, room_a, most_gap_a, equally=equally)
    free_a = dict(room_a)
    for (car, *_), offer_a in zip(claims, offers_a, strict=True):
        for place in places_of(car.point.circuits, car.booked_lines or car.point.lines):
            free_a[place] -= offer_a
    for index, (car, *_) in enumerate(claims):
        if not offers_a[index] and _may_fit_once_seen(car, free_a, site):
            trial = [
                *claims[:index],
                claims[index]._replace(must_stay_on=True),
                *claims[index + 1 :],
            ]
            tried_a = share(trial, room_a, most_gap_a, equally=equally)
            stops_nobody = all(new or not old for old, new in zip(offers_a, tried_a, strict=True))
            return tried_a if tried_a[index] and stops_nobody else offers_a
    return offers_a


def _may_fit_once_seen(car: Car, free_a: Mapping[Place, float], site: Site) -> bool:
    point = car.point
    is_narrowed = 0 < len(car.booked_lines) <= len(car.drawn_lines)
    if len(point.lines) == 1 or (is_narrowed if site.count_lines == "seen" else car.drawn_lines):
        return False
    lines = (car.drawn_lines or point.lines[:1]) if site.count_lines == "seen" else point.lines
    return min(free_a[place] for place in places_of(point.circuits, lines)) >= point.min_a


class _Shares:
    def __init__(
        self, claims: Sequence[Claim], room_a: Mapping[Place, float], most_gap_a: float
    ) -> None:
        self._claims, self._free_a = claims, dict(room_a)
        self._most_gap_a, self._gaps = most_gap_a + _ROUNDING_A, NO_GAPS
        self.offers_a = [0.0] * len(claims)
        self._useful_a = [useful_a(claim.car) for claim in claims]
        # The gaps by which each car was last kept from rising.
        self._held_at: dict[int, Gaps] = {}
        self._least_a = [claim.car.point.min_a for claim in claims]
        self._places = [
            places_of(car.point.circuits, car.booked_lines or car.point.lines) for car, *_ in claims
        ]

    def keep_on(self, indexes: Sequence[int]) -> None:
        for index in indexes:
            if self._claims[index].must_stay_on:
                self._raise(index, self._least_a[index], minds_balance=False)

    def fill_as_planned(self, indexes: Sequence[int], planned_a: Sequence[float]) -> None:
        """Every car is started, then left as it is, then raised, before any is rounded up."""
        planned = [index for index in indexes if planned_a[index]]
        now_a = [claim.car.offer_a for claim in self._claims]
        for levels_a in (
            self._least_a,
            list(map(min, planned_a, now_a)),
            planned_a,
            [a if int(a) == now else ceil(a) for a, now in zip(planned_a, now_a, strict=True)],
        ):
            while sum(self._raise(i, levels_a[i]) for i in planned) and self._most_gap_a < inf:
                pass
        # Only for the balance does a plan leave room idle, unless a car could not start after all.
        if self._most_gap_a == inf or not all(self.offers_a[index] for index in planned):
            self.fill([i for i in indexes if not self._claims[i].may_wait], equally=False)
        for index in planned:
            if self._claims[index].gets_what_is_left:
                self._raise(index, now_a[index] or inf)

    def fill(self, indexes: Sequence[int], *, equally: bool) -> None:
        claims = self._claims
        served: list[int] = []
        for _, tier in groupby(indexes, key=lambda index: claims[index].tier):
            served += tier
            for level_a in self._levels_a(served) if equally else (inf,):
                # A car that is raised may be the ballast that one before it was lacking.
                while self._raise_all(served, level_a) and self._most_gap_a < inf:
                    pass
                served = [index for index in served if self._can_rise(index)]
                if not served:
                    break
        for index in indexes:
            if self.offers_a[index]:
                # What nobody else can use is offered all the same, in case the car wants it later.
                self._raise(index, inf)

    def last_out_of_balance(self) -> int | None:
        too_wide = [pair for pair, gap_a in enumerate(self._gaps) if gap_a > self._most_gap_a]
        for index in reversed(range(len(self._claims) if too_wide else 0)):
            own = _gaps(self._claims[index].car, self.offers_a[index])
            if any(own[pair] > 0 for pair in too_wide):
                return index
        return None

    def _levels_a(self, indexes: Sequence[int]) -> Iterator[float]:
        least_a = min(self._least_a[index] for index in indexes)
        yield from range(int(least_a), ceil(max(self._useful_a)))
        yield inf

    def _raise_all(self, indexes: Sequence[int], level_a: float) -> bool:
        has_raised = False
        for index in indexes:
            up_to_a = min(self._useful_a[index], max(level_a, self._least_a[index]))
            has_raised |= up_to_a > self.offers_a[index] and self._raise(index, up_to_a)
        return has_raised

    def _can_rise(self, index: int) -> bool:
        """As far as the room goes, which only shrinks."""
        offer_a = self.offers_a[index]
        room_a = offer_a + min([self._free_a[place] for place in self._places[index]])
        most_a = min(self._useful_a[index], room_a)
        return self._claims[index].car.point.offer_within(most_a) > offer_a

    def _raise(self, index: int, up_to_a: float, *, minds_balance: bool = True) -> bool:
        before_a, car, free_a = self.offers_a[index], self._claims[index].car, self._free_a
        if up_to_a <= before_a or self._held_at.get(index) is self._gaps:
            return False
        room_a = before_a + min([free_a[place] for place in self._places[index]])
        offer_a = car.point.offer_within(min(up_to_a, room_a))
        if offer_a <= before_a:
            return False
        if self._most_gap_a < inf:
            # A gap only grows with the offer, so most cars that cannot rise are found at one try.
            step_a = min(offer_a, max(car.point.min_a, before_a + 1))
            if minds_balance and not self._is_allowed(self._gaps_with(car, before_a, step_a)):
                self._held_at[index] = self._gaps
                return False
            gaps = self._gaps_with(car, before_a, offer_a)
            while minds_balance and not self._is_allowed(gaps):
                offer_a = car.point.offer_within(offer_a - 1)
                gaps = self._gaps_with(car, before_a, offer_a)
            self._gaps = gaps
        self.offers_a[index] = offer_a
        for place in self._places[index]:
            free_a[place] -= offer_a - before_a
        return offer_a > before_a

    def _gaps_with(self, car: Car, before_a: float, offer_a: float) -> Gaps:
        return tuple(map(add, self._gaps, map(sub, _gaps(car, offer_a), _gaps(car, before_a))))

    def _is_allowed(self, gaps: Gaps) -> bool:
        most_a = self._most_gap_a
        return not any(
            new > most_a and new > old for new, old in zip(gaps, self._gaps, strict=True)
        )


def _gaps(car: Car, offer_a: float) -> Gaps:
    return _gaps_on(car.point.lines, car.drawn_lines, car.shares, car.own_limit_a, offer_a)


@lru_cache(maxsize=4096)
def _gaps_on(
    wired: tuple[int, ...],
    drawn: tuple[int, ...],
    shares: tuple[float, ...],
    own_limit_a: float,
    offer_a: float,
) -> Gaps:
    """A car is ballast only on lines that it is known to use."""
    if lines := drawn or (wired if len(wired) == 1 else ()):
        drawn_a = min(offer_a, own_limit_a)
        return gaps_of((tuple(part * drawn_a for part in shares or on_lines(lines, 1.0)),))
    return gaps_of((NOTHING,), offer_a, wired)
