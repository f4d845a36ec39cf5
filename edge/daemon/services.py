"""Builds the services that the site file calls for."""

from collections.abc import Mapping

from edge.api.service import ApiService
from edge.devices.modbus.poller import Poller
from edge.service import Hub, Service


def make_services(hub: Hub, pollers: Mapping[str, Poller]) -> list[Service]:
    """Called once the buses are running, so that these imports do not hold up the first poll."""
    from edge.firmware.service import FirmwareService

    hub.firmware = firmware = FirmwareService(hub, pollers)
    services: list[Service] = [firmware, ApiService(hub)]
    if hub.site.mqtt:
        from edge.mqtt.service import MqttService

        services.append(MqttService(hub, hub.site.mqtt))
    return services
