"""The daemon's MQTT thread. No other thread touches the broker, so no other can wait for it."""

import logging
import threading
import time
from contextlib import ExitStack, closing, suppress
from math import inf

from edge.model.alarms import AlarmKind
from edge.mqtt.commands import Commands
from edge.mqtt.connection import CONNECT_WITHIN_S, Connection
from edge.mqtt.discovery import announcements, discovery_root
from edge.mqtt.energy import EnergyTotal
from edge.mqtt.messages import Message, Subscription
from edge.mqtt.outbox import Outbox
from edge.mqtt.retained import Retained
from edge.mqtt.size_limit import SizeLimit
from edge.mqtt.state import PASSING_TOPICS, TopicState, states
from edge.mqtt.terms import BrokerError, Negotiation
from edge.mqtt.topics import client_id_of, root_of
from edge.service import Hub
from edge.site.mqtt import Mqtt
from edge.text import shown
from edge.threads import WatchedThread

_log = logging.getLogger("chargepark")

# A round looks for news, and is most of this thread's work. A very large site gets fewer.
ROUND_S, _SPACES_A_ROUND = 2.0, 2000
# The share of that time after which the first round comes, and one after a command.
_SOON = 0.25
FIRST_RETRY_S, LONGEST_RETRY_S = 0.5, 10.0
# A broker's restart is no alarm, and a connection that is dropped at once is no recovery.
ALARM_AFTER_S, STEADY_AFTER_S = 15.0, 3.0
# On a broker that retains nothing, a new subscriber waits this long at most.
REPEAT_EVERY_S = 60.0
_NOTICE_STOP_S = 0.25
_GOODBYE_WITHIN_S = 1.0
# Longer than a name's look-up and a TLS handshake can take together.
_STUCK_AFTER_S = 120.0

_BROKER_DOWN = AlarmKind(
    "broker_down",
    "No connection to the MQTT broker {subject}: {detail}. Charging goes on, and stays are kept.",
    "Check the broker, the network and [mqtt] in the site file, and that no other site on this "
    "broker has the same name.",
)
_BROKER_REFUSES = AlarmKind(
    "broker_refuses",
    "The MQTT broker {subject} refuses {detail}.",
    "Allow that topic in the broker's ACL or raise its size limit, then reload chargepark.",
)
_BROKER_LIMITED = AlarmKind(
    "broker_limited",
    "The MQTT broker {subject} {detail}. The site stays online.",
    "Allow QoS 1 and retained messages (in mosquitto: max_qos and retain_available), then reload "
    "chargepark.",
)


