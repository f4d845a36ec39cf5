"""Holds what flowed against the promises of docs/safety.md, excusing just what that page excuses.

Nothing here asks the controller what it thinks.
"""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import permutations
from math import inf

from edge.site.circuits import FEEDER
from edge.site.model import LINES
from hil.campaign.cases import START_S, Lowering
from hil.campaign.evidence import Evidence, moments_s
from hil.campaign.miswiring import is_miswiring_unproved
from hil.referee.flows import Flow

BALANCE_S = 10.0
# For a point that is out of reach: its leases, and the time to notice.
_OUT_OF_REACH_S = 40.0
_METER_LAG_S, _UNUSED_OFFER_S = 2.0, 6.0
_METER_SILENT_S, _METER_FROZEN_S = 10.0, 20.0
_CHARGER_FOLLOWS_S = 10.0
_CUT_OFFS, _CLOCK_MARGIN_S = ("charger_cut_off", "network_down", "server_crashes"), 30.0
_ROUNDING_A = 1e-6


def broken_promises(evidence: Evidence, lowerings: Sequence[Lowering] = ()) -> Iterator[str]:
    """The first breach of each kind."""
    overloads = _overloads(evidence, lowerings)
    for breaches in (overloads, _imbalances(evidence), _excesses(evidence), _overstays(evidence)):
        if breach := next(breaches, None):
            yield breach


def _overloads(evidence: Evidence, lowerings: Sequence[Lowering]) -> Iterator[str]:
    site = evidence.site
    for span, flowing in evidence.segments(s for each in lowerings for s in each[:2]):
        for circuit, fuse_a in site.limits_a.items():
            own = [flow for flow in flowing if circuit in site.points[flow.space].circuits]
            lowered = [
                each
                for each in lowerings
                if circuit == FEEDER and each.from_s <= span[0] < each.until_s
            ]
            for line in LINES:
                load_a = sum(evidence.counted_a(flow, line) for flow in own)
                if load_a <= min([fuse_a, *(each.limit_a for each in lowered)]) + _ROUNDING_A:
                    continue
                for at_s in moments_s(span):
                    if not _is_overload_excused(evidence, own, line, at_s, fuse_a, lowered):
                        where = f"line {line} of {circuit or 'the feeder'}"
                        yield f"overload: {load_a:g} A on {where} at {at_s - START_S:.2f} s"


def _is_overload_excused(
    evidence: Evidence,
    flowing: Sequence[Flow],
    line: int,
    at_s: float,
    fuse_a: float,
    lowered: Sequence[Lowering],
) -> bool:
    reaction_s = evidence.reach.reaction_s(at_s)
    lowered = [each for each in lowered if each.from_s + reaction_s < at_s]
    causes_s = [each.from_s for each in lowered]
    allowed_a, known_a = 0.0, {}
    for flow in flowing:
        known_a[flow] = evidence.counted_a(flow, line)
        allowed_a += known_a[flow]
        if surprise := evidence.surprise(flow, line, at_s):
            allowed_a -= surprise.current_a - surprise.lingering_a
            if at_s <= surprise.readable_s + reaction_s + _telling_s(evidence, flow):
                known_a[flow] -= surprise.current_a
            else:
                causes_s.append(surprise.readable_s)
    if allowed_a > fuse_a + _ROUNDING_A:
        return False
    limit_a = min([fuse_a, *(each.limit_a for each in lowered)])
    return _is_all_done(evidence, known_a, limit_a, at_s, max(causes_s, default=-inf))


def _telling_s(evidence: Evidence, flow: Flow) -> float:
    """A wallbox whose offer has just been lowered cannot yet tell a slow car from a fault."""
    is_wallbox = any(box.space == flow.space for box in evidence.site.wallboxes)
    if evidence.charger_of(flow.space):
        return evidence.reach.reaction_s(flow.start_s) + _CHARGER_FOLLOWS_S
    return evidence.reach.reaction_s(flow.start_s) if is_wallbox else 0.0


