"""What can be wrong with a charger, as the operator is told."""

from collections.abc import Iterator, Sequence

from edge.devices.ocpp.connector import Connector
from edge.devices.ocpp.plug import OUT_OF_USE
from edge.devices.ocpp.profiles import Form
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


def troubles_at(connectors: Sequence[Connector], form: Form, error: str) -> Iterator[str]:
    for connector in connectors:
        grants, point, status = connector.grants, connector.point, connector.plug.status
        at = f"at {point.space}"
        if status in OUT_OF_USE:
            cause = f" ({error})" if error not in ("", "NoError") else ""
            yield f"is {status.lower()} {at}{cause}"
        if grants.is_refused:
            yield f"takes no offer {at} ({grants.refusal})"
        elif grants.is_disobeyed:
            yield f"accepted a lower offer {at}, but the current has not followed"
        if connector.is_miswired:
            yield f"draws on more lines {at} than the site file lists"
        if connector.sampling.has_dried_up and connector.is_in_transaction:
            yield f"reports no current {at}, so a lower offer frees nothing"
    point = connectors[0].point
    if form.unit == "W" and point.min_a < (least_a := LEAST_CHARGER_A * len(point.lines)):
        yield f"takes limits only in watts, so it needs min_current_a = {least_a}"
