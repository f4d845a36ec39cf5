"""Faults on the wire and in the adapter."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from random import Random

from hil.faults.fault import Fault, Kind, RigParts, Target, Undo, nothing_to_undo

Arrivals = list[tuple[float, bytes]]
Damage = Callable[[bytes, Fault, Random], Arrivals]

# A silent device is tried every 3 s, and then needs a probe and a command.
_BACKOFF_S = 4.5
# A port is reopened after 5 s of silence.
_REOPEN_S = 5.0


def _lose(frame: bytes, fault: Fault, random: Random) -> Arrivals:
    return []


def _delay(frame: bytes, fault: Fault, random: Random) -> Arrivals:
    return [(fault.delay_s, frame)]


def _double(frame: bytes, fault: Fault, random: Random) -> Arrivals:
    return [(0.0, frame), (fault.delay_s, frame)]


def _cut(frame: bytes, fault: Fault, random: Random) -> Arrivals:
    return [(0.0, frame[: random.randrange(len(frame))])]


def _corrupt(frame: bytes, fault: Fault, random: Random) -> Arrivals:
    damaged = bytearray(frame)
    damaged[random.randrange(len(frame))] ^= random.randrange(1, 256)
    return [(0.0, bytes(damaged))]


def _add_stray_bytes(frame: bytes, fault: Fault, random: Random) -> Arrivals:
    before = random.choice([b"\x00", b"\xff", frame[:2], random.randbytes(random.randint(1, 8))])
    return [(0.0, before + frame + random.randbytes(random.randint(0, 3)))]


def _damage_frames(damage: Damage, parts: RigParts, fault: Fault, random: Random) -> Undo:
    bus, address = fault.target, None
    if bus not in parts.wires:
        bus, _, number = fault.target.rpartition(":")
        address = int(number)
    wire = parts.wires[bus]
    if wire.framing.tcp and damage in (_cut, _corrupt, _add_stray_bytes):
        # The damage is done behind the gateway, which passes on only whole frames.
        damage = _lose

    def mischief(frame_address: int, frame: bytes) -> Arrivals:
        if address in (None, frame_address) and random.random() < fault.share:
            return damage(frame, fault, random)
        return [(0.0, frame)]

    ways = {"commands": wire.request_mischief, "replies": wire.reply_mischief}
    chosen = [way for name, way in ways.items() if fault.frames in (name, "both")]
    for way in chosen:
        way.append(mischief)

    def undo() -> None:
        for way in chosen:
            way.remove(mischief)

    return undo


def _lose_all(frames: str, parts: RigParts, fault: Fault, random: Random) -> Undo:
    return _damage_frames(_lose, parts, replace(fault, frames=frames, share=1), random)


def _echo(parts: RigParts, fault: Fault, random: Random) -> Undo:
    wire = parts.wires[fault.target]
    wire.echoes = True
    return partial(setattr, wire, "echoes", False)


def _unplug(parts: RigParts, fault: Fault, random: Random) -> Undo:
    adapter = parts.adapters[fault.target]
    adapter.unplug()
    return adapter.replug


def _stall(parts: RigParts, fault: Fault, random: Random) -> Undo:
    parts.adapters[fault.target].stall()
    return nothing_to_undo


KINDS = {
    "lost": Kind(Target.TRAFFIC, partial(_damage_frames, _lose), _BACKOFF_S),
    "late": Kind(Target.TRAFFIC, partial(_damage_frames, _delay), _BACKOFF_S),
    "doubled": Kind(Target.TRAFFIC, partial(_damage_frames, _double), _BACKOFF_S),
    "cut": Kind(Target.TRAFFIC, partial(_damage_frames, _cut), _BACKOFF_S),
    "corrupted": Kind(Target.TRAFFIC, partial(_damage_frames, _corrupt), _BACKOFF_S),
    "stray_bytes": Kind(Target.TRAFFIC, partial(_damage_frames, _add_stray_bytes), _BACKOFF_S),
    "mute": Kind(Target.DEVICE, partial(_lose_all, "replies"), _BACKOFF_S),
    "deaf": Kind(Target.DEVICE, partial(_lose_all, "commands"), _BACKOFF_S),
    "echo": Kind(Target.BUS, _echo),
    "adapter_unplugged": Kind(Target.BUS, _unplug, _BACKOFF_S),
    "adapter_stalled": Kind(Target.BUS, _stall, _REOPEN_S + _BACKOFF_S, lasts=False),
}
