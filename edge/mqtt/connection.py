"""One connection to the broker, worked by its caller's thread.

It is thrown away when it breaks, with whatever it still held, so nothing piles up in an outage.
"""

import select
import socket
import ssl
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from math import inf

from paho.mqtt.client import Client, MQTTMessage, MQTTv5, topic_matches_sub
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode
from paho.mqtt.subscribeoptions import SubscribeOptions

from edge.errors import InputError
from edge.mqtt.credentials import read_password, tls_context
from edge.site.mqtt import Mqtt

CONNECT_WITHIN_S = 3.0
ANSWER_WITHIN_S = 30
MOST_IN_FLIGHT = 20
# Beyond the largest payload that we take: room for headers, and to refuse a near miss aloud.
_SPARE_PACKET_BYTES = 65_536
_PUBLISH_HEADER_BYTES = 10
_NO_SUBSCRIBERS = 0x10


class BrokerError(Exception):
    """Why there is no connection, in words for the operator."""


@dataclass(frozen=True)
class Message:
    topic: str
    payload: bytes
    retained: bool


@dataclass(frozen=True)
class Subscription:
    # In full; may hold wildcards.
    topic: str
    # Runs in the MQTT thread. It must itself refuse a payload of more than `most_bytes`.
    handle: Callable[[Message], None]
    # The broker is told to drop what is far larger than any subscription takes.
    most_bytes: int = 0
    # Whether what the broker has retained is delivered again on every connection.
    replays_retained: bool = False
    # Whether the broker's refusing it is worth an alarm.
    is_needed: bool = True


# Told whether the broker took the message and, as far as it says, had a subscriber for it.
OnAnswer = Callable[[bool], None]


