"""A thread for each channel, so that neither a poll nor the other channel waits for a server."""

import logging
import threading
import time
from collections import deque
from collections.abc import Callable, Mapping
from concurrent.futures import Future, wait
from contextlib import suppress
from functools import partial
from math import inf
from queue import Empty, Full, Queue
from typing import NamedTuple

from edge.errors import InputError, WorkError
from edge.model.alarms import AlarmKind
from edge.model.clock import iso
from edge.model.records import StoredValue
from edge.notices import channel
from edge.notices.channel import Channel, PartlySentError, SendError
from edge.notices.incidents import Incidents, Notice
from edge.notices.wording import title
from edge.rate_limit import RateLimit
from edge.service import Hub
from edge.site.notices import SEVERITIES
from edge.threads import WatchedThread
from edge.typed.spelling import found

_log = logging.getLogger("chargepark")

LOOK_EVERY_S = 2.0
# Longer than a name's look-up and a try at each of its addresses take together.
_STUCK_AFTER_S = 600.0
_STOP_WITHIN_S = 1.0
# Greylisting mostly ends after five minutes.
_PUT_OFF_S, _MOST_TRIES, _MOST_PUT_OFF = 330.0, 7, 10
_TOLD_KEY = "notices/"
_NOTICE_FAILED = AlarmKind(
    "notice_failed",
    "Alarms cannot be sent by {subject}: {detail}.",
    "Check the network and that table of the site file. They are tried again by themselves, and "
    "`chargepark alarms --send-test` tries at once.",
)


class NoticeService:
    def __init__(self, hub: Hub) -> None:
        self._senders = [_Sender(hub, each) for each in _channels(hub)]
        self.threads = [sender.thread for sender in self._senders]
        self._tests = RateLimit(burst=5, every_s=60)
        hub.actions["test_notice"] = self._test
        hub.view_sections["notices"] = lambda: {s.name: s.describe() for s in self._senders}

    def start(self) -> None:
        for sender in self._senders:
            sender.thread.start()

    def stop(self) -> None:
        for sender in self._senders:
            sender.ask_to_stop()
        for sender in self._senders:
            sender.thread.join(_STOP_WITHIN_S)

    def _test(self, order: Mapping[str, object]) -> str:
        if odd := [key for key in order if key != "action"]:
            raise InputError(f"test_notice takes nothing, not {found(odd[0])}")
        self._tests.spend()
        tests = {sender.name: sender.ask_for_test() for sender in self._senders}
        wait(tests.values(), channel.SEND_WITHIN_S + 1)
        troubles = {name: t.result() if t.done() else "it is busy" for name, t in tests.items()}
        outcome = "; ".join(
            f"the test was not sent by {name}: {trouble}"
            if trouble
            else f"a test was sent by {name}"
            for name, trouble in troubles.items()
        )
        if any(troubles.values()):
            raise WorkError(outcome)
        return outcome


def _channels(hub: Hub) -> list[Channel]:
    """Each costs memory, so only a site that uses one loads it."""
    site, channels = hub.site, list[Channel]()
    if site.email:
        from edge.notices.mail import MailChannel

        channels.append(MailChannel(site.email, site))
    if site.webhook:
        from edge.notices.webhook import WebhookChannel

        channels.append(WebhookChannel(site.webhook, site, hub.clock))
    return channels


class _Message(NamedTuple):
    send: Callable[[], None]
    title: str
    tries: int = 0


class _Sender:
    def __init__(self, hub: Hub, own: Channel) -> None:
        self._hub, self._channel, self.name = hub, own, own.name
        self._severities = SEVERITIES[: SEVERITIES.index(own.least_severity) + 1]
        self._key = _TOLD_KEY + own.name
        self._incidents = Incidents(hub.stored_at_start.get(self._key, ()), time.monotonic())
        self._sent: str | None = None
        self._trouble = ""
        # What some recipients have yet to get, and when it is tried again.
        self._put_off: deque[tuple[float, _Message]] = deque(maxlen=_MOST_PUT_OFF)
        # Each test that is asked for gets its trouble. None only wakes the thread.
        self._tests: Queue[Future[str] | None] = Queue(1)
        self._stopping = threading.Event()
        self.thread = WatchedThread(own.name, self._run, stuck_after_s=_STUCK_AFTER_S, grace_s=inf)

    def describe(self) -> object:
        return {"host": self._channel.host, "sent": self._sent, "trouble": self._trouble or None}

    def ask_to_stop(self) -> None:
        self._stopping.set()
        with suppress(Full):
            self._tests.put_nowait(None)

    def ask_for_test(self) -> Future[str]:
        test: Future[str] = Future()
        try:
            self._tests.put_nowait(test)
        except Full:
            test.set_result("another test is waiting")
        return test

    def _run(self) -> None:
        while not self._stopping.is_set():
            self.thread.beat()
            if self._put_off and time.monotonic() >= self._put_off[0][0]:
                self._try(self._put_off.popleft()[1])
            self._look()
            with suppress(Empty):
                if test := self._tests.get(timeout=LOOK_EVERY_S):
                    self._send(Notice(active=len(self._hub.alarms()), is_test=True))
                    test.set_result(self._trouble)

    def _look(self) -> None:
        incidents, alarms = self._incidents, self._hub.alarms()
        own = _NOTICE_FAILED.name, self.name
        wanted = [
            alarm
            for alarm in alarms
            if alarm["severity"] in self._severities and (alarm["kind"], alarm["subject"]) != own
        ]
        incidents.follow(wanted, time.monotonic())
        if (notice := incidents.due(time.monotonic())) is None:
            return
        if self._send(notice._replace(active=len(alarms))):
            incidents.note_sent(notice, time.monotonic())
            self._hub.store.put([StoredValue(self._key, incidents.told or None)])
        else:
            incidents.note_failure(time.monotonic())

    def _send(self, notice: Notice) -> bool:
        send = partial(self._channel.send, notice)
        return self._try(_Message(send, title(notice, self._hub.site.name)))

    def _try(self, message: _Message) -> bool:
        """Whether anybody has got it."""
        hub, trouble, is_sent, send_rest = self._hub, "", True, None
        try:
            message.send()
        except PartlySentError as error:
            trouble, send_rest = f"{self._channel.host}: {error}", error.send_rest
        except SendError as error:
            trouble, is_sent = f"{self._channel.host}: {error}", False
            # What nobody has got is still news, and goes into the next notice.
            send_rest = message.send if message.tries else None
        if send_rest and (tries := message.tries + 1) < _MOST_TRIES:
            rest = _Message(send_rest, message.title, tries)
            self._put_off.append((time.monotonic() + _PUT_OFF_S, rest))
        if is_sent:
            self._sent = iso(hub.clock.now().site_s, hub.site.zone)
            _log.info("Sent by %s: %s", self.name, message.title)
        self._trouble = trouble
        # After a reload, nothing would ever clear it.
        if not self._stopping.is_set():
            hub.set_alarm(_NOTICE_FAILED, self.name, on=bool(trouble), detail=trouble)
        return is_sent
