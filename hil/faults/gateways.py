"""The quirks of real Modbus TCP gateways."""

from functools import partial
from random import Random

from hil.faults.fault import Fault, Kind, RigParts, Target, Undo
from hil.faults.hardware import RECOVERY_S

CACHE_S = 19.0
# As mbusd comes.
PAUSE_S, WAIT_S, TRIES = 0.1, 0.5, 4
_RESTART_S = 5.0


def _set(settings: dict[str, object], parts: RigParts, fault: Fault, random: Random) -> Undo:
    gateway = parts.wires[fault.target]
    before = {name: getattr(gateway, name) for name in settings}
    vars(gateway).update(settings)
    return partial(vars(gateway).update, before)


def _caches(parts: RigParts, fault: Fault, random: Random) -> Undo:
    reset, adapter = _set({"cache_s": CACHE_S}, parts, fault, random), parts.adapters[fault.target]

    def undo() -> None:
        """Its mode changes only with a restart."""
        reset()
        adapter.unplug()
        parts.park.timeline.after(_RESTART_S, adapter.replug)

    return undo


def _kind(**settings: object) -> Kind:
    return Kind(Target.GATEWAY, partial(_set, settings))


KINDS = {
    "gateway_retries": _kind(pause_s=PAUSE_S, wait_s=WAIT_S, tries=TRIES),
    "gateway_lacks_23": _kind(passes_23=False),
    "gateway_keeps_quiet": _kind(reports_silence=False),
    "gateway_caches": Kind(Target.GATEWAY, _caches, _RESTART_S + RECOVERY_S),
}
