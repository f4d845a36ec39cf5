"""The site file's `[mqtt]` table."""

import re
from dataclasses import dataclass
from pathlib import Path

from edge.site.hosts import check_host
from edge.site.keys import key
from edge.text import shown

_PLAIN_PORT, _TLS_PORT = 1883, 8883
_TOPIC = re.compile(r"[^/+#$][^/+#]*(?:/[^/+#]+)*")


@dataclass(frozen=True, kw_only=True)
class Mqtt:
    host: str = key("The broker's name or address. It may speak MQTT 5 or 3.1.1.")
    port: int | None = key(
        f"The broker's port. Without it: {_PLAIN_PORT}, or {_TLS_PORT} with TLS.",
        default=None,
        least=1,
        most=65535,
    )
    username: str | None = key("The name to log in with.", default=None)
    password_file: Path | None = key(
        "Holds the password. Without it, the systemd credential `mqtt-password` is used.",
        default=None,
    )
    tls: bool | None = key(
        "Encrypt, and verify the broker. Without it: on if `ca_file` or `cert_file` is given.",
        default=None,
    )
    ca_file: Path | None = key(
        "The authority that signed the broker's certificate, in place of the system's.",
        default=None,
    )
    cert_file: Path | None = key("This site's client certificate.", default=None)
    key_file: Path | None = key(
        "Its key. Without it: the systemd credential `mqtt-key`, or else `cert_file`.",
        default=None,
    )
    commands: bool = key("Whether orders are taken from the broker.", default=False)
    discovery: bool = key("Whether the site announces itself to Home Assistant.", default=True)
    discovery_spaces: bool = key("Whether each space is announced too.", default=False)
    discovery_prefix: str = key("Home Assistant's discovery prefix.", default="homeassistant")

    def __post_init__(self) -> None:
        check_host(self.host, "broker.lan")
        if not (_TOPIC.fullmatch(self.discovery_prefix) and self.discovery_prefix.isprintable()):
            raise ValueError(
                "discovery_prefix: expected a topic such as 'homeassistant', "
                f"found {shown(self.discovery_prefix)}"
            )
        if self.username is not None and not (self.username and self.username.isprintable()):
            raise ValueError(f"username: expected a printable name, found {shown(self.username)}")
        if self.password_file and not self.username:
            raise ValueError("password_file: expected a username beside it, found none")
        if self.key_file and not self.cert_file:
            raise ValueError("key_file: expected a cert_file beside it, found none")
        if self.tls is False and (self.ca_file or self.cert_file):
            raise ValueError("tls: expected true, since a certificate is given, found false")

    @property
    def uses_tls(self) -> bool:
        return bool(self.tls or self.ca_file or self.cert_file)

    @property
    def broker_port(self) -> int:
        return self.port or (_TLS_PORT if self.uses_tls else _PLAIN_PORT)
