"""Tells systemd how the daemon is. Without systemd it does nothing."""

import logging
import os
import time
from collections.abc import Callable
from contextlib import suppress

from edge.control.alarm_view import active_alarms
from edge.control.controller import Controller
from edge.daemon.daemon import Daemon
from edge.model.stay import Phase
from edge.stays.phases import ON

_log = logging.getLogger("chargepark")


class Notifier:
    def __init__(self) -> None:
        self._notify = _systemd_notify()
        self._is_ready = False
        self._status = ""

    def tick(self, daemon: Daemon) -> None:
        if self._notify is None:
            return
        with daemon.hub.controller() as (controller, _):
            has_cycled = all(device.ledger.tried for device in controller.devices.values())
            status = _status_of(controller)
        # A controller that is stuck would have kept us from getting this far.
        lines = ["WATCHDOG=1"] if not daemon.needs_restart else []
        if has_cycled and not self._is_ready:
            self._is_ready = True
            lines.append("READY=1")
        if status != self._status:
            self._status = status
            lines.append(f"STATUS={status}")
        self._send(*lines)

    def reloading(self) -> None:
        self._is_ready = False
        self._send("RELOADING=1", f"MONOTONIC_USEC={time.monotonic_ns() // 1000}")

    def stopping(self) -> None:
        self._send("STOPPING=1")

    def _send(self, *lines: str) -> None:
        if self._notify and lines:
            # If systemd does not hear us, it restarts us, which is the right remedy.
            with suppress(OSError):
                self._notify("\n".join(lines))


def _systemd_notify() -> Callable[[str], object] | None:
    if "NOTIFY_SOCKET" not in os.environ:
        return None
    try:
        from systemd.daemon import notify
    except ImportError:
        _log.error(
            "systemd cannot be told that we run. Install the extra `systemd`: systemd-python."
        )
        return None
    send: Callable[[str], object] = notify
    return send


def _status_of(controller: Controller) -> str:
    phases = [stay.phase for _, stay in controller.stays()]
    devices, alarms = controller.devices.values(), active_alarms(controller)
    status = (
        f"{sum(phase in ON for phase in phases)} charging, {phases.count(Phase.WAITING)} waiting; "
        f"{sum(device.ledger.heard for device in devices)} of {len(devices)} devices answer"
    )
    if alarms:
        more = f" (and {len(alarms) - 1} more)" if len(alarms) > 1 else ""
        status += f". Alarm: {alarms[0]['problem']}{more}"
    # A line break would begin another message to systemd.
    return " ".join(status.encode(errors="replace").decode().replace("\0", " ").split())[:500]
