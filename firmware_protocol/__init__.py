"""What goes over the wire: register map, image format and update state machines. No I/O."""

from firmware_protocol.image import Image, Version, parse_image
from firmware_protocol.outcome import ImageError, Outcome
from firmware_protocol.trust import parse_keys, verify_image

__all__ = ["Image", "ImageError", "Outcome", "Version", "parse_image", "parse_keys", "verify_image"]
