"""The site file's `[firmware]` table."""

from dataclasses import dataclass
from pathlib import Path

from edge.errors import InputError
from edge.site.keys import key
from edge.text import read_text
from firmware_protocol.trust import parse_keys

_MOST_KEY_FILE_BYTES = 65_536


@dataclass(frozen=True, kw_only=True)
class FirmwareSettings:
    keys: tuple[Path, ...] = key(
        "PEM files of Ed25519 public keys. An image must be signed with one of them."
    )


def read_keys(*paths: Path) -> list[bytes]:
    keys = []
    for path in paths:
        try:
            keys += parse_keys(read_text(path, most_bytes=_MOST_KEY_FILE_BYTES))
        except ValueError as error:
            raise InputError(
                f"{path}: expected an Ed25519 public key in PEM form, found {error}"
            ) from None
    return keys


def trusted_keys(settings: FirmwareSettings | None) -> list[bytes]:
    return read_keys(*settings.keys) if settings else []
