"""A site file for what a scan has found. Its guesses allow 16 A a line."""

from collections.abc import Iterator
from itertools import count

from edge.scan.identify import Found
from edge.scan.survey import Survey
from edge.site.model import LINES
from edge.site.writer import toml_value

_SITE = """\
[site]
name = "my-site"        # CHECK
timezone = "UTC"        # CHECK, such as "Europe/Madrid"
voltage_v = 230         # CHECK
point_current_a = 16    # CHECK
line_limit_a = 16       # CHECK: what the cars on one line may draw together
max_imbalance_a = 16    # CHECK: leave it out if there is no such limit
"""
_METER = """\
supply_limit_a = 25     # CHECK: the building's main fuse
fallback_limit_a = 0    # CHECK: what the building's peak leaves for the cars on one line"""


def draft(survey: Survey) -> str:
    return "\n".join(_lines(survey))


def _lines(survey: Survey) -> Iterator[str]:
    bus = survey.bus
    yield _SITE
    yield from ("[[bus]]", f'name = "{bus.name}"', f"port = {toml_value(bus.port)}")
    baudrate = f"baudrate = {bus.baudrate}"
    yield f"{baudrate:<24}# CHECK: as it is set in the gateway" if bus.is_gateway else baudrate
    yield f'parity = "{bus.parity}"'
    if bus.stop_bits != type(bus).stop_bits:
        yield f"stop_bits = {bus.stop_bits}"
    names = (f"P{number:03}" for number in count(1))
    meter = next((device for device in survey.devices if device.kind == "meter"), None)
    for device in survey.devices:
        if not (device.points or device is meter):
            continue
        yield "\n[meter]" if device is meter else f"\n[[{device.kind}]]"
        yield from (f'bus = "{bus.name}"', f"address = {device.address}")
        if device.kind != "master":
            yield f'model = "{device.model}"'
        if device is meter:
            yield _METER
            continue
        yield _wiring(device)
        spaces = tuple(next(names) for _ in range(device.points))
        if device.kind == "master":
            yield f"spaces = {toml_value(spaces)}"
        else:
            yield f"space = {toml_value(spaces[0])}"


def _wiring(device: Found) -> str:
    if device.phases and device.phases > 1:
        guess = f"lines = {list(LINES[: device.phases])}"
        return f"{guess:<24}# CHECK: the site's lines at its terminals, from L1 on"
    return f"line = {device.line}" if device.line else f"{'line = 1':<24}# CHECK"
