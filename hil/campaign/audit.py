"""Holds the stored stays against the cars that really came, and the energy that really flowed."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from math import inf

from edge.model.stay import Stay
from hil.campaign.cases import START_S, Case
from hil.campaign.evidence import Evidence
from hil.campaign.reach import Span
from hil.devices.park import EmulatedPark
from hil.faults.chargers import RECOVERY_S
from hil.model.habits import Habits

# A counter has whole watt-hours.
_SLACK_WH_A_STAY = 1.0
# A wallbox's plug is believed on two readings in a row, and a master's detail takes a second poll.
_SEEN_AFTER_CYCLES = 4
_CHARGER_SEES_WITHIN_S = 0.05
_COUNTER_JUMPS = ("counter_blips", "counter_leaps", "counter_falls")
# At full power: half again of five unsaved minutes and a lease, and a minute.
_MOST_BELIEVED_S = 1.5 * (300 + 49) + 60
WALLBOX_BOOTS = ("wallbox_dies", "wallbox_reboots", "wrong_watchdog", "power_cut")
SLAVE_BOOTS = ("slave_dies", "slave_reboots", "counter_resets", "power_cut")


def book_errors(
    evidence: Evidence, park: EmulatedPark, stays: Iterable[Stay], forgotten_wh: Mapping[str, float]
) -> Iterator[str]:
    """`forgotten_wh` is what each point's counter lost before it could be read."""
    booked_wh, counts, still_open = Counter[str](), Counter[str](), Counter[str]()
    for stay in stays:
        booked_wh[stay.space] += stay.delivered_wh
        counts[stay.space] += 1
        still_open[stay.space] += stay.departure_s is None
        if stay.doubtful_wh and not counter_faults(evidence.case, stay.space):
            yield f"books: {stay.space} has {stay.doubtful_wh} Wh in doubt for no reason"
    for space, outlet in park.outlets.items():
        slack_wh = _SLACK_WH_A_STAY * (counts[space] + 1)
        least_wh = -slack_wh - _repeated_wh(evidence, space) - _disguised_wh(evidence, space)
        if not least_wh <= outlet.energy_wh - booked_wh[space] <= slack_wh + forgotten_wh[space]:
            yield f"books: {space} has {booked_wh[space]} Wh, and drew {outlet.energy_wh:.1f}"
        least = _least_stays(evidence, space, park.referee.plug_ins[space])
        # Energy that a counter shows only after its car has left gets a stay of its own.
        most = outlet.plugs + counter_faults(evidence.case, space)
        # So does a car at a wallbox that wakes up just after it could have been swapped unseen.
        most += evidence.reach.times_lost(space) * _may_wake_up(evidence, space)
        if counts[space] < least or (
            counts[space] > most and not _has_old_replies(evidence, space)
        ):
            yield f"books: {space} has {counts[space]} stays, not {least} to {most}"
        if still_open[space] != (outlet.car is not None):
            yield f"books: {space} has {still_open[space]} open stays"


def counter_faults(case: Case, space: str) -> int:
    """At a charger, what flows through a weld outside a transaction looks like a jump too."""
    at_charger = any(space in charger.spaces for charger in case.site.chargers)
    kinds = (*_COUNTER_JUMPS, *["welded"] * at_charger)
    return sum(fault.kind in kinds and fault.target == space for fault in case.faults)


def is_swap_unseen(evidence: Evidence, space: str, plug_ins: Sequence[Span]) -> bool:
    """Whether the last car came too soon after another for its wallbox to tell them apart."""
    if len(plug_ins) < 2 or not _is_wallbox(evidence, space):
        return False
    return not _is_seen(evidence, space, plug_ins[-2][1], plug_ins[-1][0])


def _may_wake_up(evidence: Evidence, space: str) -> bool:
    case = evidence.case
    return _is_wallbox(evidence, space) and (
        any(visit.space == space and visit.habits != Habits() for visit in case.visits)
        or any(fault.target == space for fault in case.faults)
    )


def _is_wallbox(evidence: Evidence, space: str) -> bool:
    """Or a charger, which is held to the same."""
    return not any(space in master.spaces for master in evidence.site.masters)


def _is_seen(evidence: Evidence, space: str, from_s: float, until_s: float) -> bool:
    for_s = _SEEN_AFTER_CYCLES * evidence.reach.cycle_s(from_s)
    if evidence.charger_of(space):
        for_s, from_s = _CHARGER_SEES_WITHIN_S, max(from_s, START_S + RECOVERY_S)
    return evidence.reach.readable_s(space, from_s, for_s) + for_s <= until_s


def _has_old_replies(evidence: Evidence, space: str) -> bool:
    """Two old replies in a row can make a wallbox's car seem to leave and come back."""
    targets = {
        n for box in evidence.site.wallboxes if box.space == space for n in (box.name, box.bus)
    }
    return any(
        fault.kind in ("late", "doubled") and fault.frames != "commands" and fault.target in targets
        for fault in evidence.case.faults
    )


def _repeated_wh(evidence: Evidence, space: str) -> float:
    """An old reply can show a wallbox's counter as it was before a boot took it back a little."""
    has_booted = any(fault.kind in WALLBOX_BOOTS for fault in evidence.case.faults)
    a_minute_wh = evidence.site.points[space].max_kw * 1000 / 60
    return a_minute_wh * (has_booted and _has_old_replies(evidence, space))


def _disguised_wh(evidence: Evidence, space: str) -> float:
    """A counter's fault and a boot together can make a false step that is small enough."""
    case, boots = evidence.case, (*SLAVE_BOOTS, *WALLBOX_BOOTS)
    if evidence.charger_of(space):
        # It may have given its full current for as long as it was out of reach.
        leaps = (f for f in case.faults if f.kind == "counter_leaps" and f.target == space)
        return sum(
            leap.energy_kwh * 1000
            for leap in leaps
            if evidence.reach.lost(space, START_S + leap.at_s - 600, START_S + leap.at_s + 75)
        )
    has_jumped = counter_faults(case, space) or any(f.kind == "counter_resets" for f in case.faults)
    kinds = [fault.kind for fault in case.faults if fault.kind in boots]
    is_disguised = has_jumped and len(kinds) > ("counter_resets" in kinds)
    return is_disguised * _MOST_BELIEVED_S * evidence.site.points[space].max_kw / 3.6


def _least_stays(evidence: Evidence, space: str, plug_ins: Sequence[Span]) -> int:
    """The cars that could be read, and be told from the one before."""
    reach, is_wallbox = evidence.reach, _is_wallbox(evidence, space)
    is_seen = partial(_is_seen, evidence, space)

    def has_rebooted(from_s: float, until_s: float) -> bool:
        """A slave counts its plug-ins only while it runs."""
        return any(
            fault.kind in SLAVE_BOOTS
            and (lost := reach.lost(space, START_S + fault.at_s, START_S + fault.at_s))
            and lost[0] <= until_s
            and from_s <= lost[1]
            for fault in evidence.case.faults
        )

    count, is_told_apart, last_seen_s = 0, True, START_S
    for index, (in_s, out_s) in enumerate(plug_ins):
        next_in_s = plug_ins[index + 1][0] if index + 1 < len(plug_ins) else inf
        has_counted = (
            not is_wallbox and is_seen(START_S, in_s) and not has_rebooted(last_seen_s, next_in_s)
        )
        # A slave remembers a car that has left, until the next one comes.
        if is_seen(in_s, next_in_s if has_counted else out_s) and (is_told_apart or has_counted):
            count, is_told_apart, last_seen_s = count + 1, False, in_s
        is_told_apart |= is_seen(out_s, next_in_s)
    return count
