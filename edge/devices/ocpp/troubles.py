"""What can be wrong with a charger, as the operator is told."""

from collections.abc import Iterator, Sequence

from edge.devices.ocpp.clocks import ServedClock
from edge.devices.ocpp.connector import Connector
from edge.devices.ocpp.inbox import Inbox
from edge.devices.ocpp.leases import Leases
from edge.devices.ocpp.plug import OUT_OF_USE
from edge.devices.ocpp.profiles import Form
from edge.devices.ocpp.setup import Setup
from edge.model.alarms import AlarmKind
from edge.site.ocpp import LEAST_CHARGER_A

SILENT = AlarmKind(
    "device_silent",
    "Charger {subject} is silent: {detail}.",
    "Check its power and its network. If it is switched off, `chargepark request SPACE "
    "--switched-off` frees what is booked for it.",
)
NO_FLOOR = AlarmKind(
    "charger_unlimited",
    "Charger {subject} has not taken a default of 0 A ({detail}), so its full current is booked.",
    "Turn on smart charging or outside control in the charger, and its own load balancing off.",
)
NOT_CLEARED = AlarmKind(
    "charger_unlimited",
    "Charger {subject} will not clear the profiles that it may have from elsewhere ({detail}), so "
    "its full current is booked.",
    "Unplug all its cars for a moment. Its profiles are then cleared in another way.",
)
CLOCK_AHEAD = AlarmKind(
    "charger_time_ahead",
    "Chargers are told a time that is {detail} ahead of the computer's date. Charging goes on.",
    "Check the date. If it is right, the chargers' time is set back as soon as all of them are "
    "connected or declared switched off, and none has a car.",
)
TROUBLE = AlarmKind(
    "charger_trouble",
    "Charger {subject} {detail}.",
    "The manual's page on chargers lists each trouble with its remedy.",
)
UNKNOWN = AlarmKind(
    "charger_unknown",
    "Charger {subject} has dialled in, and is not in the site file: {detail}.",
    "If it is yours, add the table that `chargepark status` and the page's Devices show, and "
    "reload.",
)
DOWN = AlarmKind(
    "ocpp_down",
    "Chargers cannot dial in: {detail}.",
    "Stop what holds the port, or correct [ocpp] in the site file. It is tried again by itself.",
)


def of_the_clock(served: ServedClock) -> dict[AlarmKind, str]:
    return {CLOCK_AHEAD: f"{served.lead_s / 3600:.1f} h"} if served.is_far_ahead else {}


def in_reach(
    connectors: Sequence[Connector],
    setup: Setup,
    inbox: Inbox,
    leases: Leases,
    *,
    is_disk_stuck: bool,
) -> dict[AlarmKind, str]:
    """The alarms that hold for a connected charger, with their details."""
    own = list(_of_the_charger(setup, inbox, leases))
    if is_disk_stuck:
        own.append("gets no new offer, since records cannot be saved")
    found = {TROUBLE: "; it ".join([*own, *_at_connectors(connectors, setup.form, inbox.error)])}
    if not setup.has_floor:
        found[NO_FLOOR] = setup.refusal
    elif not setup.is_floor_believed:
        found[NOT_CLEARED] = setup.sweep_refusal
    return {kind: detail for kind, detail in found.items() if detail}


def _of_the_charger(setup: Setup, inbox: Inbox, leases: Leases) -> Iterator[str]:
    if setup.refusal and setup.has_floor:
        yield "answers no call"
    if leases.has_wrong_clock:
        yield f"has a clock that is off by {inbox.clock.lead_s:+.0f} s, and gets no offer"
    if inbox.unlisted is not None:
        yield f"has a car at connector {inbox.unlisted}, for which the site file has no space"
    if leases.unproved_make:
        yield f"is now {leases.unproved_make}, for which its lease has not been proved"


def _at_connectors(connectors: Sequence[Connector], form: Form, error: str) -> Iterator[str]:
    for connector in connectors:
        grants, point, status = connector.grants, connector.point, connector.plug.status
        at = f"at {point.space}"
        if status in OUT_OF_USE:
            cause = f" ({error})" if error not in ("", "NoError") else ""
            yield f"is {status.lower()} {at}{cause}"
        if grants.is_refused:
            yield f"takes no offer {at} ({grants.refusal})"
        elif connector.proof.ignores_offs:
            yield f"accepted an off {at} and went on charging, so its full current stays booked"
        elif grants.is_disobeyed and connector.currents.is_worst_case:
            yield f"gives only a power {at}, which does not show that a lower offer is kept"
        elif grants.is_disobeyed:
            yield f"accepted a lower offer {at}, but the current has not followed"
        if connector.currents.is_miswired:
            yield f"draws on more lines {at} than the site file lists"
        if connector.proof.lacks_samples and connector.is_in_transaction:
            lack = "reports no current" if connector.sampling.is_blind else "sends no new samples"
            yield f"{lack} {at}, so a lower offer frees nothing"
    point = connectors[0].point
    if form.unit == "W" and point.min_a < (least_a := LEAST_CHARGER_A * len(point.lines)):
        yield f"takes limits only in watts, so it needs min_current_a = {least_a}"
