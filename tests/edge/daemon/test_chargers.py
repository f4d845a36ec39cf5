"""The real daemon, over real sockets, with chargers that are built on the `ocpp` package.

That package checks each message, in both directions, against the standard's schemas.
"""

import asyncio
import json
import socket
import ssl
import subprocess
import sys
import time
from base64 import b64encode
from contextlib import asynccontextmanager
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import aiohttp
import pytest
from ocpp.routing import after, on
from ocpp.v16 import ChargePoint, call, call_result

from edge.api.client import Client
from edge.devices.ocpp.listener import MOST_FRAME_BYTES
from edge.site.ocpp import Ocpp
from edge.site.reader import read_site
from edge.site.writer import site_toml
from tests.support.chargers import charger_site

PASSWORD = "00112233445566778899aabbccddeeff"


def now():
    return datetime.now(UTC).isoformat()


class Charger(ChargePoint):
    """Its three-phase car draws whatever the first period allows."""

    limit_a, transaction_id, wh, since_s = 0, None, 5000.0, 0.0

    def __init__(self, websocket):
        self.websocket, self.actions = websocket, []
        super().__init__("CA", self, response_timeout=20)

    async def send(self, text):
        await self.websocket.send_str(text)

    async def listen(self):
        async for message in self.websocket:
            frame = json.loads(message.data)
            self.actions += frame[2:3] if frame[0] == 2 else []
            await self.route_message(message.data)

    def ask(self, message):
        return self.call(message, suppress=False)

    def status(self, status):
        return self.ask(call.StatusNotification(1, "NoError", status, now()))

    def count_wh(self):
        self.wh += self.limit_a * 3 * 230 * (time.monotonic() - self.since_s) / 3600
        self.since_s = time.monotonic()
        return int(self.wh)

    @on("GetConfiguration")
    def configuration(self, key):
        return call_result.GetConfiguration(unknown_key=key)

    @on("ChangeConfiguration")
    def configure(self, key, value):
        return call_result.ChangeConfiguration("Accepted")

    @on("ClearChargingProfile")
    def clear(self):
        return call_result.ClearChargingProfile("Unknown")

    @on("SetChargingProfile")
    def set_profile(self, connector_id, cs_charging_profiles):
        if cs_charging_profiles["charging_profile_purpose"] == "TxProfile":
            assert cs_charging_profiles["transaction_id"] == self.transaction_id
            self.count_wh()
            periods = cs_charging_profiles["charging_schedule"]["charging_schedule_period"]
            self.limit_a = float(periods[0]["limit"])
        return call_result.SetChargingProfile("Accepted")

    @on("RemoteStartTransaction")
    def accept_start(self, id_tag, connector_id):
        return call_result.RemoteStartTransaction("Accepted")

    @after("RemoteStartTransaction")
    async def begin(self, id_tag, connector_id):
        started = await self.ask(call.StartTransaction(1, id_tag, self.count_wh(), now()))
        self.transaction_id = started.transaction_id
        await self.status("Charging")

    @on("TriggerMessage")
    def accept_trigger(self, requested_message, connector_id=None):
        return call_result.TriggerMessage("Accepted")

    @after("TriggerMessage")
    async def sample(self, requested_message, connector_id=None):
        if requested_message == "MeterValues":
            current = {"value": str(self.limit_a), "measurand": "Current.Import"}
            values = [{"value": str(self.count_wh())}]
            values += [current | {"phase": f"L{line}"} for line in (1, 2, 3)]
            entry = {"timestamp": now(), "sampled_value": values}
            await self.ask(call.MeterValues(1, [entry], self.transaction_id))


@pytest.fixture
def daemon(make_live):
    """Starts it with these keys of `[ocpp]`. The rig's own charger CA stays off."""

    def start(**keys):
        live = make_live(charger_site())
        live.in_rig(live.rig.park.chargers["CA"].halt)
        if "cert_file" in keys:
            live.in_rig(live.rig.park.chargers["CB"].halt)
        site = replace(live.site, line_limit_a=32, ocpp=replace(live.site.ocpp, **keys))
        live.site_file.write_text(site_toml(site))
        live.port, live.url = site.ocpp.port, f"ws://127.0.0.1:{site.ocpp.port}/ocpp/"
        live.start()
        live.wait_for(lambda: "Chargers dial" in live.log() or "cannot dial" in live.log())
        live.wait_for(lambda: "The page is at" in live.log())
        return live

    return start


@asynccontextmanager
async def dialled(url, protocols=("ocpp1.6",), **options):
    async with (
        aiohttp.ClientSession() as session,
        session.ws_connect(url, protocols=protocols, max_msg_size=0, **options) as websocket,
    ):
        yield websocket


async def when(live, condition):
    return await asyncio.to_thread(live.wait_for, condition)


def refusal(url, **options):
    """The HTTP status, or 101 if it is let in."""

    async def dial():
        try:
            async with dialled(url, **options) as websocket:
                await websocket.send_str('[2,"1","Heartbeat",{}]')
                assert "currentTime" in await websocket.receive_str()
        except aiohttp.WSServerHandshakeError as error:
            return error.status
        return 101

    return asyncio.run(dial())