class MqttService:
    def __init__(self, hub: Hub, settings: Mqtt) -> None:
        self._hub, self._settings = hub, settings
        self._root = root = root_of(hub.site)
        self._discovery_root = discovery_root(hub.site, settings)
        self._broker = f"{settings.host}:{settings.broker_port}"
        self._round_s = ROUND_S * max(1.0, len(hub.site.points) / _SPACES_A_ROUND)
        self._commands = Commands(hub, are_on=settings.commands)
        self._energy, self._outbox, self._retained = EnergyTotal(hub), Outbox(hub), Retained()
        self._subscriptions = [
            self._commands.subscription,
            Subscription(f"{settings.discovery_prefix}/status", self._greet, is_needed=False),
            *(
                Subscription(topic, self._review, replays_retained=True, is_needed=False)
                for topic in (
                    f"{root}/energy",
                    f"{self._discovery_root}/+/config",
                    *(f"{root}/{topic}" for topic in PASSING_TOPICS),
                )
            ),
        ]
        self._trouble, self._trouble_since_s, self._retry_s = "", inf, FIRST_RETRY_S
        self._refusal, self._repeat_s = "", inf
        self._negotiation, self._size_limit = Negotiation(), SizeLimit()
        self._availability = f"{root}/availability"
        self._stopping = threading.Event()
        self._thread = WatchedThread("mqtt", self._run, stuck_after_s=_STUCK_AFTER_S)
        self.threads = (self._thread,)

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        self._thread.join(2 * CONNECT_WITHIN_S + _GOODBYE_WITHIN_S)

    def _run(self) -> None:
        while not self._stopping.is_set():
            self._thread.beat()
            try:
                self._connect_and_serve()
            except BrokerError as error:
                self._report(str(error))
            self._stopping.wait(self._retry_s)
            self._retry_s = min(2 * self._retry_s, LONGEST_RETRY_S)

    def _connect_and_serve(self) -> None:
        # Also during an outage, so that no stay is deleted before it is counted.
        self._energy.update()
        connection = self._log_in()
        if connection is None:
            return
        with closing(connection):
            self._outbox.start_over()
            try:
                self._serve(connection)
                self._leave(connection)
            finally:
                self._outbox.save()

    def _log_in(self) -> Connection | None:
        """On the best terms that the broker takes. None if it is time to stop."""
        negotiation, client_id = self._negotiation, client_id_of(self._hub.site)
        negotiation.start_over()
        while not self._stopping.is_set():
            connection = Connection(
                client_id,
                self._availability,
                self._subscriptions,
                negotiation.terms,
                self._size_limit,
            )
            with ExitStack() as stack:
                stack.callback(connection.close)
                try:
                    self._thread.beat()
                    connection.open(self._settings)
                    while not (connection.is_up or self._stopping.is_set()):
                        self._work(connection, _NOTICE_STOP_S)
                except BrokerError as error:
                    negotiation.give_way(error)
                    continue
                if connection.is_up and negotiation.settle():
                    stack.pop_all()
                    return connection
                connection.say_goodbye()
        return None

    def _serve(self, connection: Connection) -> None:
        limits = connection.terms.limits_in_words()
        self._hub.set_alarm(_BROKER_LIMITED, self._broker, on=bool(limits), detail=limits)
        connection.subscribe()
        up_s = time.monotonic()
        self._retained = Retained()
        # Before anything is received, so that what is still in use is not taken for stale.
        self._offer_state(up_s)
        self._retained.update(
            self._discovery_root, announcements(self._hub.site, self._settings), up_s
        )
        self._say_online(connection, up_s)
        # By its answer, the broker has begun to send what it had retained for our subscriptions.
        while not (connection.is_idle or self._stopping.is_set()):
            self._work(connection, _NOTICE_STOP_S)
        round_s = time.monotonic() + _SOON * self._round_s
        while not self._stopping.is_set():
            if (now_s := time.monotonic()) >= round_s:
                self._round(connection, now_s, is_steady=now_s - up_s >= STEADY_AFTER_S)
                round_s = time.monotonic() + self._round_s
            if self._commands.has_replies:
                round_s = min(round_s, now_s + _SOON * self._round_s)
            for sender in (self._commands, self._outbox, self._retained):
                sender.send(connection)
            self._work(connection, min(_NOTICE_STOP_S, round_s - time.monotonic()))

    def _say_online(self, connection: Connection, now_s: float) -> None:
        connection.publish(self._availability, b"online", retain=True)
        self._repeat_s = inf if connection.terms.retains else now_s + REPEAT_EVERY_S

    def _work(self, connection: Connection, wait_s: float) -> None:
        self._thread.beat()
        connection.work(wait_s)

    def _round(self, connection: Connection, now_s: float, *, is_steady: bool) -> None:
        self._offer_state(now_s)
        self._energy.update()
        if energy := self._energy.value:
            self._retained.update(self._root, [TopicState("energy", energy, energy)], now_s)
        self._outbox.fill(now_s)
        if now_s >= self._repeat_s and connection.has_room:
            self._repeat_s = inf
            self._retained.repeat()
            if not connection.terms.retains:
                self._say_online(connection, now_s)
        if is_steady and self._trouble:
            _log.info("Connected to the MQTT broker %s", self._broker)
            self._trouble, self._trouble_since_s, self._retry_s = "", inf, FIRST_RETRY_S
            self._hub.set_alarm(_BROKER_DOWN, self._broker, on=False)
        refusal = next((f"{shown(t)} ({why})" for t, why in connection.refusals.items()), "")
        if refusal != self._refusal:
            self._refusal = refusal
            self._hub.set_alarm(_BROKER_REFUSES, self._broker, on=bool(refusal), detail=refusal)

    def _offer_state(self, now_s: float) -> None:
        hub = self._hub
        self._retained.update(self._root, states(hub.view(), hub.site, hub.view_sections), now_s)

    def _leave(self, connection: Connection) -> None:
        """If the broker does not answer in time, the will says the same."""
        end_s = time.monotonic() + _GOODBYE_WITHIN_S
        has_told = False
        with suppress(BrokerError):
            while (left_s := end_s - time.monotonic()) > 0:
                self._commands.send(connection)
                if connection.is_idle:
                    if has_told:
                        connection.say_goodbye()
                        return
                    connection.publish(self._availability, b"offline", retain=True)
                    has_told = True
                connection.work(left_s)

    def _review(self, message: Message) -> None:
        """Of what an earlier run left on the broker."""
        if not (message.retained and message.payload):
            return
        if message.topic == f"{self._root}/energy":
            self._energy.take_note(message.payload)
        else:
            self._retained.clear_if_unknown(message.topic)

    def _greet(self, message: Message) -> None:
        """Home Assistant has started, and asks to be told everything again."""
        if self._settings.discovery and message.payload == b"online":
            self._repeat_s = -inf

    def _report(self, trouble: str) -> None:
        if self._stopping.is_set():
            return
        now_s = time.monotonic()
        if trouble != self._trouble:
            _log.warning("MQTT broker %s: %s", self._broker, trouble)
        self._trouble, self._trouble_since_s = trouble, min(now_s, self._trouble_since_s)
        if now_s - self._trouble_since_s >= ALARM_AFTER_S:
            self._hub.set_alarm(_BROKER_DOWN, self._broker, on=True, detail=trouble)
