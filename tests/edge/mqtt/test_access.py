"""Logins, TLS and the example ACL, against a broker that enforces them."""

import ipaddress
import ssl
import subprocess
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from edge.errors import InputError
from edge.mqtt.credentials import read_password, tls_context
from edge.site.mqtt import Mqtt
from tests.support.broker import wait_for

ACL = Path(__file__).parents[3] / "systemd" / "mosquitto.acl"
USERS = ("oak-yard", "elm-court", "home-assistant", "oak-yard-operator", "grid", "billing")
OAK, ELM = "chargepark/oak-yard", "chargepark/elm-court"


def certify(folder, name, signer=None, address="127.0.0.1", encryption=None):
    """Writes NAME.crt and NAME.key. Without a signer it is an authority."""
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    subject = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)])
    issuer, signing_key = signer or (subject, key)
    builder = (
        x509.CertificateBuilder(issuer, subject, key.public_key(), x509.random_serial_number())
        .not_valid_before(now - timedelta(1))
        .not_valid_after(now + timedelta(1))
    )
    for extension in (
        x509.BasicConstraints(ca=not signer, path_length=None),
        x509.KeyUsage(True, False, False, False, False, not signer, False, False, False),
        x509.SubjectKeyIdentifier.from_public_key(key.public_key()),
        x509.AuthorityKeyIdentifier.from_issuer_public_key(signing_key.public_key()),
        x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address(address))]),
    ):
        builder = builder.add_extension(extension, isinstance(extension, x509.BasicConstraints))
    pem = serialization.Encoding.PEM
    (folder / f"{name}.crt").write_bytes(
        builder.sign(signing_key, hashes.SHA256()).public_bytes(pem)
    )
    (folder / f"{name}.key").write_bytes(
        key.private_bytes(
            pem, serialization.PrivateFormat.PKCS8, encryption or serialization.NoEncryption()
        )
    )
    return subject, key


@pytest.fixture
def guarded(make_broker, tmp_path):
    """Each user's password is their name and an exclamation mark."""
    passwords = tmp_path / "passwords"
    passwords.write_text("".join(f"{user}:{user}!\n" for user in USERS))
    subprocess.run(["mosquitto_passwd", "-U", passwords], check=True, capture_output=True)
    for user in USERS:
        (tmp_path / user).write_text(f"{user}!\r\n")
    broker = make_broker(f"allow_anonymous false\npassword_file {passwords}\nacl_file {ACL}")
    broker.login = lambda user, topic="#": broker.watch(topic, username=user, password=f"{user}!")
    return broker


@pytest.fixture
def make_tls_broker(make_broker, tmp_path):
    authority = certify(tmp_path, "authority")
    certify(tmp_path, "oak-yard", authority)
    certify(tmp_path, "stranger")

    def make(address="127.0.0.1"):
        certify(tmp_path, "broker", authority, address)
        return make_broker(
            f"cafile {tmp_path}/authority.crt\ncertfile {tmp_path}/broker.crt\n"
            f"keyfile {tmp_path}/broker.key\nrequire_certificate true\n"
            f"use_identity_as_username true\nacl_file {ACL}"
        )

    return make


def test_two_sites_under_the_example_acl(guarded, make_park, tmp_path):
    home = guarded.login("home-assistant")
    oak, elm = (
        make_park(guarded, site={"name": name}, username=name, password_file=tmp_path / name).start(
            commands=True
        )
        for name in ("oak-yard", "elm-court")
    )
    for name in ("oak-yard", "elm-court"):
        home.latest(f"homeassistant/device/chargepark-{name}/site/config")
    operator, grid, billing = map(guarded.login, ("oak-yard-operator", "grid", "billing"))

    assert operator.command("stop", {"space": "A1"}, OAK)["ok"]
    assert grid.command("limit", {"limit_a": 16, "until": "tomorrow 07:30"}, ELM)["ok"]
    home.latest(f"{OAK}/space/A1", lambda space: space["state"] == "stopped")
    home.latest(f"{ELM}/site", lambda site: site["lowered_limit"])
    elm.finish_stays("A1")
    assert billing.latest(f"{ELM}/stay")["site"] == "elm-court"
    assert billing.command("stays", {}, ELM)["stays"] == billing.all(f"{ELM}/stay")
    assert oak.hub.view()["lowered_limit"] is None

    assert not operator.publish(f"{ELM}/command/stop", {"space": "A1"})
    assert not grid.publish(f"{OAK}/command/stop", {"space": "A2"})
    assert not home.publish(f"{OAK}/command/stop", {"space": "A2"})
    assert not guarded.login("oak-yard").publish(f"{ELM}/line/1", "{}")
    assert not [message for message in grid.messages if "/space/" in message.topic]
    assert not (oak.alarm("broker_refuses") or elm.alarm("broker_refuses"))


