"""The operator's password, as it is stored."""

import hashlib
import hmac
import secrets
import unicodedata
from typing import NamedTuple, Self

from edge.errors import InputError

LEAST_CHARACTERS, MOST_CHARACTERS = 10, 256
# PBKDF2 rather than scrypt, whose memory a small daemon cannot spare.
_ROUNDS = 600_000


class PasswordHash(NamedTuple):
    """Making and checking one takes a while, without the GIL."""

    rounds: int
    salt: str
    digest: str

    @classmethod
    def of(cls, password: object) -> Self:
        if not (isinstance(password, str) and LEAST_CHARACTERS <= len(password) <= MOST_CHARACTERS):
            raise InputError(
                f"expected a password of {LEAST_CHARACTERS} to {MOST_CHARACTERS} characters, "
                f"found {len(password) if isinstance(password, str) else 'none'}"
            )
        if not password.isprintable():
            raise InputError("expected a password that can be typed, found a control character")
        salt = secrets.token_hex(16)
        return cls(_ROUNDS, salt, _digest(password, salt, _ROUNDS))

    def matches(self, password: str) -> bool:
        return hmac.compare_digest(self.digest, _digest(password, self.salt, self.rounds))


def _digest(password: str, salt: str, rounds: int) -> str:
    # Keyboards differ in how they spell an accent.
    typed = unicodedata.normalize("NFKC", password).encode(errors="replace")
    return hashlib.pbkdf2_hmac("sha256", typed, bytes.fromhex(salt), rounds).hex()
