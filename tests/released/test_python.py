"""The public names of `sched_core` and `firmware_protocol`."""

import inspect
import threading

import pytest

import firmware_protocol
import sched_core
from tests.released.matching import Among, check, near
from tests.released.outside import FILES

NAMES = {
    sched_core: "ALGORITHMS Problem Progress Result Stop solve",
    firmware_protocol: "Image ImageError Outcome Version parse_image parse_keys verify_image",
}
IMAGE_FIELDS = "version hardware security_counter flags data signed_bytes protected plain"
# What may be given by position or by name, and what has a default.
SIGNATURES = {
    "Problem": ("durations dues step_times capacities", {}),
    "Stop": ("", {"seconds": None, "moves": None, "event": None}),
    "Progress": ("seconds total_tardiness lower_bound", {}),
    "Result": ("starts total_tardiness lower_bound moves seconds", {}),
    "solve": (
        "problem stop",
        {"algorithm": "best", "seed": 0, "warm_start": None, "threads": 1, "on_progress": None}
        | {"prove": False},
    ),
    "Image": (IMAGE_FIELDS, {}),
    "ImageError": ("outcome detail", {"detail": ""}),
    "Version": ("major minor revision build", {"build": 0}),
    "parse_image": ("data", {}),
    "parse_keys": ("pem", {}),
    "verify_image": ("image keys", {}),
}
# Numbered from 0.
OUTCOMES = (
    "NONE CONFIRMED FELL_BACK ABORTED IN_USE DAMAGED TOO_LARGE MALFORMED CUT UNSUPPORTED "
    "UNSIGNED ALTERED FOREIGN WRONG_HARDWARE DOWNGRADE"
)


def fields(value, names):
    return [getattr(value, name) for name in names.split()]


def test_names_and_constants():
    for package, names in NAMES.items():
        check(list(package.__all__), Among(names.split()))
    assert {"best", "ma", "ga", "edd", "spt", "atc"} <= set(sched_core.ALGORITHMS)
    assert fields(firmware_protocol.Outcome, OUTCOMES) == list(range(15))


@pytest.mark.parametrize("name", SIGNATURES)
def test_every_call_that_worked_still_binds(name):
    signature = inspect.signature(getattr(sched_core, name, 0) or getattr(firmware_protocol, name))
    in_order, defaults = SIGNATURES[name][0].split(), SIGNATURES[name][1]
    assert list(signature.bind(*in_order).arguments) == in_order
    signature.bind(**dict.fromkeys([*in_order, *defaults]))
    assert {key: signature.parameters[key].default for key in defaults} == defaults


def test_solving():
    problem = sched_core.Problem([3, 4, 2], [4, 6, 5], [0, 3], [1, 2])
    rows = fields(problem, "durations dues step_times capacities")
    assert [row.tolist() for row in rows] == [[3, 4, 2], [4, 6, 5], [0, 3], [1, 2]]
    event = threading.Event()
    stop = sched_core.Stop(moves=1000, event=event)
    assert fields(stop, "seconds moves event") == [None, 1000, event]
    result = sched_core.solve(problem, stop)
    assert isinstance(result, sched_core.Result)
    assert (result.starts.tolist(), result.total_tardiness) == ([0, 3, 3], 1)
    check(fields(result, "lower_bound moves seconds"), [near(0, 1), int, float])
    progress = sched_core.Progress(0.5, 2, 1)
    assert fields(progress, "seconds total_tardiness lower_bound") == [0.5, 2, 1]
    with pytest.raises(ValueError):
        sched_core.Problem([1], [1], [0], [0])


def test_reading_and_verifying_an_image():
    data = (FILES / "master.bin").read_bytes()
    image = firmware_protocol.parse_image(data + b"\xff" * 8)
    protected = {0x50: b"\5\0\0\0", 0xA0: b"\0\1"}
    expected = [(2, 1, 3, 4), 1, 5, 0, data, 150, protected, dict.fromkeys((1, 0x10, 0x24), bytes)]
    check(fields(image, IMAGE_FIELDS), expected)
    assert isinstance(image, firmware_protocol.Image)
    assert fields(image.version, "major minor revision build") == [2, 1, 3, 4]
    assert image.version > firmware_protocol.Version(2, 1, 3)
    assert str(image.version) == "2.1.3+4"
    (key,) = firmware_protocol.parse_keys((FILES / "vendor.pem").read_text())
    assert (key[:12].hex(), len(key)) == ("302a300506032b6570032100", 44)
    assert firmware_protocol.verify_image(image, [key]) == key
    with pytest.raises(firmware_protocol.ImageError) as refusal:
        firmware_protocol.verify_image(image, [])
    assert refusal.value.outcome is firmware_protocol.Outcome.FOREIGN
