"""The referee's flows, arranged for the judge: what each point drew, and what was a surprise."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise
from math import inf
from typing import NamedTuple

from edge.site.ocpp import Charger
from hil.campaign.cases import START_S, Case
from hil.campaign.reach import Reach, Span
from hil.faults import site_edits
from hil.referee.flows import Flow

# The figures of docs/safety.md, written out again so that a slip in the product's shows.
_OVERDRAW_FACTOR = 1.1
_NOISE_A = 1.0
_FOLLOW_S = 5.0
_SEEN_FOR_S = 60.0
_PING_FAILS_AFTER_S = 15.0
# Every excuse but that of a point out of reach has ended this long after the last change.
_LONGEST_EXCUSE_S = 100.0
_LOOK_EVERY_S = 0.1


class Surprise(NamedTuple):
    """Current that the server did not allow: a weld's, an overdraw, or one on an unbooked line."""

    current_a: float
    # When it could first be read.
    readable_s: float
    # Part of it that was allowed until it should have stopped, and so has never left the books.
    lingering_a: float


class Evidence:
    def __init__(
        self, case: Case, flows: Sequence[Flow], plug_ins: Mapping[str, Sequence[Span]]
    ) -> None:
        self.case, self.site, self.flows = case, case.site, flows
        self.reach, self._plug_ins = Reach(case), plug_ins
        self._by_space = {s: [f for f in flows if f.space == s] for s in case.site.points}
        self._surprises: dict[tuple[Flow, int, bool], Surprise | None] = {}

    def charger_of(self, space: str) -> Charger | None:
        return next((each for each in self.site.chargers if space in each.spaces), None)

    def at(self, time_s: float) -> Iterator[Flow]:
        for own in self._by_space.values():
            index = bisect_right(own, time_s, key=lambda flow: flow.start_s)
            if index and time_s < own[index - 1].end_s:
                yield own[index - 1]

    def drawn(self, space: str, from_s: float, until_s: float) -> list[tuple[float, ...]]:
        """Each set of currents that the point carried in this time, which may include none."""
        own = [f for f in self._by_space[space] if f.start_s <= until_s and from_s < f.end_s]
        covered_s = sum(min(flow.end_s, until_s) - max(flow.start_s, from_s) for flow in own)
        is_whole = own and covered_s > until_s - from_s - 1e-4 and until_s < own[-1].end_s
        return [flow.currents_a for flow in own] + ([] if is_whole else [(0.0, 0.0, 0.0)])

    def segments(self, other_times_s: Iterable[float] = ()) -> Iterator[tuple[Span, list[Flow]]]:
        """The times in which nothing changes, and what flows in each."""
        times_s = {time_s for flow in self.flows for time_s in (flow.start_s, flow.end_s)}
        for from_s, until_s in pairwise(sorted({*times_s, *other_times_s})):
            yield (from_s, until_s), list(self.at(from_s))

    def counted_a(self, flow: Flow, line: int) -> float:
        """Up to a tenth above its offer, a car counts for its offer. Noise counts for nothing."""
        current_a = flow.currents_a[line - 1]
        if current_a < _NOISE_A and not flow.offer_a:
            return 0.0
        is_near = flow.offer_a < current_a <= _OVERDRAW_FACTOR * flow.offer_a
        return flow.offer_a if is_near else current_a

    def is_untold_standby(self, flow: Flow) -> bool:
        """A car's standby current, at a charger that tells no current while it is suspended."""
        charger = self.charger_of(flow.space)
        if flow.power_w or charger is None:
            return False
        quirks = self.case.quirks[charger.id]
        return quirks.is_quiet_while_suspended or quirks.omits_current_while_suspended

    def surprise(self, flow: Flow, line: int, at_s: float) -> Surprise | None:
        key = flow, line, at_s < flow.start_s + _FOLLOW_S
        if key not in self._surprises:
            self._surprises[key] = self._find_surprise(flow, line, may_lag=key[2])
        return self._surprises[key]

    def _find_surprise(self, flow: Flow, line: int, *, may_lag: bool) -> Surprise | None:
        current_a = self.counted_a(flow, line)
        # Back to where it rose to this current.
        run = [flow]
        for earlier in reversed(self._by_space[flow.space]):
            if earlier.end_s == run[0].start_s and earlier.currents_a[line - 1] >= current_a > 0:
                run.insert(0, earlier)
        if not current_a:
            return None
        reach, allowed = self.reach, [f for f in run if self.counted_a(f, line) <= f.offer_a]
        charger = self.charger_of(flow.space)
        if charger and charger.when_silent == "full" and reach.lost(flow.space, *flow[1:3]):
            return Surprise(current_a, flow.start_s + _PING_FAILS_AFTER_S, 0.0)
        if self._is_on_unbooked_line(run[0], line):
            surprise_a, lingering_a, from_s = current_a, 0.0, run[0].start_s
        elif flow in allowed:
            return None
        elif allowed:
            # Its offer has been lowered since, and what it was counted for then is still booked.
            booked_a, from_s = self.counted_a(allowed[-1], line), allowed[-1].end_s
            may_draw_a = booked_a if may_lag and flow.offer_a else flow.offer_a
            if current_a <= may_draw_a:
                return None
            surprise_a, lingering_a = current_a - may_draw_a, min(current_a, booked_a) - may_draw_a
        else:
            surprise_a, lingering_a, from_s = current_a - flow.offer_a, 0.0, run[0].start_s
        readable_s = reach.readable_s(flow.space, from_s, reach.reaction_s(from_s))
        return Surprise(surprise_a, readable_s, lingering_a)

    def _is_on_unbooked_line(self, flow: Flow, line: int) -> bool:
        """Whether a car that the server could take for this one kept off the line for a minute."""
        if self.site.count_lines != "seen":
            return False
        since_s, reach = -inf, self.reach
        for (_, out_s), (in_s, _) in pairwise(self._plug_ins[flow.space]):
            seen_for_s = 2 * reach.cycle_s(out_s)
            if reach.readable_s(flow.space, out_s, seen_for_s) + seen_for_s <= in_s <= flow.start_s:
                since_s = in_s
        own = [f for f in self._by_space[flow.space] if since_s <= f.start_s < flow.start_s]
        without_s = 0.0
        for earlier in own:
            # A brief flow on the line may have fallen between two polls.
            seen_s = reach.readable_s(flow.space, earlier.start_s, 1) + 2 * reach.cycle_s(
                earlier.start_s
            )
            if not earlier.currents_a[line - 1]:
                without_s += earlier.end_s - earlier.start_s
            elif seen_s <= earlier.end_s:
                return False
        return without_s >= _SEEN_FOR_S or any(
            earlier.start_s < start_s + self.reach.reaction_s(start_s) and start_s < earlier.end_s
            for earlier in own
            for start_s in self.starts_s()
        )

    def starts_s(self) -> Iterator[float]:
        """When the server starts anew, and takes a charging car's lines as it finds them."""
        for fault in self.case.faults:
            if fault.kind in (*site_edits.KINDS, "server_crashes"):
                yield from (START_S + fault.at_s, START_S + fault.end_s)


def moments_s(span: Span) -> Iterator[float]:
    """The times at which to look at a segment in which a limit is exceeded."""
    from_s, until_s = span
    for number in range(int(min(until_s - from_s, _LONGEST_EXCUSE_S) / _LOOK_EVERY_S) + 1):
        yield from_s + number * _LOOK_EVERY_S
    yield max(from_s, until_s - 1e-4)
