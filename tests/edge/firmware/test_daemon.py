"""The real daemon against the rig in real time: its commands, its broker and its records."""

import hashlib
import json
import subprocess
import sys
from contextlib import ExitStack
from dataclasses import replace

import pytest

from edge.api.client import Client
from edge.cli import main
from edge.daemon.daemon import Daemon
from edge.errors import InputError
from edge.firmware import device_update, image_store
from edge.firmware.manager import Manager
from edge.site.mqtt import Mqtt
from hil.devices import updater
from hil.realtime.live import live_site
from tests.support.broker import MOSQUITTO, Broker, wait_for
from tests.support.firmware import MASTER, SLAVE, image, trusting


class Site:
    """The daemon runs in the test's process, where its trials can be cut short."""

    def __init__(self, live, capsys):
        self.live, self._capsys, self._stack = live, capsys, ExitStack()
        self.client = Client(live.state_dir)
        live.state_dir.mkdir()

    def start(self, **changes):
        site = replace(self.live.site, **changes)
        self.hub = self._stack.enter_context(Daemon(site, self.live.state_dir)).hub

    def stop(self):
        self._stack.close()

    def command(self, *words):
        words = [self._file(word) if isinstance(word, bytes) else word for word in words]
        place = "--config", self.live.site_file, "--state-dir", self.live.state_dir
        return main(["firmware", *map(str, (*words, *place))]), *self._capsys.readouterr()

    def rollout(self):
        return self.hub.view()["firmware"]["rollout"]

    def _file(self, data):
        path = self.live.folder / f"image-{hashlib.sha256(data).hexdigest()[:4]}.bin"
        path.write_bytes(data)
        return path


@pytest.fixture
def site(make_live, capsys, monkeypatch):
    monkeypatch.setattr(device_update, "HEALTHY_FOR_S", 0.5)
    monkeypatch.setattr(updater, "BOOT_S", 0.2)
    site = Site(make_live(live_site(firmware=trusting("vendor", "next")), speed=200), capsys)
    yield site
    site.stop()


def test_an_operator_checks_starts_and_follows_a_roll_out_across_a_reload(site):
    site.start()
    status, out, _ = site.command("list")
    assert (status, out.count("1.0.0")) == (0, 9)
    assert "main:2/2  B3 to B4  2" in out
    images = image(MASTER, "2.0.0", "--pad"), image(SLAVE, by="next")
    status, out, _ = site.command("update", *images, "--dry-run")
    assert out.startswith("Would update 3 masters to 2.0.0 and 6 slaves to 2.0.0, starting with")
    assert site.rollout() is None

    chosen = "--device", "main:2/1", "--device", "main:3/2"
    status, out, _ = site.command("update", images[1], *chosen, "--detach", "--json")
    assert (status, json.loads(out)["saved"]) == (0, True)
    site.stop()
    site.start()
    status, out, err = site.command("follow")
    assert (status, out) == (0, "Done: 2 of 2 devices updated.\n")
    assert "1 of 2 updated" in err
    devices = json.loads(site.command("list", "--json")[1])["devices"]
    assert [d["device"] for d in devices if d["version"] == "2.0.0"] == ["main:2/1", "main:3/2"]

    site.stop()
    events = [one["event"] for one in json.loads(site.command("audit", "--json")[1])["events"]]
    assert [e for e in events if e in ("started", "resumed", "updated", "done")] == [
        *("started", "resumed", "updated", "updated", "done")
    ]


def test_bad_images_and_orders_are_refused_with_the_reason_and_audited(site):
    site.start()
    for words, reason in (
        ((image(signed=False),), ".bin: the image is unsigned"),
        ((image(by="stranger"),), "not trusted"),
        ((image()[:-5],), "cut short"),
        ((image(None),), "names no hardware type"),
        ((image(MASTER, "0.1.0"),), "not newer"),
        ((image(), "--window", "night"), "window: expected two times"),
    ):
        status, _, err = site.command("update", *words)
        assert (status, reason in err) == (2, True), err
    for fields in ({}, {"images": "a"}, {"images": ["../x"]}, {"images": ["0" * 8]}, {"image": 1}):
        with pytest.raises(InputError, match="images"):
            site.client.order({"action": "firmware_start"} | fields)
    with pytest.raises(InputError):
        site.client.call("POST", "/api/firmware/images", bytes(4 * 1024 * 1024 + 2))
    assert site.command("cancel")[0] == 2
    assert site.hub.store.wait_written(5)
    events = site.client.call("GET", "/api/firmware/audit")["events"]
    assert [one["event"] for one in events].count("refused") == 3


def test_only_the_newest_images_are_kept_and_those_in_use(tmp_path, monkeypatch):
    monkeypatch.setattr(image_store, "MOST_KEPT", 1)
    kept, images = (
        image_store.ImageStore(tmp_path, trusting()),
        [image(MASTER, f"2.0.{n}") for n in range(3)],
    )
    names = [hashlib.sha256(data).hexdigest() for data in images]
    for data in images:
        kept.put(data, in_use=names[:1])
    assert {path.stem for path in tmp_path.glob("*/*")} == {names[0], names[2]}
    assert kept.get(names[2][:8].upper()).data == images[2]


def test_a_key_that_is_withdrawn_ends_the_roll_out_at_the_reload(site):
    site.start()
    site.command("update", image(body_bytes=100_000), "--detach")
    site.stop()
    site.start(firmware=trusting("next"))
    status, _, err = site.command("follow")
    assert (status, "not trusted" in err) == (1, True)
    assert [alarm["kind"] for alarm in site.hub.view()["alarms"]] == ["firmware_failed"]


def test_a_fault_in_the_update_code_does_not_stop_charging(site, monkeypatch):
    monkeypatch.setattr(Manager, "next_exchange", lambda *_: 1 / 0)
    site.start()
    wait_for(lambda: [a for a in site.hub.view()["alarms"] if a["kind"] == "firmware_broken"])
    site.live.plug("A1", energy_kwh=400)
    wait_for(site.live.charging)


@pytest.mark.skipif(not MOSQUITTO, reason="mosquitto is not installed")
def test_the_image_and_the_order_come_over_mqtt_and_progress_goes_back(site, tmp_path, request):
    broker = Broker(tmp_path).start()
    request.addfinalizer(broker.stop)
    watcher, topic = broker.watch(), "chargepark/test/firmware"
    site.start(mqtt=Mqtt(host="127.0.0.1", port=broker.port, commands=True))
    watcher.latest(topic)
    assert "unsigned" in watcher.command("firmware_image", image(signed=False))["message"]
    assert not watcher.command("firmware_image", image(), retain=True)["ok"]
    assert watcher.command("firmware_image", image(body_bytes=300_000))["ok"]
    name = watcher.command("firmware_image", image())["message"].split()[-1]
    order = {"images": [name[:8]], "devices": ["main:3"]}
    reply = watcher.command("firmware_start", order | {"dry_run": True})
    assert reply["message"].startswith("would update 1 master to 2.0.0")
    assert watcher.command("firmware_start", order)["ok"]
    watcher.latest(topic, lambda state: state["rollout"] and state["rollout"]["state"] == "running")
    versions = watcher.latest(topic, lambda state: state["rollout"]["state"] == "done")["versions"]
    assert {"kind": "master", "hardware": 1, "version": "2.0.0", "devices": 1} in versions


def test_the_daemon_loads_no_cryptography_until_it_has_an_image():
    script = (
        "import sys, edge.firmware.service, edge.api.app; sys.exit('cryptography' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
