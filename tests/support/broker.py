"""A real mosquitto on loopback, and a client that watches it."""

import json
import shutil
import signal
import socket
import subprocess
import time
import uuid

from paho.mqtt.client import Client, MQTTv5
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.subscribeoptions import SubscribeOptions

MOSQUITTO = shutil.which("mosquitto") or shutil.which("mosquitto", path="/usr/sbin")
PATIENCE_S = 40.0


def wait_for(condition):
    """The condition's first true value."""
    deadline_s = time.monotonic() + PATIENCE_S
    while not (value := condition()):
        assert time.monotonic() < deadline_s, f"still waiting after {PATIENCE_S:g} s"
        time.sleep(0.02)
    return value


class Broker:
    """Forgets everything when it stops."""

    def __init__(self, folder, settings="allow_anonymous true"):
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port = probe.getsockname()[1]
        self._config = folder / f"mosquitto-{self.port}.conf"
        # Started by root, it would otherwise become a user who cannot read the test's files.
        self._config.write_text(f"user root\nlistener {self.port} 127.0.0.1\n{settings}\n")
        self._process = None
        self._watchers = []

    def start(self):
        self._process = subprocess.Popen([MOSQUITTO, "-c", self._config], stderr=subprocess.DEVNULL)
        wait_for(self._is_listening)
        return self

    def stop(self):
        if self._process:
            self._process.kill()
            self._process.wait()
        while self._watchers:
            self._watchers.pop().close()

    def freeze(self):
        self._process.send_signal(signal.SIGSTOP)

    def thaw(self):
        self._process.send_signal(signal.SIGCONT)

    def watch(self, topic="#", **login):
        self._watchers.append(Watcher(self.port, topic, **login))
        return self._watchers[-1]

    def retained(self):
        """Every retained topic, with its payload."""
        marker = f"marker/{uuid.uuid4()}"
        watcher = self.watch()
        watcher.publish(marker, "x")
        wait_for(lambda: watcher.raw(marker))
        return {m.topic: m.payload for m in list(watcher.messages) if m.retain and m.payload}

    def _is_listening(self):
        assert self._process.poll() is None, "mosquitto did not start"
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0


class Watcher:
    def __init__(self, port, topic, username=None, password=None, tls=None, qos=1):
        self._qos = qos
        self.messages, self._answers = [], {}
        self._client = client = Client(CallbackAPIVersion.VERSION2, protocol=MQTTv5)
        client.on_message = lambda _, __, message: self.messages.append(message)
        client.on_publish = client.on_subscribe = self._note_answer
        client.username_pw_set(username, password)
        if tls:
            client.tls_set_context(tls)
        client.connect("127.0.0.1", port)
        client.loop_start()
        wait_for(client.is_connected)
        _, number = client.subscribe(topic, options=SubscribeOptions(qos, retainAsPublished=True))
        wait_for(lambda: number in self._answers)

    def close(self):
        self._client.disconnect()
        self._client.loop_stop()

    def publish(self, topic, payload, retain=False):
        """Whether the broker allowed it."""
        number = self.publish_soon(topic, payload, retain)
        wait_for(lambda: number in self._answers)
        return not self._answers[number].is_failure

    def publish_soon(self, topic, payload, retain=False):
        payload = payload if isinstance(payload, str | bytes) else json.dumps(payload)
        return self._client.publish(topic, payload, qos=self._qos, retain=retain).mid

    def raw(self, topic):
        return [message.payload for message in list(self.messages) if message.topic == topic]

    def all(self, topic):
        return [json.loads(payload) for payload in self.raw(topic) if payload]

    def latest(self, topic, such_that=lambda value: True):
        """Waits until the topic's latest value is such."""
        return wait_for(lambda: [value for value in self.all(topic)[-1:] if such_that(value)])[0]

    def command(self, action, payload, root="chargepark/test", retain=False):
        """The reply."""
        before = len(self.all(f"{root}/reply/{action}"))
        assert self.publish(f"{root}/command/{action}", payload, retain)
        return wait_for(lambda: self.all(f"{root}/reply/{action}")[before:])[0]

    def _note_answer(self, _client, _userdata, number, reason, _properties):
        self._answers[number] = reason