def login(name, password):
    return {"Authorization": "Basic " + b64encode(name.encode() + b":" + password).decode()}


def test_a_charger_is_charged_lowered_and_billed_and_a_kill_loses_nothing(daemon):
    live = daemon()

    async def play():
        async with dialled(live.url + "CA") as websocket:
            charger = Charger(websocket)
            listening = asyncio.create_task(charger.listen())
            assert (await charger.ask(call.BootNotification("One", "Acme"))).status == "Accepted"
            assert (await charger.ask(call.Authorize("card"))).id_tag_info["status"] == "Accepted"
            await charger.ask(call.Heartbeat())
            await charger.status("Preparing")
            await when(live, lambda: charger.limit_a == 16)
            await asyncio.sleep(2)
            until = (datetime.now(UTC) + timedelta(hours=2)).isoformat()
            order = {"action": "limit", "limit_a": 7, "until": until}
            await asyncio.to_thread(Client(live.state_dir).order, order)
            await when(live, lambda: charger.limit_a == 7)
            stop_wh = charger.count_wh()
            await charger.ask(
                call.StopTransaction(stop_wh, now(), charger.transaction_id, "EVDisconnected")
            )
            live.kill()
            await listening
            return stop_wh - 5000, charger.actions

    flowed_wh, actions = asyncio.run(play())
    (stay,) = live.stored_stays()
    assert (
        (stay.space, stay.delivered_wh) == ("A", flowed_wh) and flowed_wh > 5 and stay.departure_s
    )
    assert {"ClearChargingProfile", "GetConfiguration", "ChangeConfiguration"} <= set(actions)


def test_the_rigs_chargers_charge_on_through_a_reload_and_the_served_time_goes_on(make_live):
    live = make_live(charger_site())
    live.start()
    live.plug("A", "B")
    live.wait_for(lambda: sum(o.current_a for o in live.rig.park.outlets.values()) == 16)
    before = live.charging()
    live.reload()
    live.wait_for(lambda: "Reloaded" in live.log() and live.log().count("The page is at") == 2)
    live.wait_for(lambda: all(d["online"] for d in Client(live.state_dir).view()["devices"]))
    assert before <= live.charging() and "Traceback" not in live.log()
    assert live.stop() == 0


def reload(live, **changes):
    count, site = live.log().count("Reloaded"), read_site(live.site_file)
    live.site_file.write_text(site_toml(replace(site, **changes)))
    live.reload()
    live.wait_for(lambda: live.log().count("Reloaded") > count)


def test_a_reload_ends_only_a_connection_that_would_not_be_let_in(daemon):
    live = daemon(password=PASSWORD)
    ocpp = read_site(live.site_file).ocpp

    async def play():
        async with dialled(live.url + "CA", headers=login("CA", PASSWORD.encode())) as websocket:
            charger = Charger(websocket)
            listening = asyncio.create_task(charger.listen())
            await charger.ask(call.BootNotification("One", "Acme"))
            await charger.status("Preparing")
            await when(live, lambda: charger.limit_a == 16)
            for changes in ({}, {"line_limit_a": 26}):
                reloading = asyncio.create_task(asyncio.to_thread(reload, live, **changes))
                while not reloading.done():
                    await charger.ask(call.Heartbeat())
                    await asyncio.sleep(0.05)
                await reloading
            # The other charger is silent and booked in full.
            await when(live, lambda: charger.limit_a == 10)
            await asyncio.to_thread(reload, live, ocpp=replace(ocpp, password=PASSWORD[::-1]))
            await asyncio.wait_for(listening, 20)

    asyncio.run(play())
    assert refusal(live.url + "CA", headers=login("CA", PASSWORD[::-1].encode())) == 101
    assert "Traceback" not in live.log()


def test_a_removed_charger_can_be_declared_off_also_once_no_charger_is_listed(make_live):
    plain = make_live().site
    live = make_live(replace(plain, chargers=charger_site().chargers[:1], ocpp=Ocpp()))
    live.start()
    live.plug("A")
    live.wait_for(live.charging)
    reload(live, chargers=(), ocpp=None)
    live.plug("B1")
    live.wait_for(lambda: "charger CA may still give current" in live.log())
    assert "nothing is booked" in live.command("request", "CA", "--switched-off").stdout
    live.wait_for(lambda: "B1" in live.charging())


