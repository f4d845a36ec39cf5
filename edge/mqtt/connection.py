"""One connection to the broker, worked by its caller's thread.

It is thrown away when it breaks, with whatever it still held, so nothing piles up in an outage.
"""

import select
import socket
import ssl
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from enum import Enum, auto
from functools import partial
from math import inf
from typing import NamedTuple

from paho.mqtt.client import MQTTMessage, topic_matches_sub
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode
from paho.mqtt.subscribeoptions import SubscribeOptions

from edge.errors import InputError
from edge.mqtt.credentials import read_password, tls_context
from edge.mqtt.messages import Message, Subscription
from edge.mqtt.paho_client import PahoClient
from edge.mqtt.retain_check import RetainCheck
from edge.mqtt.size_limit import SizeLimit
from edge.mqtt.terms import BrokerError, HungUpError, SilentError, Terms, TermsError
from edge.site.mqtt import Mqtt

CONNECT_WITHIN_S = 3.0
LOGIN_WITHIN_S, ANSWER_WITHIN_S = 15, 30
MOST_IN_FLIGHT = 20
# Beyond the largest payload that we take: room for headers, and to refuse a near miss aloud.
_SPARE_PACKET_BYTES = 65_536
_PUBLISH_HEADER_BYTES = 10
_NO_SUBSCRIBERS = 0x10
_LOGIN_REFUSALS = ("Bad user name or password", "Not authorized", "Banned")


class Answer(Enum):
    # And, as far as the broker says, it had a subscriber for it.
    TAKEN = auto()
    UNHEARD = auto()
    REFUSED = auto()
    TOO_LARGE = auto()


OnAnswer = Callable[[Answer], None]


class _Request(NamedTuple):
    sent_s: float
    # Told the broker's reason code, if it gives one.
    on_reply: Callable[[ReasonCode | None], None]


