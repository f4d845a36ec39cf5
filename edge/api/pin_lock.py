"""The PIN that locks a resident's page, as it is stored, with the phones that have given it."""

import re
import secrets
from typing import Any, NamedTuple, Self

from edge.api.keyring import fingerprint
from edge.api.password import PasswordHash
from edge.errors import InputError
from edge.typed.spelling import plain

_LEAST_DIGITS, _MOST_DIGITS = 4, 12
_MOST_PHONES = 10


def read_pin(given: object) -> str:
    """The refusal does not quote it. A JSON number will not do, since it loses leading zeros."""
    if not re.fullmatch(f"[0-9]{{{_LEAST_DIGITS},{_MOST_DIGITS}}}", pin := plain(given)):
        raise InputError(
            f"pin: expected text of {_LEAST_DIGITS} to {_MOST_DIGITS} digits, found something else",
            "bad_pin",
            least=_LEAST_DIGITS,
            most=_MOST_DIGITS,
        )
    return pin


class PinLock(NamedTuple):
    hashed: PasswordHash
    # The fingerprints of the unlocked phones' keys, the oldest first.
    phones: tuple[str, ...] = ()

    @classmethod
    def of(cls, pin: str) -> Self:
        """Takes a while, as `matches` does."""
        return cls(PasswordHash.of(_as_password(pin)))

    def matches(self, pin: str) -> bool:
        return self.hashed.matches(_as_password(pin))

    def admits(self, key: str) -> bool:
        return fingerprint(key) in self.phones

    def with_new_phone(self) -> tuple[Self, str]:
        """And that phone's key."""
        key = secrets.token_urlsafe(16)
        return self._replace(phones=(*self.phones, fingerprint(key))[-_MOST_PHONES:]), key

    def to_json(self) -> dict[str, Any]:
        return {"hash": list(self.hashed), "phones": list(self.phones)}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        return cls(PasswordHash(*stored["hash"]), tuple(stored["phones"]))


def _as_password(pin: str) -> str:
    """A PIN alone is shorter than a password may be."""
    return f"page PIN {pin}"
