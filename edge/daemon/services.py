"""What runs beside the control loop. None of it may delay a poll or stop charging."""

from collections.abc import Mapping
from typing import Protocol

from edge.api.service import ApiService
from edge.bus.poller import Poller
from edge.daemon.hub import Hub


class Service(Protocol):
    def start(self) -> None:
        """Returns at once. Trouble becomes an alarm, not an exception."""

    def stop(self) -> None:
        """Returns within a few seconds."""


def make_services(hub: Hub, pollers: Mapping[str, Poller]) -> list[Service]:
    """Called once the buses are running, so that these imports do not hold up the first poll."""
    from edge.firmware.service import FirmwareService

    hub.firmware = FirmwareService(hub, pollers)
    services: list[Service] = [hub.firmware, ApiService(hub)]
    if hub.site.mqtt:
        from edge.mqtt.service import MqttService

        services.append(MqttService(hub, hub.site.mqtt))
    return services
