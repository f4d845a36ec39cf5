"""The order that starts a roll-out."""

from collections.abc import Mapping
from typing import NamedTuple, Self

from edge.errors import InputError
from edge.firmware.window import Window
from edge.text import shown

MOST_IMAGES = 4
_FIELDS = ("images", "devices", "window", "dry_run")


class RolloutOrder(NamedTuple):
    # Each is the start of an image's SHA-256.
    images: list[str]
    # Empty for all.
    devices: list[str]
    window: Window | None = None
    dry_run: bool = False

    @classmethod
    def parse(cls, fields: Mapping[str, object]) -> Self:
        check_fields(fields, "firmware_start", _FIELDS)
        images, devices = _names(fields, "images"), _names(fields, "devices")
        if not 0 < len(images) <= MOST_IMAGES:
            raise InputError(f"images: expected 1 to {MOST_IMAGES} images, found {len(images)}")
        if not devices and fields.get("devices") is not None:
            raise InputError("devices: expected at least one, found none; leave it out for all")
        window, dry_run = fields.get("window"), fields.get("dry_run", False)
        if not isinstance(dry_run, bool):
            raise InputError("dry_run: expected true or false, found something else")
        return cls(images, devices, None if window is None else Window.parse(window), dry_run)


def check_fields(fields: Mapping[str, object], action: str, known: tuple[str, ...]) -> None:
    for key in fields:
        if key != "action" and key not in known:
            raise InputError(f"{action} takes {', '.join(known) or 'nothing'}, not {shown(key)}")


def _names(fields: Mapping[str, object], key: str) -> list[str]:
    names = fields.get(key)
    if names is None:
        return []
    if not isinstance(names, list) or not all(isinstance(name, str) for name in names):
        raise InputError(f"{key}: expected a list of names, found something else")
    return names
