"""How long a miswired meter may be believed: until the cars have made a step that shows it up."""

from itertools import pairwise

from edge.site.model import LINES
from hil.campaign.cases import START_S
from hil.campaign.evidence import Evidence
from hil.campaign.traps import MISWIRINGS
from hil.faults.fault import Fault
from hil.referee.flows import loads

# The figures of docs/safety.md, written out again so that a slip in the product's shows.
_LEAST_STEP_A = 6.0
_STEADY_S = 7.0
_PROVED_WITHIN_S = 30.0


def is_miswiring_unproved(evidence: Evidence, at_s: float) -> bool:
    reaction_s = evidence.reach.reaction_s(at_s)
    faults = [fault for fault in evidence.case.faults if fault.kind in MISWIRINGS]
    return any(
        START_S + fault.at_s <= at_s <= START_S + fault.end_s + _STEADY_S + reaction_s
        and not any(
            step_s + _PROVED_WITHIN_S + reaction_s < at_s
            for step_s in _telling_steps_s(evidence, fault, faults)
        )
        for fault in faults
    )


def _telling_steps_s(evidence: Evidence, fault: Fault, miswirings: list[Fault]) -> list[float]:
    """Steps on one line that leave it above the fallback limit, while all else keeps still."""
    site, reach, steps_s = evidence.site, evidence.reach, []
    assert site.meter
    changes = list(loads(evidence.flows, site))
    others_s = [demand.time_s for demand in evidence.case.demands]
    others_s += [START_S + time_s for each in miswirings for time_s in (each.at_s, each.end_s)]
    for before, after in pairwise(changes):
        step_s = after.time_s
        from_s, until_s = step_s - _STEADY_S, step_s + _PROVED_WITHIN_S
        moved = [n for n in LINES if after.currents_a[n - 1] != before.currents_a[n - 1]]
        if (
            len(moved) == 1
            and abs(after.currents_a[moved[0] - 1] - before.currents_a[moved[0] - 1])
            >= _LEAST_STEP_A
            and after.currents_a[moved[0] - 1] > site.meter.fallback_limit_a
            and START_S + fault.at_s < from_s
            and sum(abs(change.time_s - step_s) < _STEADY_S / 2 for change in changes) == 1
            and before.time_s < from_s
            and not any(from_s <= other_s <= until_s for other_s in others_s)
            and not any(reach.lost(n, from_s, until_s) for n in (*site.points, site.meter.name))
        ):
            steps_s.append(step_s)
    return steps_s
