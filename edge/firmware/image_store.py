"""The images that operators have sent, as files in the state folder."""

import os
import re
import threading
from collections.abc import Collection
from pathlib import Path

from edge.errors import InputError, WorkError
from edge.firmware.images import image_name, read_image_file
from edge.site.firmware import FirmwareSettings, trusted_keys
from edge.text import shown
from firmware_protocol import Image, ImageError, parse_image, verify_image

MOST_KEPT = 8
_NAME = re.compile("[0-9a-f]{8,64}")


class ImageStore:
    def __init__(self, state_dir: Path, settings: FirmwareSettings | None) -> None:
        self._folder, self._settings = state_dir / "firmware", settings
        self._lock = threading.Lock()

    def put(self, data: bytes, in_use: Collection[str]) -> Image:
        """Only a trusted image is kept. The oldest that is not `in_use` makes way for it."""
        image = self._verified(data)
        path, draft = self._folder / f"{image_name(image)}.bin", self._folder / "draft"
        try:
            with self._lock:
                self._folder.mkdir(exist_ok=True)
                with draft.open("wb") as file:
                    file.write(image.data)
                    file.flush()
                    os.fsync(file.fileno())
                draft.replace(path)
                others = [
                    p for p in self._folder.glob("*.bin") if p != path and p.stem not in in_use
                ]
                for old in sorted(others, key=os.path.getmtime, reverse=True)[MOST_KEPT - 1 :]:
                    old.unlink()
                _sync(self._folder)
        except OSError as error:
            raise WorkError(f"{self._folder}: cannot hold the image: {error.strerror}") from error
        return image

    def get(self, name: str) -> Image:
        """Checked again, since the keys or the disk may have changed."""
        start = name.lower()
        paths = list(self._folder.glob(f"{start}*.bin")) if _NAME.fullmatch(start) else []
        if len(paths) != 1:
            raise InputError(
                "images: expected the first 8 or more digits of the SHA-256 of an image that was "
                f"sent here, found {shown(name)}"
            )
        return self._verified(read_image_file(paths[0]))

    def _verified(self, data: bytes) -> Image:
        keys = trusted_keys(self._settings)
        if not keys:
            raise InputError("no key is trusted; set keys under [firmware] in the site file")
        try:
            image = parse_image(data)
            verify_image(image, keys)
        except ImageError as error:
            raise InputError(str(error)) from None
        if image.hardware is None:
            raise InputError("the image names no hardware type; sign it with --custom-tlv 0xa0")
        return image


def _sync(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
