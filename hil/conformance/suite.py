"""The checks in their order, and what each may do to the master."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from enum import IntEnum, StrEnum, auto
from functools import partial
from typing import NamedTuple

from edge.devices.modbus.link import ExchangeError
from edge.errors import WorkError
from firmware_protocol.image import Image
from firmware_protocol.registers import LEASE_S
from hil.conformance import commanding, reading, switching, updating
from hil.conformance.bench import Bench, FailedError, SkippedError

_LEASE_MARGIN_S = 2.0


class Reach(IntEnum):
    READS = auto()
    COMMANDS = auto()
    SWITCHES = auto()


class Check(NamedTuple):
    name: str
    reach: Reach
    # Says what it saw, or raises.
    run: Callable[[Bench], str]


class Grade(StrEnum):
    PASS = auto()
    FAIL = auto()
    SKIP = auto()


class CheckResult(NamedTuple):
    name: str
    grade: Grade
    detail: str
    seconds: float = 0.0


_RECOGNITION = Check("recognition", Reach.READS, reading.recognition)
_PROTOCOL = (
    Check("identity", Reach.READS, reading.identity),
    Check("status", Reach.READS, reading.status),
    Check("details", Reach.READS, reading.details),
    Check("refused reads", Reach.READS, reading.refused_reads),
    Check("silence", Reach.READS, reading.silence),
    Check("reply time", Reach.COMMANDS, reading.reply_time),
    Check("sequence echo", Reach.COMMANDS, commanding.echo),
    Check("refused writes", Reach.COMMANDS, commanding.refused_writes),
    Check("boot id", Reach.COMMANDS, commanding.boot_id),
    Check("tokens", Reach.COMMANDS, commanding.tokens),
    Check("token life", Reach.COMMANDS, commanding.token_life),
    Check("refused wishes", Reach.SWITCHES, switching.refused_wishes),
    Check("relays", Reach.SWITCHES, switching.relays),
    Check("lease", Reach.SWITCHES, switching.lease),
    Check("lease in silence", Reach.SWITCHES, switching.lease_in_silence),
)
# Confirming comes last, since the image is no longer new after it.
_UPDATE = {
    "tampering": updating.tampering,
    "lease during update": updating.lease_during_update,
    "boot in use": updating.boot_in_use,
    "fall-back": updating.fall_back,
    "update": updating.confirmation,
}

# Each with the name of its file.
Images = Sequence[tuple[str, Image]]


def checks_for(images: Images = (), bad_images: Images = ()) -> list[Check]:
    """Bad images come last, so that an older one is offered to an updated device."""
    runs = [(f"{n}, {file}", run, image) for file, image in images for n, run in _UPDATE.items()]
    runs += [(f"refusal, {file}", updating.refusal, image) for file, image in bad_images]
    return [
        *_PROTOCOL,
        *(Check(name, Reach.SWITCHES, partial(run, image=image)) for name, run, image in runs),
    ]


def run_checks(bench: Bench, checks: Sequence[Check], *, may_switch: bool) -> Iterator[CheckResult]:
    """Nothing is written to a device that is not recognised as a master."""
    yield (recognition := _run(bench, _RECOGNITION))
    if recognition.grade is not Grade.PASS:
        return
    is_idle: bool | None = may_switch or None
    for check in checks:
        if check.reach is Reach.COMMANDS and is_idle is None:
            is_idle = _falls_idle(bench)
        if check.reach is Reach.SWITCHES and not may_switch:
            yield CheckResult(check.name, Grade.SKIP, "it switches relays; allow that with --yes")
        elif check.reach is Reach.COMMANDS and not is_idle:
            yield CheckResult(
                check.name, Grade.SKIP, "it would open a closed relay; allow that with --yes"
            )
        else:
            yield _run(bench, check)


def _falls_idle(bench: Bench) -> bool:
    """Even a wish of 0 switches relays, unless the last server's lease has ended."""
    with suppress(ExchangeError):
        return bench.wait_for(lambda: not bench.header().wish, LEASE_S + _LEASE_MARGIN_S)
    return False


def _run(bench: Bench, check: Check) -> CheckResult:
    began_s = bench.now_s()
    try:
        grade, detail = Grade.PASS, check.run(bench)
    except SkippedError as error:
        grade, detail = Grade.SKIP, str(error)
    except (FailedError, ExchangeError, WorkError, OSError) as error:
        grade, detail = Grade.FAIL, str(error)
    finally:
        if check.reach is Reach.SWITCHES:
            _open_relays(bench)
    return CheckResult(check.name, grade, detail, bench.now_s() - began_s)


def _open_relays(bench: Bench) -> None:
    """Also after a failure or Ctrl-C, since the lease may be the very thing that is broken."""
    # The first try may meet the reply to an exchange that was interrupted.
    for _ in range(2):
        with suppress(ExchangeError, FailedError, OSError):
            bench.wish(0)
            bench.wait_for(lambda: not bench.status().closed, _LEASE_MARGIN_S)
            return
