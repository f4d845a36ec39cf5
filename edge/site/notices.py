"""The site file's `[email]` and `[webhook]` tables."""

import re
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

from edge.site.hosts import check_host, is_host, is_loopback
from edge.site.keys import key
from edge.text import shown

SEVERITIES = CRITICAL, WARNING, MINOR = "critical", "warning", "minor"
_SEVERITY_MEANING = "Alarms that are less severe than this are not sent."
_CA_MEANING = "The authority that signed the server's certificate, in place of the system's."
_PORTS = {"starttls": 587, "tls": 465, "none": 25}
_MOST_RECIPIENTS = 10
_ADDRESS = re.compile(
    r"[\w!#$%&'*+/=?^`{|}~-]+(\.[\w!#$%&'*+/=?^`{|}~-]+)*@[\w-]+(\.[\w-]+)*", re.A
)


@dataclass(frozen=True, kw_only=True)
class Email:
    host: str = key("The mail server's name or address.")
    security: str = key(
        "Whether TLS begins after a greeting, at once, or not at all.",
        default="starttls",
        choices=tuple(_PORTS),
    )
    port: int | None = key(
        "The server's port. Without it: 587, or 465 with `tls`, or 25 with `none`.",
        default=None,
        least=1,
        most=65535,
    )
    username: str | None = key("The name to log in with.", default=None)
    password_file: Path | None = key(
        "Holds the password. Without it, the systemd credential `email-password` is used.",
        default=None,
    )
    ca_file: Path | None = key(_CA_MEANING, default=None)
    sender: str = key("The address that the mail comes from.")
    to: tuple[str, ...] = key(f"The addresses that it goes to: up to {_MOST_RECIPIENTS}.")
    least_severity: str = key(_SEVERITY_MEANING, default=MINOR, choices=SEVERITIES)

    def __post_init__(self) -> None:
        check_host(self.host, "smtp.example.org")
        if not 0 < len(self.to) <= _MOST_RECIPIENTS:
            raise ValueError(
                f"to: expected 1 to {_MOST_RECIPIENTS} addresses, found {len(self.to)}"
            )
        for name, address in (("sender", self.sender), *(("to", each) for each in self.to)):
            if not _ADDRESS.fullmatch(address) or "=?" in address:
                raise ValueError(
                    f"{name}: expected a bare address such as 'park@example.org', "
                    f"found {shown(address)}"
                )
        if self.username is not None and not (self.username and self.username.isprintable()):
            raise ValueError(f"username: expected a printable name, found {shown(self.username)}")
        if self.password_file and not self.username:
            raise ValueError("password_file: expected a username beside it, found none")
        if self.security == "none" and self.username and not is_loopback(self.host):
            raise ValueError(
                "security: expected starttls or tls, since a password is sent, found 'none'"
            )
        if self.security == "none" and self.ca_file:
            raise ValueError(
                "security: expected starttls or tls, since a certificate is given, found 'none'"
            )

    @property
    def server_port(self) -> int:
        return self.port or _PORTS[self.security]


@dataclass(frozen=True, kw_only=True)
class Webhook:
    url: str = key("Where alarms are posted as JSON. Only its host is ever shown or logged.")
    token_file: Path | None = key(
        "Holds a token that is sent as `Authorization: Bearer`. Without it, the systemd credential "
        "`webhook-token` is used, if there is one.",
        default=None,
    )
    ca_file: Path | None = key(_CA_MEANING, default=None)
    least_severity: str = key(_SEVERITY_MEANING, default=MINOR, choices=SEVERITIES)

    def __post_init__(self) -> None:
        # Its path is often its password, so no part of it may reach a journal.
        if not _is_web_address(self.url):
            raise ValueError(
                "url: expected an address such as https://example.org/hook, with no blanks and no "
                "login, found something else"
            )
        if self.ca_file and not self.uses_tls:
            raise ValueError("url: expected https://, since a certificate is given, found http://")

    @property
    def host(self) -> str:
        return urlsplit(self.url).hostname or ""

    @property
    def uses_tls(self) -> bool:
        return urlsplit(self.url).scheme == "https"


def _is_web_address(url: str) -> bool:
    try:
        parts = urlsplit(url)
        has_server = is_host(parts.hostname or "") and parts.port != 0 and "@" not in parts.netloc
    except ValueError:
        return False
    return has_server and parts.scheme in ("http", "https") and url.isprintable() and " " not in url
