"""How long a roll-out takes if no device has to wait for its points."""

from collections import defaultdict
from collections.abc import Sequence
from math import ceil, floor

from edge.devices.modbus.poller import LEAST_CYCLE_S
from edge.firmware.device_update import HEALTHY_FOR_S, WATCH_S
from edge.firmware.rollout_plan import UpdateTarget
from edge.firmware.units import block_bytes, block_time_s
from edge.site.model import Bus, Site
from firmware_protocol import registers as layout
from firmware_protocol.frames import wire_time_s
from firmware_protocol.modbus import Function, Request

# These two are the hardware maker's to choose. They are the rig's, for want of any other.
_RELAY_BYTES_A_SECOND = 900
_TRIAL_S = HEALTHY_FOR_S + 5


def estimate_s(targets: Sequence[UpdateTarget], site: Site) -> float:
    """The canaries go first. After them, transfers and trials overlap."""
    buses = {bus.name: bus for bus in site.buses}
    canaries = [target for target in targets if target.is_canary]
    canaries_s = max(
        (
            _sending_s(target, buses[target.unit.master.bus], site)
            + _relay_s(target)
            + _TRIAL_S
            + WATCH_S / site.speed
            for target in canaries
        ),
        default=0.0,
    )
    return canaries_s + max(_rest_s(targets, bus, site) for bus in site.buses)


def _rest_s(targets: Sequence[UpdateTarget], bus: Bus, site: Site) -> float:
    sent = {(t.unit.master.name, t.unit.is_slave) for t in targets if t.is_canary}
    relaying_until_s: defaultdict[str, float] = defaultdict(float)
    bus_s, ready_s = 0.0, []
    for target in targets:
        master = target.unit.master
        if master.bus == bus.name and not target.is_canary:
            is_new = (master.name, target.unit.is_slave) not in sent
            sent.add((master.name, target.unit.is_slave))
            bus_s += _sending_s(target, bus, site) if is_new else 0
            if target.unit.is_slave:
                from_s = bus_s if is_new else relaying_until_s[master.name]
                relaying_until_s[master.name] = from_s + _relay_s(target)
            ready_s.append(relaying_until_s[master.name] if target.unit.is_slave else bus_s)
    end_s = 0.0
    for each_s in sorted(ready_s):
        end_s = max(end_s, each_s) + _TRIAL_S
    return end_s


def _relay_s(target: UpdateTarget) -> float:
    return len(target.image.data) / _RELAY_BYTES_A_SECOND if target.unit.is_slave else 0.0


def _sending_s(target: UpdateTarget, bus: Bus, site: Site) -> float:
    polls_s = sum(_poll_s(len(s.spaces), bus) for s in site.switches if s.bus == bus.name)
    block_s = block_time_s(bus)
    blocks_a_cycle = max(
        1,
        ceil((LEAST_CYCLE_S - polls_s) / block_s),
        floor((max(polls_s, LEAST_CYCLE_S) - bus.reply_timeout_s) / block_s),
    )
    return len(target.image.data) / block_bytes(bus) * (block_s + polls_s / blocks_a_cycle)


def _poll_s(points: int, bus: Bus) -> float:
    size, command = layout.HEADER_SIZE + layout.READING_SIZE * points, (0,) * layout.COMMAND_SIZE
    return wire_time_s(Request(1, Function.WRITE_THEN_READ, 0, size, 0, command), bus.baudrate)