def _is_all_done(
    evidence: Evidence, parts_a: dict[Flow, float], limit_a: float, at_s: float, cause_s: float
) -> bool:
    """Whether the points that can be reached keep the limit, or all but their welds are off."""
    reachable_a = {
        flow: part_a
        for flow, part_a in parts_a.items()
        if part_a <= 0 or not _is_beyond_reach(evidence, flow.space, at_s, cause_s)
    }
    is_all_off = not any(
        part_a > 0 and _can_be_lowered(evidence, flow, at_s) for flow, part_a in reachable_a.items()
    )
    return is_all_off or sum(reachable_a.values()) <= limit_a + _ROUNDING_A


def _can_be_lowered(evidence: Evidence, flow: Flow, at_s: float) -> bool:
    """A silent charger keeps its offer, so the other points must make up for it."""
    charger, reach = evidence.charger_of(flow.space), evidence.reach
    lost = charger and reach.lost(flow.space, at_s - reach.reaction_s(at_s), at_s)
    return flow.offer_a > 0 and not lost


def _is_beyond_reach(evidence: Evidence, space: str, at_s: float, cause_s: float) -> bool:
    reach = evidence.reach
    lost = reach.lost(space, at_s - reach.reaction_s(at_s), at_s)
    return lost is not None and cause_s > -inf and at_s <= max(cause_s, lost[0]) + _OUT_OF_REACH_S


def _overstays(evidence: Evidence) -> Iterator[str]:
    """Every charger is sent a lease, and the rig's keep it unless they forget their profiles."""
    site = evidence.site
    crashes = [f for f in evidence.case.faults if f.kind in ("server_crashes", "power_cut")]
    for fault in evidence.case.faults:
        if fault in crashes and len(crashes) > 1:
            # The end of any one starts the server.
            continue
        for charger in site.chargers:
            is_cut_off = fault.kind in _CUT_OFFS and fault.target in ("", charger.id)
            if site.ocpp and is_cut_off and charger.when_silent != "full":
                end_s = START_S + fault.at_s + site.ocpp.lease_s + _CLOCK_MARGIN_S
                for flow in evidence.at(end_s) if end_s < START_S + fault.end_s else ():
                    if flow.space in charger.spaces and flow.offer_a:
                        yield f"the lease at {flow.space} had not ended at {end_s - START_S:.2f} s"


def _imbalances(evidence: Evidence) -> Iterator[str]:
    limit_a, since_s = evidence.site.imbalance_limit_a, inf
    for span, flowing in evidence.segments():
        pairs = [
            (busy, light)
            for busy, light in permutations(LINES, 2)
            if sum(_gap_a(flow.currents_a, busy, light) for flow in flowing)
            > limit_a + _vagueness_a(flowing, busy, light)
        ]
        since_s = min(since_s, span[0]) if pairs else inf
        for at_s in moments_s(span) if span[1] > since_s + BALANCE_S else ():
            for busy, light in pairs if at_s > since_s + BALANCE_S else ():
                if not _is_gap_excused(evidence, flowing, busy, light, at_s, since_s):
                    yield (
                        f"imbalance of lines {busy} and {light} from {since_s - START_S:.2f} s, "
                        f"still at {at_s - START_S:.2f} s"
                    )


def _gap_a(currents_a: Sequence[float], busy: int, light: int) -> float:
    return currents_a[busy - 1] - currents_a[light - 1]


def _vagueness_a(flowing: Sequence[Flow], busy: int, light: int) -> float:
    """The current of a car that does not draw just its offer is known to a tenth, or to 1 A."""
    return _ROUNDING_A + sum(
        max(1.0, abs(gap_a) / 10)
        for flow in flowing
        if (gap_a := _gap_a(flow.currents_a, busy, light)) and abs(gap_a) != flow.offer_a
    )


def _is_gap_excused(
    evidence: Evidence, flowing: Sequence[Flow], busy: int, light: int, at_s: float, since_s: float
) -> bool:
    """Each point counts for the least that it added to the gap within its reaction time."""
    reach, flows = evidence.reach, {flow.space: flow for flow in flowing}
    reaction_s = reach.reaction_s(at_s)
    gap_a, can_lower = 0.0, False
    for space in evidence.site.points:
        # Ballast that was lost while its point could not be read is missed only later.
        is_lost = reach.lost(space, at_s - reaction_s - BALANCE_S, at_s)
        recent = evidence.drawn(space, at_s - (_OUT_OF_REACH_S if is_lost else reaction_s), at_s)
        part_a = min(_gap_a(currents_a, busy, light) for currents_a in recent)
        if part_a > 0:
            flow = flows[space]
            surprise = evidence.surprise(flow, busy, at_s)
            is_new = surprise and at_s <= surprise.readable_s + reaction_s + _telling_s(
                evidence, flow
            )
            is_unseen = is_new or evidence.is_untold_standby(flow)
            if is_unseen or _is_beyond_reach(evidence, space, at_s, since_s):
                continue
            can_lower |= _can_be_lowered(evidence, flow, at_s)
        gap_a += part_a
    return not can_lower or gap_a <= evidence.site.imbalance_limit_a + _vagueness_a(
        flowing, busy, light
    )


