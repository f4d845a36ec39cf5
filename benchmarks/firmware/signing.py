"""Makes keys and signed images for the rig's devices, with the real imgtool."""

import io
from contextlib import redirect_stdout
from pathlib import Path
from random import Random

from firmware_protocol.image import HARDWARE_TAG
from hil.devices.updater import QUIRK_TAG, SLOT_BYTES


def imgtool(*words: str | Path) -> None:
    """In this process, since starting one takes a hundred times as long as signing."""
    from imgtool.main import imgtool as command

    with redirect_stdout(io.StringIO()):
        command([str(word) for word in words], standalone_mode=False)


class Signer:
    def __init__(self, folder: Path, name: str = "vendor", kind: str = "ed25519") -> None:
        self.private, self.public = folder / f"{name}-private.pem", folder / f"{name}.pem"
        self._folder = folder
        imgtool("keygen", "-k", self.private, "-t", kind)
        imgtool("getpub", "-k", self.private, "-e", "pem", "-o", self.public)

    def sign(
        self,
        version: str,
        hardware: int | None,
        *options: str | Path,
        body_bytes: int = 600,
        quirk: str = "",
        signed: bool = True,
    ) -> bytes:
        body, image = self._folder / "body.bin", self._folder / "signed.bin"
        body.write_bytes(Random(version).randbytes(body_bytes))
        if hardware is not None:
            options += ("--custom-tlv", hex(HARDWARE_TAG), f"{hardware:#06x}")
        if quirk:
            options += ("--custom-tlv", hex(QUIRK_TAG), quirk)
        if signed:
            options += ("-k", self.private)
        layout = "-H", "32", "--pad-header", "-S", str(max(SLOT_BYTES, 2 * body_bytes))
        imgtool("sign", "-v", version, *layout, *options, body, image)
        return image.read_bytes()
