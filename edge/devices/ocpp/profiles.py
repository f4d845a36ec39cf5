"""The charging profiles that are sent: the floor of 0 A, and an offer with its lease."""

from typing import NamedTuple

from edge.devices.ocpp.frames import stamp
from edge.model.json_type import Json

# A lease starts this long ago, so that a charger whose clock is behind does not wait for it.
_BACKDATED_S = 60
_LONG_AGO = "2013-01-01T00:00:00.000Z"
# A connector's own profiles have these ids, plus its number.
_DEFAULT_ID, _TRANSACTION_ID = 1, 101


class Form(NamedTuple):
    """How one charger is given its offers. The first three are keys of its table."""

    profile: str = "transaction"
    lease_form: str = "periods"
    lease_s: int = 600
    unit: str = "A"
    voltage_v: float = 230.0
    line_count: int = 3


def floor(connector: int, form: Form) -> Json:
    """It holds wherever no offer does. Connector 0 stands for all."""
    return offer(connector, 0.0, 0.0, form._replace(profile="default"))


def offer(
    connector: int, offer_a: float, now_s: float, form: Form, transaction_id: int | None = None
) -> Json:
    """Always at level 0, and with the same id, so that each takes the place of the last."""
    is_default = form.profile == "default"
    # A car on one line takes all the watts there, so they are counted for one line.
    limit = int(offer_a * (form.voltage_v if form.unit == "W" else 1))
    periods: list[Json] = [{"startPeriod": 0, "limit": limit}]
    schedule: Json = {
        "startSchedule": _LONG_AGO,
        "chargingRateUnit": form.unit,
        "chargingSchedulePeriod": periods,
    }
    profile: Json = {
        "chargingProfileId": connector + (_DEFAULT_ID if is_default else _TRANSACTION_ID),
        "stackLevel": 0,
        "chargingProfilePurpose": "TxDefaultProfile" if is_default else "TxProfile",
        "chargingProfileKind": "Absolute",
        "chargingSchedule": schedule,
    }
    if transaction_id is not None and not is_default:
        profile["transactionId"] = transaction_id
    if form.unit == "W" and form.line_count == 1:
        periods[0]["numberPhases"] = 1
    if limit and form.lease_form != "none":
        # Some stacks count from `validFrom`, and would otherwise count from the transaction.
        profile["validFrom"] = schedule["startSchedule"] = stamp(int(now_s) - _BACKDATED_S)
        if form.lease_form == "duration":
            schedule["duration"] = _BACKDATED_S + form.lease_s
        else:
            periods.append(periods[0] | {"startPeriod": _BACKDATED_S + form.lease_s, "limit": 0})
    return {"connectorId": connector, "csChargingProfiles": profile}
