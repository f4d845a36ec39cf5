"""The site file's `[ocpp]` and `[[charger]]` tables."""

from dataclasses import dataclass
from ipaddress import ip_address
from pathlib import Path

from edge.site.circuits import CIRCUIT_MEANING, LINES, check_lines
from edge.site.keys import key
from edge.site.web import check_listen, check_pair
from edge.text import shown
from edge.typed.names import folded

LEAST_CHARGER_A, MOST_CHARGER_A = 6, 80
LEAST_LEASE_S, _MOST_LEASE_S = 20, 3600
_LEAST_PASSWORD_CHARACTERS, _MOST_TAG_CHARACTERS = 16, 36
_MANUALS_PASSWORD = "put your own password here"


@dataclass(frozen=True, kw_only=True)
class Ocpp:
    listen: str = key(
        "The IP address to listen on; `0.0.0.0` lets chargers on the network dial in.",
        default="127.0.0.1",
    )
    port: int = key("The TCP port.", default=9000, least=1, most=65535)
    password: str | None = key(
        "The password of every charger that has none of its own, also of a new one.", default=None
    )
    allow_chargers_without_password: bool = key(
        "Whether a charger may have no password though `listen` is not a loopback address. Anyone "
        "on that network can then pose as the charger.",
        default=False,
    )
    cert_file: Path | None = key(
        "The server's certificate, as PEM. With it, chargers dial `wss://`.", default=None
    )
    key_file: Path | None = key("Its unencrypted key.", default=None)
    lease_s: int = key(
        "An offer ends this long after it was last sent. It is sent again after half of that.",
        default=600,
        least=LEAST_LEASE_S,
        most=_MOST_LEASE_S,
    )
    sample_s: int | None = key(
        "How often a charging car's current is read. Without it: 10, or 3 on a site with a meter.",
        default=None,
        least=1,
        most=300,
    )

    def __post_init__(self) -> None:
        check_listen(self.listen)
        _check_password(self.password)
        check_pair(self.cert_file, self.key_file)

    @property
    def needs_passwords(self) -> bool:
        return not (self.allow_chargers_without_password or ip_address(self.listen).is_loopback)


@dataclass(frozen=True, kw_only=True)
class Charger:
    id: str = key("The name under which it dials in: the last part of `ws://HOST:PORT/ocpp/ID`.")
    spaces: tuple[str, ...] = key("The names of its spaces: up to 16, in connector order.")
    lines: tuple[int, ...] = key(
        "The site's lines at its L1, L2 and L3, or at as many of those as are wired.", choices=LINES
    )
    circuit: str | None = key(CIRCUIT_MEANING, default=None)
    min_current_a: int | None = key(
        f"The least that a car is offered, by default {LEAST_CHARGER_A}.",
        default=None,
        least=LEAST_CHARGER_A,
        most=MOST_CHARGER_A,
    )
    max_current_a: float | None = key(
        "The most that each connector gives on a line, if that is not `point_current_a`. Set the "
        "charger's own limit to the same.",
        default=None,
        least=LEAST_CHARGER_A,
        most=MOST_CHARGER_A,
    )
    password: str | None = key(
        f"What it logs in with: at least {_LEAST_PASSWORD_CHARACTERS} characters.", default=None
    )
    tags: tuple[str, ...] = key(
        "Only these RFID tags may charge here. `SPACE=TAG` holds for one of its spaces. A space "
        "with no tag is open to any car.",
        default=(),
    )
    when_silent: str = key(
        "What it does when it is cut off: it keeps its last offer, stops when its lease ends, or "
        "gives its full current. Say `stops` only if `chargepark conform` does.",
        default="holds",
        choices=("holds", "stops", "full"),
    )
    proved_for: str | None = key(
        "The make, model and firmware with which it passed `chargepark conform`. With any other, "
        "`stops` is not believed.",
        default=None,
    )
    lease_s: int | None = key(
        "In place of that of `[ocpp]`.", default=None, least=LEAST_LEASE_S, most=_MOST_LEASE_S
    )
    lease_form: str = key(
        "How an offer ends: with a second period of 0 A, after a duration, or not at all. `none` "
        "needs no clock in the charger.",
        default="periods",
        choices=("periods", "duration", "none"),
    )
    profile: str = key(
        "Whether offers go into the transaction's profile or the connector's default profile.",
        default="transaction",
        choices=("transaction", "default"),
    )
    applies_within_s: float = key(
        "How long it may take to apply an offer that it has accepted.", default=1, least=1, most=120
    )
    repeat_first_offer: bool = key(
        "Send the first offer after 0 A twice, for a charger that ignores it.", default=False
    )
    sums_currents: bool = key(
        "Whether a current that it gives with no phase is the sum of all its lines.", default=False
    )
    energy_unit: str | None = key(
        "The true unit of the energy in its meter values, if it labels them wrongly.",
        default=None,
        choices=("Wh", "kWh"),
    )

    def __post_init__(self) -> None:
        check_lines(self.lines, self.id)
        _check_password(self.password)
        if self.when_silent == "stops" and self.lease_form == "none":
            raise ValueError("when_silent: expected holds or full with no lease, found 'stops'")
        for entry in self.tags:
            space, _, tag = entry.rpartition("=")
            if not (0 < len(tag.strip()) <= _MOST_TAG_CHARACTERS and tag.isprintable()):
                raise ValueError(
                    f"tags: expected a tag of 1 to {_MOST_TAG_CHARACTERS} characters, "
                    f"found {shown(entry)}"
                )
            if space and space.strip() not in self.spaces:
                raise ValueError(
                    f"tags: expected one of this charger's spaces before =, found {shown(entry)}"
                )

    @property
    def name(self) -> str:
        return self.id

    @property
    def bus(self) -> None:
        """It dials in over the network."""

    @property
    def wired_lines(self) -> tuple[int, ...]:
        return self.lines

    def tags_of(self, space: str) -> frozenset[str]:
        """In capitals, since OCPP compares tags without regard to case."""
        entries = (entry.rpartition("=") for entry in self.tags)
        return frozenset(tag.strip().upper() for at, _, tag in entries if at.strip() in ("", space))


def _check_password(password: str | None) -> None:
    """No part of it may reach a journal."""
    if password is not None and len(password) < _LEAST_PASSWORD_CHARACTERS:
        raise ValueError(
            f"password: expected at least {_LEAST_PASSWORD_CHARACTERS} characters, "
            f"found {len(password)}"
        )
    if password is not None and folded(password) == _MANUALS_PASSWORD:
        raise ValueError(
            "password: expected one of your own, found the manual's example. "
            "`openssl rand -hex 16` makes one"
        )
