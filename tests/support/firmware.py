"""Keys and images from the real imgtool, made once for all tests."""

import atexit
import shutil
from functools import cache
from pathlib import Path
from tempfile import mkdtemp

from benchmarks.firmware.signing import Signer
from edge.site.firmware import FirmwareSettings, read_keys
from hil.devices.master import HARDWARE as MASTER
from hil.devices.slave import HARDWARE as SLAVE

__all__ = ["MASTER", "SLAVE", "image", "keys", "signer", "trusting"]


@cache
def signer(name, kind="ed25519"):
    folder = Path(mkdtemp(prefix="keys-"))
    atexit.register(shutil.rmtree, folder)
    return Signer(folder, name, kind)


@cache
def image(hardware=MASTER, version="2.0.0", *options, by="vendor", **more):
    return signer(by).sign(version, hardware, *options, **more)


def trusting(*names):
    return FirmwareSettings(keys=tuple(signer(name).public for name in names or ("vendor",)))


def keys(*names):
    return read_keys(*trusting(*names).keys)
