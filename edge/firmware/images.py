"""Image files, and what is said about an image."""

import hashlib
from pathlib import Path
from typing import Any

from edge.errors import InputError
from firmware_protocol.image import MOST_IMAGE_BYTES, Image
from firmware_protocol.trust import signer_name


def read_image_file(path: Path) -> bytes:
    """One byte past the limit is enough for the parser to refuse it."""
    try:
        with path.open("rb") as file:
            return file.read(MOST_IMAGE_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from error


def image_name(image: Image) -> str:
    """What an order calls it. For a file with no padding, `sha256sum` prints the same."""
    return hashlib.sha256(image.data).hexdigest()


def image_facts(image: Image) -> dict[str, Any]:
    return {
        "sha256": image_name(image),
        "version": str(image.version),
        "hardware": image.hardware,
        "security_counter": image.security_counter,
        "size_bytes": len(image.data),
        "key": signer_name(image),
    }
