"""Alarms as people see them: how bad each is, which spaces it concerns, and the worst first."""

from collections.abc import Sequence

from edge.control.controller import Controller
from edge.model.alarms import Alarm
from edge.model.clock import iso
from edge.model.json_type import Json
from edge.site.model import Site
from edge.site.notices import CRITICAL, MINOR, WARNING

# The worst first: a line is at risk, then records are, then many cars are, and then a few.
KINDS_BY_SEVERITY = {
    CRITICAL: (
        "wrong_line",
        "imbalance",
        "welded_relay",
        "charger_unlimited",
        "not_saving",
        "database_damaged",
        "charger_removed",
        "bus_down",
        "ocpp_down",
        "thread_failed",
    ),
    WARNING: (
        "meter_untrusted",
        "bus_slow",
        "device_silent",
        "charger_id_shared",
        "points_offline",
        "overdraw",
        "reload_refused",
        "charger_trouble",
        "database_unreadable",
        "backup_failed",
        "backup_restored",
        "notice_failed",
        "date_behind",
        "planner_failed",
        "firmware_failed",
        "firmware_broken",
        "page_down",
        "certificate_trouble",
        "socket_down",
        "broker_down",
    ),
    MINOR: (
        "no_current",
        "energy_in_doubt",
        "prices_run_out",
        "prices_unreadable",
        "broker_refuses",
        "broker_limited",
        "charger_time_ahead",
        "clock_jumped",
        "charger_unknown",
    ),
}
_RANKS = {
    kind: (level, place)
    for level, kinds in enumerate(KINDS_BY_SEVERITY.values())
    for place, kind in enumerate(kinds)
}
_SEVERITIES = tuple(KINDS_BY_SEVERITY)
# A kind that is not listed is the least of the warnings.
_UNLISTED = _SEVERITIES.index(WARNING), len(_RANKS)

# What a kind's subject is. A space, a charger and a bus may have one and the same name.
_OF_A_SPACE = ("wrong_line", "welded_relay", "overdraw", "no_current", "energy_in_doubt")
_OF_A_BUS = ("bus_down", "bus_slow")
_OF_A_DEVICE = (
    "device_silent",
    "points_offline",
    "charger_unlimited",
    "charger_id_shared",
    "charger_trouble",
)


def active_alarms(controller: Controller) -> list[Json]:
    """The worst first. Of one kind, those that concern more spaces come first, then the older."""
    ranked = []
    for key, alarm in controller.alarms.active.items():
        spaces = spaces_now(alarm, controller)
        acknowledged_s = controller.acknowledgements.time_s(key, len(spaces))
        view = describe_alarm(alarm, controller.site, spaces, acknowledged_s)
        ranked.append(
            ((_RANKS.get(alarm.kind, _UNLISTED), -len(spaces), alarm.raised_s, key), view)
        )
    return [view for _, view in sorted(ranked)]


def describe_alarm(
    alarm: Alarm,
    site: Site,
    spaces: Sequence[str] | None = None,
    acknowledged_s: float | None = None,
) -> Json:
    """Without `spaces`, it has all those of its subject."""
    return {
        "kind": alarm.kind,
        "subject": alarm.subject,
        "severity": _SEVERITIES[_RANKS.get(alarm.kind, _UNLISTED)[0]],
        "spaces": list(_spaces_of_subject(alarm, site) if spaces is None else spaces),
        "problem": alarm.problem,
        "remedy": alarm.remedy,
        "raised": iso(alarm.raised_s, site.zone),
        "acknowledged": None if acknowledged_s is None else iso(acknowledged_s, site.zone),
        "cleared": None if alarm.cleared_s is None else iso(alarm.cleared_s, site.zone),
    }


def spaces_now(alarm: Alarm, controller: Controller) -> Sequence[str]:
    spaces = _spaces_of_subject(alarm, controller.site)
    if alarm.kind == "points_offline":
        return [space for space in spaces if not controller.entries[space].is_online]
    return spaces


def _spaces_of_subject(alarm: Alarm, site: Site) -> Sequence[str]:
    kind, subject = alarm.kind, alarm.subject
    if kind in _OF_A_SPACE:
        return [subject]
    if kind in _OF_A_DEVICE:
        return site.spaces_by_device.get(subject, ())
    if kind in _OF_A_BUS:
        return [space for one in site.bus_switches if one.bus == subject for space in one.spaces]
    if kind == "ocpp_down":
        return [space for charger in site.chargers for space in charger.spaces]
    return ()
