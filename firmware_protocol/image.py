"""Takes an MCUboot image apart. Whether it can be believed is for trust.py to say."""

import struct
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from firmware_protocol.outcome import ImageError, Outcome

MOST_IMAGE_BYTES = 4 * 1024 * 1024

KEY_TAGS = KEY_HASH_TAG, PUBLIC_KEY_TAG = 0x01, 0x02
HASH_TAGS = {0x10: "sha256", 0x11: "sha384", 0x12: "sha512"}
OTHER_SIGNATURE_TAGS = {0x20: "RSA", 0x22: "ECDSA", 0x23: "RSA"}
ED25519_TAG, PURE_TAG = 0x24, 0x25
SECURITY_COUNTER_TAG = 0x50
# The first of the tags that MCUboot leaves to vendors.
HARDWARE_TAG = 0xA0

_MAGIC = 0x96F3B83D
_BYTE_ORDERS = {_MAGIC.to_bytes(4, "little"): "<", _MAGIC.to_bytes(4, "big"): ">"}
_HEADER, _HEADER_BYTES = "IIHHIIBBHII", 32
_PROTECTED_MAGIC, _PLAIN_MAGIC = 0x6908, 0x6907
_ENCRYPTED_FLAGS = 0x0C
# What `imgtool sign --pad` ends a slot with: for flash aligned to 8 bytes, and to 16 or 32.
_TRAILER_MAGICS = (
    bytes.fromhex("77c295f360d2ef7f3552500f2cb67980"),
    *(
        bytes.fromhex(align + "2de15d29410b8d77679c110f1f8a")
        for align in ("1000", "2000", "0010", "0020")
    ),
)
_TRAILER_MAGIC_BYTES = 16
_CONFIRMED_FLAG_WITHIN_BYTES = 48


_Tag = tuple[int, bytes]


class Version(NamedTuple):
    major: int
    minor: int
    revision: int
    build: int = 0

    def is_above(self, other: "Version") -> bool:
        """As MCUboot judges it, which by default is without the build number."""
        return self[:3] > other[:3]

    def __str__(self) -> str:
        release = f"{self.major}.{self.minor}.{self.revision}"
        return f"{release}+{self.build}" if self.build else release


class Signature(NamedTuple):
    tag: int
    value: bytes
    # The public key or its hash, whichever stands before it. The tag is 0 if neither does.
    key_tag: int
    key: bytes


@dataclass(frozen=True)
class Image:
    version: Version
    # None if the image names none.
    hardware: int | None
    security_counter: int
    flags: int
    # All that a device needs, which leaves out any padding.
    data: bytes = field(repr=False)
    # The hash and the signature cover this much of `data`, up to the end of `protected`.
    signed_bytes: int
    protected: Mapping[int, bytes] = field(repr=False)
    # Of a tag that repeats, the last value.
    plain: Mapping[int, bytes] = field(repr=False)
    signatures: tuple[Signature, ...] = field(repr=False, default=())


