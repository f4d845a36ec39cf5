"""paho's client, taught the one answer of mosquitto's that it takes for a broken packet."""

from typing import Literal

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode, MQTTProtocolVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.reasoncodes import ReasonCode

_UNSPECIFIED_ERROR = 0x80


class PahoClient(Client):
    """Over its `message_size_limit`, mosquitto says "Packet too large" in a PUBACK.

    The standard has no such code there, so paho would hang up, and the will would be published.
    """

    TOO_LARGE = ReasonCode(PacketTypes.DISCONNECT, "Packet too large")

    def __init__(self, client_id: str, *, is_mqtt_5: bool) -> None:
        super().__init__(
            CallbackAPIVersion.VERSION2,
            client_id,
            protocol=MQTTProtocolVersion.MQTTv5 if is_mqtt_5 else MQTTProtocolVersion.MQTTv311,
            # It would otherwise dial again by itself, for MQTT 3.1.
            reconnect_on_failure=False,
        )
        self._too_large: set[int] = set()

    def true_reason(self, number: int, reason: ReasonCode | None) -> ReasonCode | None:
        """For the reason that paho has given for the message of this number."""
        if number not in self._too_large:
            return reason
        self._too_large.remove(number)
        return self.TOO_LARGE

    def _handle_pubackcomp(self, cmd: Literal["PUBACK", "PUBCOMP"]) -> MQTTErrorCode:
        packet = self._in_packet["packet"]
        if len(packet) > 2 and packet[2] == self.TOO_LARGE.value:
            self._too_large.add(int.from_bytes(packet[:2]))
            packet[2] = _UNSPECIFIED_ERROR
        return super()._handle_pubackcomp(cmd)
