"""Updates one device over a link that nothing else is using, as on a bench."""

from collections.abc import Callable

from edge.devices.modbus.link import ExchangeError, IsFresh, Link, RefusedError
from edge.errors import WorkError
from edge.model.clock import Clock
from firmware_protocol.modbus import Reply, Request
from firmware_protocol.sender import Goal, Sender
from firmware_protocol.update import MASTER_UNIT, MOST_BLOCK_BYTES, STORE_UNIT, UnitStatus

Sleep = Callable[[float], None]


def ask(link: Link, request: Request, is_fresh: IsFresh) -> Reply | None:
    """The reply as a Sender wants to hear it."""
    try:
        return link.exchange(request, is_fresh)
    except RefusedError as error:
        return error.refusal
    except ExchangeError:
        return None


def first_sequence(clock: Clock) -> int:
    """Unlikely to match a reply that was meant for an earlier run."""
    return int(clock.now().mono_s * 1000) & 0xFFFF


def reach(sender: Sender, goal: Goal, link: Link, clock: Clock, sleep: Sleep) -> UnitStatus:
    """Raises WorkError with the reason. The device's last word is then in `sender.status`."""
    sender.aim(goal)
    while not (sender.has_arrived and sender.status):
        if (wait_s := sender.due_s - clock.now().mono_s) > 0:
            sleep(wait_s)
        sender.hear(ask(link, sender.request(), sender.is_fresh), clock.now().mono_s)
        if sender.failure:
            raise WorkError(sender.failure)
    return sender.status


def update_device(
    link: Link,
    address: int,
    data: bytes,
    clock: Clock,
    sleep: Sleep,
    *,
    unit: int = MASTER_UNIT,
    until: Goal = Goal.CONFIRMED,
) -> UnitStatus:
    """Sends the image, boots it and confirms it, or stops sooner. Raises WorkError.

    Only the device checks the image, and nothing checks the device's health. Units 1 to 8 are the
    master's slaves.
    """
    if unit != MASTER_UNIT:
        store = Sender(address, STORE_UNIT, data, MOST_BLOCK_BYTES, first_sequence(clock))
        reach(store, Goal.STAGED, link, clock, sleep)
    sender = Sender(address, unit, data, MOST_BLOCK_BYTES, first_sequence(clock))
    for goal in (Goal.STAGED, Goal.ON_TRIAL, Goal.CONFIRMED):
        status = reach(sender, goal, link, clock, sleep)
        if goal is until:
            break
    return status