def test_a_key_that_cannot_be_used_fails_the_check_and_the_reload(daemon, tmp_path):
    live = daemon()
    site = read_site(live.site_file)
    for line in (
        "req -x509 -newkey rsa:2048 -nodes -subj /CN=a -out cert.pem -keyout key.pem",
        "genrsa -out other.pem",
        "rsa -in key.pem -aes128 -passout pass:abcd -out locked.pem",
    ):
        subprocess.run(["openssl", *line.split()], check=True, capture_output=True, cwd=tmp_path)
    for name, words in (
        ("key.pem", ""),
        ("other.pem", "the key of another certificate"),
        ("locked.pem", "its unencrypted key"),
        ("missing.pem", "cannot be read"),
    ):
        ocpp = replace(site.ocpp, cert_file=tmp_path / "cert.pem", key_file=tmp_path / name)
        live.site_file.write_text(site_toml(replace(site, ocpp=ocpp)))
        command = [sys.executable, "-m", "edge", "check", "--config", live.site_file]
        checked = subprocess.run(command, capture_output=True, text=True, check=False)
        assert checked.returncode == 2 * bool(words) and words in checked.stderr
    live.reload()
    live.wait_for(lambda: "The changed site file was refused" in live.log())
    assert refusal(live.url + "CA") == 101


def test_only_the_right_password_and_protocol_get_in(daemon):
    live = daemon(password=PASSWORD)
    url = live.url + "CA"
    assert refusal(url) == refusal(url, headers=login("CA", b"wrong")) == 401
    assert refusal(url, headers=login("CB", PASSWORD.encode())) == 401
    assert refusal(live.url + "new") == 401
    assert refusal(url, headers=login("CA", PASSWORD.encode()), protocols=["ocpp2.0.1"]) == 400
    assert refusal(url, headers=login("CA", PASSWORD.encode())) == 101
    assert refusal(url, headers=login("CA", PASSWORD.upper().encode())) == 101
    assert refusal(live.url + "/CA/", headers=login("CA", bytes.fromhex(PASSWORD))) == 101
    assert PASSWORD not in live.log() + live.command("status", "--json").stdout


def test_tls_is_a_pair_of_keys(daemon, tmp_path):
    files = {"cert_file": tmp_path / "cert.pem", "key_file": tmp_path / "key.pem"}
    live = daemon(**files)
    assert "cannot be read" in live.log()
    make = (
        "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=a -addext subjectAltName=IP:127.0.0.1"
    )
    outputs = ["-out", files["cert_file"], "-keyout", files["key_file"]]
    subprocess.run([*make.split(), *outputs], check=True, capture_output=True)
    live.wait_for(lambda: "Chargers dial wss://" in live.log())
    context = ssl.create_default_context(cafile=files["cert_file"])
    url = live.url.replace("ws:", "wss:") + "CA"
    assert refusal(url, ssl=context) == 101
    context.maximum_version = ssl.TLSVersion.TLSv1_2
    context.set_ciphers("AES128-GCM-SHA256")
    assert refusal(url, ssl=context) == 101
    with pytest.raises(aiohttp.ClientError):
        refusal(live.url + "CA")
    assert "Traceback" not in live.log()


def test_bad_frames_floods_and_crowds_harm_no_other_charger(daemon):
    live = daemon()
    live.plug("B")
    live.wait_for(live.charging)

    async def play():
        async with dialled(live.url + "CA") as websocket:
            await websocket.send_bytes(b"\xff\x00")
            await websocket.send_str("[" * 100_000)
            for number in range(300):
                await websocket.send_str(f'[2,"{number}","Heartbeat",{{}}]')
            await asyncio.sleep(1)
            answers = 0
            with pytest.raises(TimeoutError):
                async with asyncio.timeout(0.2):
                    async for _ in websocket:
                        answers += 1
            assert 50 < answers < 250
        async with dialled(live.url + "CA") as websocket:
            await websocket.send_str(" " * (MOST_FRAME_BYTES + 1))
            async for _ in websocket:
                pass

    asyncio.run(play())
    crowd = [socket.create_connection(("127.0.0.1", live.port)) for _ in range(120)]
    crowd[-1].settimeout(20)
    assert crowd[-1].recv(1) == b""
    for each in crowd:
        each.close()
    devices = Client(live.state_dir).view()["devices"]
    assert live.charging() == {"B"} and devices[1]["online"] and "Traceback" not in live.log()


def test_status_shows_a_new_chargers_table_and_a_silent_one_can_be_declared_off(daemon):
    live = daemon()

    async def dial():
        async with dialled(live.url + "CP%20%3Cb%3E") as websocket:
            boot = {"chargePointVendor": "Acme\x1b[2J", "chargePointModel": "One"}
            await websocket.send_json([2, "1", "BootNotification", boot])
            assert (await websocket.receive_json())[2]["status"] == "Pending"

    asyncio.run(dial())
    live.wait_for(lambda: "is not in the site file" in live.log())
    shown = live.command("status").stdout
    assert '[[charger]]\nid = "CP <b>"' in shown and "Acme[2J One" in shown and "\x1b" not in shown
    assert Client(live.state_dir).view()["lines"][0]["booked_a"] >= 16
    assert "until it dials in again" in live.command("request", "A", "--switched-off").stdout
    live.wait_for(lambda: Client(live.state_dir).view()["lines"][0]["booked_a"] == 0)
    assert "is connected" in live.command("request", "B", "--switched-off").stderr
