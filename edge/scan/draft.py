"""A site file for what a scan has found. Its guesses allow one car a line."""

from collections.abc import Iterator
from itertools import count

from edge.scan.survey import Survey
from edge.site.writer import toml_value

_SITE = """\
[site]
name = "my-site"        # CHECK
timezone = "UTC"        # CHECK, such as "Europe/Madrid"
voltage_v = 230         # CHECK
point_current_a = 16    # CHECK
line_limit_a = 16       # CHECK: what the cars on one line may draw together
max_imbalance_a = 16    # CHECK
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
    yield from (f"baudrate = {bus.baudrate}", f'parity = "{bus.parity}"')
    if bus.reply_timeout_s != type(bus).reply_timeout_s:
        yield f"reply_timeout_s = {bus.reply_timeout_s:g}"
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
        yield f"line = {device.line}" if device.line else f"{'line = 1':<24}# CHECK"
        spaces = tuple(next(names) for _ in range(device.points))
        if device.kind == "master":
            yield f"spaces = {toml_value(spaces)}"
        else:
            yield f"space = {toml_value(spaces[0])}"