class Connection:
    def __init__(self, client_id: str, will_topic: str, subscriptions: Sequence[Subscription]):
        self.is_up = False
        # What the broker would not let us do, by topic.
        self.refusals: dict[str, str] = {}
        self._subscriptions = subscriptions
        self._most_in_flight, self._most_packet_bytes = MOST_IN_FLIGHT, inf
        self._in_flight: dict[int, tuple[float, str, OnAnswer | None]] = {}
        # paho's callbacks only note what happened: it is not safe to call paho from within them.
        self._events: list[Callable[[], None]] = []
        self._client = client = Client(CallbackAPIVersion.VERSION2, client_id, protocol=MQTTv5)
        client.connect_timeout = CONNECT_WITHIN_S
        client.will_set(will_topic, "offline", qos=1, retain=True)
        client.on_connect = lambda *told: self._note(self._connected, *told[3:])
        client.on_disconnect = lambda *told: self._note(self._disconnected, told[3])
        client.on_subscribe = lambda *told: self._note(self._subscribed, told[3])
        client.on_publish = lambda *told: self._note(self._published, *told[2:4])
        client.on_message = lambda *told: self._note(self._received, told[2])

    @property
    def has_room(self) -> bool:
        return self.is_up and len(self._in_flight) < self._most_in_flight

    @property
    def is_idle(self) -> bool:
        return not self._in_flight

    def open(self, settings: Mqtt) -> None:
        """Raises BrokerError. The broker's answer comes during `work`."""
        properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
        most_bytes = max((each.most_bytes for each in self._subscriptions), default=0)
        properties.MaximumPacketSize = most_bytes + _SPARE_PACKET_BYTES
        try:
            if settings.username:
                self._client.username_pw_set(settings.username, read_password(settings))
            if settings.uses_tls:
                self._client.tls_set_context(tls_context(settings))
            self._client.connect(
                settings.host,
                settings.broker_port,
                keepalive=ANSWER_WITHIN_S,
                clean_start=True,
                properties=properties,
            )
        except (InputError, OSError, UnicodeError) as error:
            raise BrokerError(_in_words(error)) from error

    def close(self) -> None:
        """Without a goodbye, the broker publishes the will."""
        if link := self._client.socket():
            link.close()

    def say_goodbye(self) -> None:
        self._client.disconnect()

    def publish(
        self, topic: str, payload: bytes, *, retain: bool, on_answer: OnAnswer | None = None
    ) -> None:
        """Only while it `has_room`."""
        if len(topic.encode()) + len(payload) + _PUBLISH_HEADER_BYTES > self._most_packet_bytes:
            # Sending it would end the connection, again and again.
            self._answered(topic, "Packet too large", on_answer)
        else:
            number = self._client.publish(topic, payload, qos=1, retain=retain).mid
            self._in_flight[number] = time.monotonic(), topic, on_answer

    def work(self, wait_s: float) -> None:
        """Waits for the broker at most that long, and hands on what came. Raises BrokerError."""
        client = self._client
        if link := client.socket():
            if not (isinstance(link, ssl.SSLSocket) and link.pending()):
                poller = select.poll()
                poller.register(link, select.POLLIN | (client.want_write() and select.POLLOUT))
                poller.poll(max(0.0, wait_s) * 1000)
            try:
                client.loop_read()
            except Exception as error:
                # paho raises whatever its parser trips over.
                raise BrokerError(f"it sent what cannot be read as MQTT ({error!r})") from error
            client.loop_write()
            client.loop_misc()
        events, self._events = self._events, []
        for event in events:
            event()
        if client.socket() is None:
            raise self._closed()
        oldest = next(iter(self._in_flight.values()), None)
        if oldest and time.monotonic() - oldest[0] > ANSWER_WITHIN_S:
            raise BrokerError(f"no answer for {ANSWER_WITHIN_S} s")

    def _note(self, handler: Callable[..., None], *arguments: object) -> None:
        self._events.append(partial(handler, *arguments))

    def _connected(self, reason: ReasonCode, properties: Properties | None) -> None:
        if reason == "Unsupported protocol version":
            raise BrokerError("it does not speak MQTT 5")
        if reason.is_failure:
            raise BrokerError(f"it refused the login ({reason})")
        self.is_up = True
        self._most_in_flight = min(MOST_IN_FLIGHT, getattr(properties, "ReceiveMaximum", 65535))
        self._most_packet_bytes = getattr(properties, "MaximumPacketSize", inf)
        if isinstance(link := self._client.socket(), socket.socket):
            with suppress(OSError):
                link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._client.subscribe([(each.topic, _options(each)) for each in self._subscriptions])

    def _disconnected(self, reason: ReasonCode) -> None:
        if reason == "Keep alive timeout":
            raise BrokerError(f"no answer for {ANSWER_WITHIN_S} s")
        if reason.is_failure and reason != "Unspecified error":
            raise BrokerError(f"it closed the connection ({reason})")

    def _closed(self) -> BrokerError:
        if self.is_up:
            return BrokerError("the connection was lost")
        return BrokerError("it hung up before the login; does it want TLS or a client certificate?")

    def _subscribed(self, reasons: list[ReasonCode]) -> None:
        for subscription, reason in zip(self._subscriptions, reasons, strict=False):
            if reason.is_failure and subscription.is_needed:
                self.refusals[subscription.topic] = str(reason)

    def _published(self, number: int, reason: ReasonCode) -> None:
        _, topic, on_answer = self._in_flight.pop(number)
        refusal = str(reason) if reason.is_failure else ""
        self._answered(topic, refusal, on_answer, is_heard=reason.value != _NO_SUBSCRIBERS)

    def _answered(
        self, topic: str, refusal: str, on_answer: OnAnswer | None, *, is_heard: bool = False
    ) -> None:
        if not refusal:
            self.refusals.pop(topic, None)
        elif len(self.refusals) < MOST_IN_FLIGHT:
            self.refusals[topic] = refusal
        if on_answer:
            on_answer(is_heard and not refusal)

    def _received(self, received: MQTTMessage) -> None:
        try:
            topic = received.topic
        except UnicodeError as error:
            raise BrokerError("it sent a topic that is not UTF-8") from error
        message = Message(topic, bytes(received.payload), bool(received.retain))
        for subscription in self._subscriptions:
            if topic_matches_sub(subscription.topic, message.topic):
                subscription.handle(message)


def _options(subscription: Subscription) -> SubscribeOptions:
    return SubscribeOptions(
        # QoS 1 keeps a long replay whole, and in a clean session does nothing else for us. It
        # has a price: mosquitto 2.0 sends no more at QoS 1 once it has dropped 20 as too large.
        qos=1 if subscription.replays_retained else 0,
        noLocal=True,
        # Brokers otherwise take the retain flag off a message that they pass on at once.
        retainAsPublished=True,
        retainHandling=SubscribeOptions.RETAIN_SEND_ON_SUBSCRIBE
        if subscription.replays_retained
        else SubscribeOptions.RETAIN_DO_NOT_SEND,
    )


def _in_words(error: Exception) -> str:
    match error:
        case ssl.SSLCertVerificationError():
            return f"its certificate is not trusted ({error.verify_message.rstrip('.')})"
        case ssl.SSLError():
            return f"TLS failed ({error.reason or error.strerror}); is that its port for TLS?"
        case TimeoutError():
            return f"no answer for {CONNECT_WITHIN_S:g} s"
        case OSError() if error.strerror:
            return error.strerror
    return str(error)