def parse_image(data: bytes) -> Image:
    """Checks the form alone. Raises ImageError, whatever the bytes are."""
    if len(data) > MOST_IMAGE_BYTES:
        raise ImageError(Outcome.TOO_LARGE, f"expected at most {MOST_IMAGE_BYTES:,} bytes")
    order = _BYTE_ORDERS.get(data[:4])
    if order is None:
        raise ImageError(Outcome.MALFORMED, _what_it_is(data))
    header = struct.unpack(order + _HEADER, _take(data, 0, _HEADER_BYTES))
    _, _, header_bytes, protected_bytes, body_bytes, flags, *version, _ = header
    if header_bytes < _HEADER_BYTES:
        raise ImageError(Outcome.MALFORMED, f"its header claims only {header_bytes} bytes")
    signed_bytes = body_end = header_bytes + body_bytes
    protected: dict[int, bytes] = {}
    if protected_bytes:
        tags, signed_bytes = _area(data, body_end, _PROTECTED_MAGIC, order)
        protected = dict(tags)
        if signed_bytes != body_end + protected_bytes:
            raise ImageError(Outcome.MALFORMED, "its protected area is not as long as it claims")
    plain, end = _area(data, signed_bytes, _PLAIN_MAGIC, order)
    if not _is_padding(data[end:]):
        raise ImageError(Outcome.ALTERED, "bytes that are not padding follow its end")
    if flags & _ENCRYPTED_FLAGS:
        raise ImageError(Outcome.UNSUPPORTED, "it is encrypted, so it cannot be checked")
    return Image(
        version=Version(*version),
        # imgtool writes a custom value as it is typed, whatever the image's byte order.
        hardware=_number(protected, HARDWARE_TAG, ">H"),
        security_counter=_number(protected, SECURITY_COUNTER_TAG, order + "I") or 0,
        flags=flags,
        data=data[:end],
        signed_bytes=signed_bytes,
        protected=protected,
        plain=dict(plain),
        signatures=tuple(_signatures(plain)),
    )


def _what_it_is(data: bytes) -> str:
    if not data:
        return "the file is empty"
    if data.startswith(b":"):
        return "it looks like Intel HEX; give `imgtool sign` an output name that ends in .bin"
    return "it lacks the header that `imgtool sign` adds"


def _take(data: bytes, start: int, count: int) -> bytes:
    if start + count > len(data):
        raise ImageError(
            Outcome.CUT, f"expected at least {start + count:,} bytes, found {len(data):,}"
        )
    return data[start : start + count]


def _area(data: bytes, start: int, magic: int, order: str) -> tuple[list[_Tag], int]:
    """The tags with their values, and where the area ends."""
    found, length = struct.unpack(order + "HH", _take(data, start, 4))
    if found != magic or length < 4:
        raise ImageError(Outcome.MALFORMED, f"expected a list of tags at byte {start:,}")
    area, at = _take(data, start, length), 4
    values: list[_Tag] = []
    while at + 4 <= length:
        tag, size = struct.unpack_from(order + "HH", area, at)
        if order == ">" and not tag & 0xFF:
            # imgtool writes a standard tag as one byte and a zero, in either byte order.
            tag >>= 8
        values.append((tag, area[at + 4 : at + 4 + size]))
        at += 4 + size
    if at != length:
        raise ImageError(Outcome.MALFORMED, f"the tags at byte {start:,} overrun their list")
    return values, start + length


def _signatures(plain: list[_Tag]) -> Iterator[Signature]:
    """Each key goes with the signature after it. Any other repeat could only be a forgery."""
    seen: set[int] = set()
    key: _Tag | None = None
    for tag, value in plain:
        if tag == ED25519_TAG or tag in OTHER_SIGNATURE_TAGS:
            yield Signature(tag, value, *(key or (0, b"")))
            key = None
        elif tag in KEY_TAGS and key is None:
            key = tag, value
        elif tag in seen or tag in KEY_TAGS:
            raise ImageError(Outcome.MALFORMED, f"it has tag {tag:#04x} twice")
        seen.add(tag)
    if key and seen & {ED25519_TAG, *OTHER_SIGNATURE_TAGS}:
        raise ImageError(Outcome.MALFORMED, "it names a key after its last signature")


def _number(protected: Mapping[int, bytes], tag: int, form: str) -> int | None:
    """None also for a value of another size, since other vendors use the same tags."""
    value = protected.get(tag, b"")
    return int(struct.unpack(form, value)[0]) if len(value) == struct.calcsize(form) else None


def _is_padding(tail: bytes) -> bool:
    if tail.endswith(_TRAILER_MAGICS):
        tail = tail[:-_TRAILER_MAGIC_BYTES]
        flags = tail[-_CONFIRMED_FLAG_WITHIN_BYTES:]
        tail = tail.removesuffix(flags) + flags.replace(b"\x01", b"", 1)
    return not tail.strip(b"\xff") or not tail.strip(b"\0")
