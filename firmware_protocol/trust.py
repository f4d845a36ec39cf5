"""Whether an image is whole, signed by a trusted key, and fit for a device."""

import base64
import hashlib
import re
from collections.abc import Iterable

from firmware_protocol import image as layout
from firmware_protocol.image import Image, Version
from firmware_protocol.outcome import ImageError, Outcome

# How the DER form of every Ed25519 public key begins (RFC 8410). MCUboot hashes that form.
_KEY_PREFIX, _KEY_BYTES = bytes.fromhex("302a300506032b6570032100"), 32
_PEM = re.compile(r"-----BEGIN PUBLIC KEY-----([^-]*)-----END PUBLIC KEY-----")
_NOT_BOOTABLE_FLAG = 0x10


def parse_keys(pem: str) -> list[bytes]:
    """Every public key in the text, as DER. Raises ValueError with what was found instead."""
    if "PRIVATE KEY-----" in pem:
        raise ValueError("a private key; `imgtool getpub -k KEY -e pem` prints its public half")
    try:
        keys = [base64.b64decode("".join(b.split()), validate=True) for b in _PEM.findall(pem)]
    except ValueError:
        raise ValueError("a damaged key") from None
    if not keys:
        raise ValueError("no such key; `imgtool getpub -k KEY -e pem` prints one")
    if any(key[:-_KEY_BYTES] != _KEY_PREFIX for key in keys):
        raise ValueError("a key of another kind; `imgtool keygen -t ed25519` makes the right one")
    return keys


def key_name(key: bytes) -> str:
    """The start of what `imgtool getpubhash` prints."""
    return hashlib.sha256(key).hexdigest()[:16]


def signer_name(image: Image) -> str | None:
    """The keys that the image claims to be signed with. Nothing is checked."""
    names = (
        key_name(each.key) if each.key_tag == layout.PUBLIC_KEY_TAG else each.key.hex()[:16]
        for each in image.signatures
    )
    return ", ".join(filter(None, names)) or None


def verify_image(image: Image, keys: Iterable[bytes]) -> bytes:
    """The first of `keys` that signed it. Other keys' signatures are passed over, as by MCUboot.

    Raises ImageError.
    """
    plain, signed = image.plain, image.data[: image.signed_bytes]
    if not image.signatures:
        raise ImageError(Outcome.UNSIGNED)
    if layout.ED25519_TAG not in plain:
        kind = layout.OTHER_SIGNATURE_TAGS[image.signatures[0].tag]
        raise ImageError(Outcome.UNSUPPORTED, f"it is signed with {kind}, not Ed25519")
    hash_tag = next((tag for tag in layout.HASH_TAGS if tag in plain), 0)
    is_pure = plain.get(layout.PURE_TAG) == b"\x01"
    expected = {hash_tag} | ({layout.PURE_TAG} if is_pure else set())
    expected |= {tag for each in image.signatures for tag in (each.key_tag, each.tag)}
    if plain.keys() != expected or 0 in expected:
        raise ImageError(Outcome.ALTERED, "its unsigned tags are not a hash, a key and a signature")
    algorithm = layout.HASH_TAGS[hash_tag]
    digest = hashlib.new(algorithm, signed).digest()
    if digest != plain[hash_tag]:
        raise ImageError(Outcome.ALTERED, "its hash does not match")
    signers = []
    for key in keys:
        names = {
            layout.PUBLIC_KEY_TAG: key,
            layout.KEY_HASH_TAG: hashlib.new(algorithm, key).digest(),
        }
        for each in image.signatures:
            if each.tag == layout.ED25519_TAG and each.key == names[each.key_tag]:
                _check_signature(key, each.value, signed if is_pure else digest)
                signers.append(key)
    if not signers:
        raise ImageError(Outcome.FOREIGN, f"it names key {signer_name(image)}")
    return signers[0]


def check_fit(image: Image, hardware: int, running: Version, security_counter: int) -> None:
    """Raises ImageError unless a device of this type, which runs this version, may take it."""
    if image.hardware != hardware:
        found = "none" if image.hardware is None else f"type {image.hardware}"
        raise ImageError(Outcome.WRONG_HARDWARE, f"expected type {hardware}, found {found}")
    if image.flags & _NOT_BOOTABLE_FLAG:
        raise ImageError(Outcome.UNSUPPORTED, "it is marked as not bootable")
    if not image.version.is_above(running):
        aside = "; the build number does not count" * (image.version > running)
        raise ImageError(Outcome.DOWNGRADE, f"{image.version} against {running}{aside}")
    if image.security_counter < security_counter:
        detail = f"security counter {image.security_counter} against {security_counter}"
        raise ImageError(Outcome.DOWNGRADE, detail)


def _check_signature(key: bytes, signature: bytes, message: bytes) -> None:
    # Imported late: it costs a daemon megabytes, and most never see an image.
    from cryptography.exceptions import InvalidSignature
    from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey

    try:
        Ed25519PublicKey.from_public_bytes(key[-_KEY_BYTES:]).verify(signature, message)
    except InvalidSignature:
        raise ImageError(Outcome.ALTERED, "its signature does not match") from None