def _excesses(evidence: Evidence) -> Iterator[str]:
    """Of the building's supply."""
    meter, demands = evidence.site.meter, evidence.case.demands
    if meter is None:
        return
    for span, flowing in evidence.segments(demand.time_s for demand in demands):
        for line in LINES:
            cars_a = sum(evidence.counted_a(flow, line) for flow in flowing)
            building_a = max(_building_a(evidence, line, span[0], span[0]))
            if cars_a and cars_a + building_a > meter.supply_limit_a + _ROUNDING_A:
                for at_s in moments_s(span):
                    if not _is_excess_excused(evidence, flowing, line, at_s):
                        yield f"supply {line} over at {at_s - START_S:.2f} s"


def _building_a(evidence: Evidence, line: int, from_s: float, until_s: float) -> list[float]:
    demands = evidence.case.demands
    first, end = (bisect_right(demands, s, key=lambda d: d.time_s) for s in (from_s, until_s))
    return [demand.currents_a[line - 1] for demand in demands[max(0, first - 1) : end]] or [0.0]


def _is_excess_excused(evidence: Evidence, flowing: Sequence[Flow], line: int, at_s: float) -> bool:
    meter, reach = evidence.site.meter, evidence.reach
    assert meter
    if is_miswiring_unproved(evidence, at_s):
        return True
    window_s = reach.reaction_s(at_s) + _METER_LAG_S + _meter_delay_s(evidence, at_s)
    rises_s = [
        demand.time_s
        for demand in evidence.case.demands
        if demand.time_s <= at_s
        and demand.currents_a[line - 1]
        > min(_building_a(evidence, line, demand.time_s - 1e-6, demand.time_s))
    ]
    causes_s = [s + _meter_delay_s(evidence, s + window_s) for s in rises_s[-1:]]
    # An offer that is not yet used can hide a rise, until its car draws.
    may_be_hidden = any(at_s <= s + _UNUSED_OFFER_S + window_s for s in rises_s)
    parts_a = {}
    for flow in flowing:
        parts_a[flow] = evidence.counted_a(flow, line)
        if surprise := evidence.surprise(flow, line, at_s):
            causes_s.append(surprise.readable_s)
            if at_s <= surprise.readable_s + window_s + _telling_s(evidence, flow):
                parts_a[flow] -= surprise.current_a
        if may_be_hidden:
            recent = evidence.drawn(flow.space, at_s - window_s, at_s)
            parts_a[flow] = min(parts_a[flow], *(currents_a[line - 1] for currents_a in recent))
    limit_a = meter.supply_limit_a - min(_building_a(evidence, line, at_s - window_s, at_s))
    return _is_all_done(evidence, parts_a, limit_a, at_s, max(causes_s, default=-inf))


def _meter_delay_s(evidence: Evidence, at_s: float) -> float:
    """For how long the server may go by an old reading."""
    meter, delay_s = evidence.site.meter, 0.0
    assert meter
    if evidence.reach.lost(meter.name, at_s - _METER_FROZEN_S, at_s):
        delay_s = _METER_SILENT_S
        for fault in evidence.case.faults:
            if fault.target in (meter.name, meter.bus) and START_S + fault.at_s <= at_s:
                delay_s += (_METER_FROZEN_S - _METER_SILENT_S) * (fault.kind == "meter_freezes")
                delay_s += fault.delay_s * (fault.kind in ("late", "doubled"))
        # Each start of the server begins that wait anew.
        from_s = at_s
        for start_s in sorted(evidence.starts_s(), reverse=True):
            if from_s - delay_s - evidence.reach.reaction_s(at_s) <= start_s <= from_s:
                from_s = start_s
        delay_s += at_s - from_s
    return delay_s
