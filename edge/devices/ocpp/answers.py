"""The answers that need no knowledge of the charger's spaces."""

from edge.devices.ocpp.clocks import ServedClock
from edge.devices.ocpp.frames import Call, error_frame, result_frame, stamp
from edge.model.json_type import Json

_HEARTBEAT_S = 60
# A reload ends no connection, so one that has been listed meanwhile learns that by asking again.
_BOOT_AGAIN_S = 10
_PLAIN: dict[str, Json] = {
    "DataTransfer": {"status": "UnknownVendorId"},
    "DiagnosticsStatusNotification": {},
    "FirmwareStatusNotification": {},
    "LogStatusNotification": {},
    "MeterValues": {},
    "SecurityEventNotification": {},
    "SignedFirmwareStatusNotification": {},
    "StatusNotification": {},
}


def general_answer(
    call: Call, served: ServedClock, now_s: float, *, boot_status: str = "Accepted"
) -> str:
    if call.action == "BootNotification":
        time = stamp(served.serve_s(now_s))
        interval_s = _HEARTBEAT_S if boot_status == "Accepted" else _BOOT_AGAIN_S
        told = {"status": boot_status, "currentTime": time, "interval": interval_s}
        return result_frame(call, told)
    if call.action == "Heartbeat":
        return result_frame(call, {"currentTime": stamp(served.serve_s(now_s))})
    if call.action in _PLAIN:
        return result_frame(call, _PLAIN[call.action])
    if call.action:
        return error_frame(call, "NotImplemented", "This central system does not know that action.")
    return error_frame(call, "FormationViolation", "Expected [2, id, action, payload] as JSON.")


def tag_answer(*, is_allowed: bool) -> Json:
    return {"idTagInfo": {"status": "Accepted" if is_allowed else "Invalid"}}