class Connection:
    def __init__(
        self,
        client_id: str,
        will_topic: str,
        subscriptions: Sequence[Subscription],
        terms: Terms,
        size_limit: SizeLimit,
    ) -> None:
        self.is_up, self.terms = False, terms
        # What the broker would not let us do, by topic.
        self.refusals: dict[str, str] = {}
        self._will_topic, self._subscriptions, self._size_limit = (
            will_topic,
            subscriptions,
            size_limit,
        )
        self._most_in_flight, self._most_packet_bytes = MOST_IN_FLIGHT, inf
        self._in_flight: dict[int, _Request] = {}
        # The size of a message in flight that is larger than any that the broker has borne.
        self._trial_bytes = 0
        self._opened_s = inf
        most_bytes = max((each.most_bytes for each in subscriptions), default=0)
        self._most_received_bytes = most_bytes + _SPARE_PACKET_BYTES
        self._checks = {
            each: RetainCheck(each.handle, partial(self._replay, each), self._most_received_bytes)
            for each in subscriptions
            if each.must_know_retained and not terms.is_mqtt_5
        }
        # paho's callbacks only note what happened: it is not safe to call paho from within them.
        self._events: list[Callable[[], None]] = []
        self._client = client = PahoClient(client_id, is_mqtt_5=terms.is_mqtt_5)
        client.connect_timeout = CONNECT_WITHIN_S
        client.will_set(will_topic, "offline", qos=terms.qos, retain=terms.retains)
        client.on_connect = lambda *told: self._note(self._connected, *told[3:])
        client.on_disconnect = lambda *told: self._note(self._disconnected, told[3])
        client.on_subscribe = lambda *told: self._note(self._subscribed, told[3])
        client.on_publish = lambda *told: self._note(self._replied, *told[2:4])
        client.on_unsubscribe = lambda *told: self._note(self._replied, told[2], None)
        client.on_message = lambda *told: self._note(self._received, told[2])

    @property
    def has_room(self) -> bool:
        return self.is_up and not self._trial_bytes and len(self._in_flight) < self._most_in_flight

    @property
    def is_idle(self) -> bool:
        return not self._in_flight

    def open(self, settings: Mqtt) -> None:
        """Raises BrokerError. The broker's answer comes during `work`."""
        properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
        properties.MaximumPacketSize = self._most_received_bytes
        try:
            if settings.username:
                self._client.username_pw_set(settings.username, read_password(settings))
            if settings.uses_tls:
                self._client.tls_set_context(tls_context(settings))
            address = settings.host, settings.broker_port
            if self.terms.is_mqtt_5:
                self._client.connect(
                    *address, ANSWER_WITHIN_S, clean_start=True, properties=properties
                )
            else:
                self._client.connect(*address, ANSWER_WITHIN_S)
        except (InputError, OSError, UnicodeError) as error:
            raise BrokerError(_in_words(error)) from error
        self._opened_s = time.monotonic()

    def subscribe(self) -> None:
        """Once it `is_up`."""
        options = [(each.topic, _options(each, self.terms)) for each in self._subscriptions]
        if self.terms.is_mqtt_5:
            self._client.subscribe(options)
        else:
            self._client.subscribe([(topic, each.QoS) for topic, each in options])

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
        size_bytes = len(topic.encode()) + len(payload) + _PUBLISH_HEADER_BYTES
        answered = partial(self._answered, topic, size_bytes, on_answer)
        if size_bytes > min(self._most_packet_bytes, self._size_limit.most_bytes):
            # Sending it would end the connection, again and again.
            answered(PahoClient.TOO_LARGE)
            return
        if self._size_limit.is_untried(size_bytes):
            self._trial_bytes = size_bytes
        terms = self.terms
        number = self._client.publish(topic, payload, terms.qos, retain and terms.retains).mid
        on_reply = partial(self._published, size_bytes, answered)
        if terms.qos:
            self._in_flight[number] = _Request(time.monotonic(), on_reply)
        else:
            self._after_all_sent(on_reply)

    def _after_all_sent(self, on_reply: Callable[[ReasonCode | None], None]) -> None:
        """A broker works in order, and answers even the end of a subscription that never was."""
        _, number = self._client.unsubscribe(self._will_topic)
        if number is not None:
            self._in_flight[number] = _Request(time.monotonic(), on_reply)

    def _replay(self, subscription: Subscription, then: Callable[[], None]) -> None:
        self._client.subscribe(subscription.topic)
        self._after_all_sent(lambda _: then())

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
                raise HungUpError(f"it sent what cannot be read as MQTT ({error!r})") from error
            client.loop_write()
            client.loop_misc()
        events, self._events = self._events, []
        for event in events:
            event()
        if client.socket() is None:
            raise self._closed()
        if not self.is_up and time.monotonic() - self._opened_s > LOGIN_WITHIN_S:
            raise SilentError(f"no answer to the login for {LOGIN_WITHIN_S} s")
        oldest = next(iter(self._in_flight.values()), None)
        if oldest and time.monotonic() - oldest.sent_s > ANSWER_WITHIN_S:
            raise BrokerError(f"no answer for {ANSWER_WITHIN_S} s")

    def _note(self, handler: Callable[..., None], *arguments: object) -> None:
        self._events.append(partial(handler, *arguments))

    def _connected(self, reason: ReasonCode, properties: Properties | None) -> None:
        if reason.is_failure:
            if lesser := self.terms.without(str(reason)):
                raise TermsError(f"it refused the connection ({reason})", lesser)
            refused = "login" if str(reason) in _LOGIN_REFUSALS else "connection"
            raise BrokerError(f"it refused the {refused} ({reason})")
        self.is_up = True
        self.terms = replace(
            self.terms,
            qos=min(self.terms.qos, getattr(properties, "MaximumQoS", 1)),
            retains=self.terms.retains and bool(getattr(properties, "RetainAvailable", True)),
        )
        self._most_in_flight = min(MOST_IN_FLIGHT, getattr(properties, "ReceiveMaximum", 65535))
        self._most_packet_bytes = getattr(properties, "MaximumPacketSize", inf)
        if isinstance(link := self._client.socket(), socket.socket):
            with suppress(OSError):
                link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def _disconnected(self, reason: ReasonCode) -> None:
        if reason == "Keep alive timeout":
            raise BrokerError(f"no answer for {ANSWER_WITHIN_S} s")
        if reason == "Packet too large":
            self._size_limit.note_hang_up(self._trial_bytes)
        if reason.is_failure and reason != "Unspecified error":
            raise BrokerError(f"it closed the connection ({reason})")

    def _closed(self) -> BrokerError:
        if self.is_up:
            self._size_limit.note_hang_up(self._trial_bytes)
            return BrokerError("the connection was lost")
        return HungUpError("it hung up before the login; does it want TLS or a client certificate?")

    def _subscribed(self, reasons: list[ReasonCode]) -> None:
        for subscription, reason in zip(self._subscriptions, reasons, strict=False):
            if reason.is_failure and subscription.is_needed:
                self.refusals[subscription.topic] = str(reason)

    def _replied(self, number: int, reason: ReasonCode | None) -> None:
        # paho also tells of each message at QoS 0, as soon as it is written.
        if request := self._in_flight.pop(number, None):
            request.on_reply(self._client.true_reason(number, reason))

    def _published(
        self,
        size_bytes: int,
        answered: Callable[[ReasonCode | None], None],
        reason: ReasonCode | None,
    ) -> None:
        self._size_limit.note_borne(size_bytes)
        if size_bytes == self._trial_bytes:
            self._trial_bytes = 0
        answered(reason)

    def _answered(
        self, topic: str, size_bytes: int, on_answer: OnAnswer | None, reason: ReasonCode | None
    ) -> None:
        if reason is None or not reason.is_failure:
            self.refusals.pop(topic, None)
            is_unheard = reason is not None and reason.value == _NO_SUBSCRIBERS
            answer = Answer.UNHEARD if is_unheard else Answer.TAKEN
        else:
            answer = Answer.TOO_LARGE if reason is PahoClient.TOO_LARGE else Answer.REFUSED
            size = f": {size_bytes} bytes" if answer is Answer.TOO_LARGE else ""
            if len(self.refusals) < MOST_IN_FLIGHT:
                self.refusals[topic] = f"{reason}{size}"
        if on_answer:
            on_answer(answer)

    def _received(self, received: MQTTMessage) -> None:
        try:
            topic = received.topic
        except UnicodeError as error:
            raise BrokerError("it sent a topic that is not UTF-8") from error
        message = Message(topic, bytes(received.payload), bool(received.retain))
        for subscription in self._subscriptions:
            if topic_matches_sub(subscription.topic, message.topic):
                check = self._checks.get(subscription)
                (check.take if check else subscription.handle)(message)


def _options(subscription: Subscription, terms: Terms) -> SubscribeOptions:
    return SubscribeOptions(
        # QoS 1 keeps a long replay whole, and in a clean session does nothing else for us. It
        # has a price: mosquitto 2.0 sends no more at QoS 1 once it has dropped 20 as too large.
        qos=terms.qos if subscription.replays_retained else 0,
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
