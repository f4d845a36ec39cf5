"""Builds the services that the site file calls for."""

from collections.abc import Mapping

from edge.api.service import ApiService
from edge.daemon.upkeep import Upkeep
from edge.devices.modbus.poller import Poller
from edge.errors import InputError
from edge.service import Hub, Service


def make_services(hub: Hub, pollers: Mapping[str, Poller]) -> list[Service]:
    """Called once the buses are running, so that these imports do not hold up the first poll."""
    from edge.firmware.service import FirmwareService

    hub.firmware = firmware = FirmwareService(hub, pollers)
    services: list[Service] = [firmware, Upkeep(hub)]
    if hub.site.email or hub.site.webhook:
        from edge.notices.service import NoticeService

        services.append(NoticeService(hub))
    else:
        hub.actions["test_notice"] = _refuse_test_notice
    services.append(ApiService(hub))
    if hub.site.mqtt:
        from edge.mqtt.service import MqttService

        services.append(MqttService(hub, hub.site.mqtt))
    return services


def _refuse_test_notice(_: Mapping[str, object]) -> str:
    raise InputError("expected [email] or [webhook] in the site file, found neither")