def test_a_refused_topic_is_an_alarm(guarded, make_park, tmp_path):
    login = {"username": "oak-yard", "password_file": tmp_path / "oak-yard"}
    park = make_park(guarded, site={"name": "oak-yard"}, discovery_prefix="ha", **login).start()
    problem = wait_for(lambda: park.alarm("broker_refuses"))
    assert "'ha/device/chargepark-oak-yard/site/config' (Not authorized)" in problem


def test_a_wrong_password_is_an_alarm_until_the_credential_is_mended(
    guarded, make_park, tmp_path, monkeypatch, caplog
):
    monkeypatch.setenv("CREDENTIALS_DIRECTORY", str(tmp_path))
    (tmp_path / "mqtt-password").write_text("sesame")
    park = make_park(guarded, site={"name": "oak-yard"}, username="oak-yard").start()
    problem = wait_for(lambda: park.alarm("broker_down"))
    assert "refused the login" in problem
    assert "sesame" not in problem + caplog.text
    (tmp_path / "oak-yard").replace(tmp_path / "mqtt-password")
    guarded.login("home-assistant").latest(f"{OAK}/plan")
    wait_for(lambda: not park.alarm("broker_down"))


def test_tls_with_a_client_certificate(make_tls_broker, make_park, tmp_path):
    broker = make_tls_broker()
    files = {"cert_file": tmp_path / "oak-yard.crt", "key_file": tmp_path / "oak-yard.key"}
    authority = tmp_path / "authority.crt"
    make_park(broker, site={"name": "oak-yard"}, ca_file=authority, commands=True, **files).start()
    context = ssl.create_default_context(cafile=authority)
    context.load_cert_chain(*files.values())
    watcher = broker.watch(tls=context)
    watcher.latest(f"{OAK}/plan")
    assert watcher.command("stop", {"space": "A1"}, OAK)["ok"]


@pytest.mark.parametrize(
    ("address", "authority", "reason"),
    [
        ("127.0.0.1", "stranger.crt", "certificate is not trusted"),
        ("127.0.0.2", "authority.crt", "IP address mismatch"),
        ("127.0.0.1", "authority.crt", "client certificate?"),
        ("127.0.0.1", None, "does it want TLS"),
        ("127.0.0.1", "missing.crt", "missing.crt: cannot be read"),
    ],
)
def test_tls_trouble_is_named(make_tls_broker, make_park, tmp_path, address, authority, reason):
    park = make_park(make_tls_broker(address), ca_file=authority and tmp_path / authority).start()
    assert reason in wait_for(lambda: park.alarm("broker_down"))


def test_an_encrypted_key_is_refused_without_a_prompt(tmp_path):
    certify(tmp_path, "site", encryption=serialization.BestAvailableEncryption(b"x"))
    settings = Mqtt(host="h", cert_file=tmp_path / "site.crt", key_file=tmp_path / "site.key")
    with pytest.raises(InputError, match="unencrypted key"):
        tls_context(settings)


def test_the_key_may_be_a_systemd_credential(tmp_path, monkeypatch):
    certify(tmp_path, "site")
    settings = Mqtt(host="h", cert_file=tmp_path / "site.crt")
    with pytest.raises(InputError):
        tls_context(settings)
    (tmp_path / "site.key").rename(tmp_path / "mqtt-key")
    monkeypatch.setenv("CREDENTIALS_DIRECTORY", str(tmp_path))
    assert tls_context(settings).check_hostname


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("ending", ["", "\n", "\r\n  \r\n"])
def test_a_password_file_as_people_save_it(tmp_path, encoding, ending):
    path = tmp_path / "password"
    path.write_bytes(f" año 9 {ending}".encode(encoding))
    assert read_password(Mqtt(host="h", username="u", password_file=path)) == " año 9 "
