"""What the controller is told of a charger's connectors, in reach and out of it."""

from collections.abc import Sequence
from math import inf

from edge.devices.ocpp.connector import Connector
from edge.devices.ocpp.plug import CHARGING, OUT_OF_USE
from edge.model.reports import PlugIn, PointReport, Silence
from edge.site.ocpp import Charger


def point_report(
    connector: Connector, now_s: float, least_a: float, *, is_controlled: bool
) -> PointReport:
    """`least_a` is booked, whatever has been sent."""
    grants, plug, wired = connector.grants, connector.plug, len(connector.point.lines)
    is_charging, is_blind = plug.status == CHARGING, connector.sampling.is_blind
    currents_a = connector.currents.on_terminals_a[:wired]
    is_settled = grants.is_settled(now_s, is_blind=is_blind)
    if is_charging and is_blind and is_settled:
        currents_a = (grants.offer_a,) * wired
    if connector.proof.ignores_offs:
        # Current that is settled under an off would be taken for a weld.
        is_settled &= not is_charging
        least_a, is_controlled = connector.point.max_a, False
    return PointReport(
        online=True,
        settled=is_settled,
        offer_a=grants.offer_a,
        may_flow_a=max(grants.booked_a, grants.offer_a, least_a),
        plugged=plug.is_in,
        asks=is_charging or connector.is_drawing,
        closed=grants.offer_a > 0,
        currents_a=currents_a,
        counter_wh=connector.transactions.register.total_wh % 2**32,
        plug_in=PlugIn(
            boots=0,
            plugs=plug.count,
            arrival_s=plug.arrival_s,
            counter_wh=plug.counter_wh and plug.counter_wh % 2**32,
            left_s=plug.left_s if plug.left_s > -inf else inf,
        ),
        is_controlled=is_controlled
        and grants.is_controlled(now_s)
        and plug.status not in OUT_OF_USE,
        is_catching_up=connector.is_catching_up(now_s),
        is_counter_behind=connector.is_counter_behind and connector.transactions.open is not None,
    )


def silence(
    charger: Charger,
    connectors: Sequence[Connector],
    reason: str,
    *,
    has_floor: bool,
    is_switched_off: bool,
) -> Silence:
    is_unlimited = charger.when_silent == "full" or not has_floor
    is_unlimited |= any(each.proof.ignores_offs for each in connectors)
    is_unlimited &= not is_switched_off
    may_flow_a = tuple(max(c.point.max_a * is_unlimited, c.grants.booked_a) for c in connectors)
    reason = "it is declared switched off" if is_switched_off else reason
    return Silence(charger.id, reason, may_flow_a, is_unlimited or charger.profile == "default")
