"""Checks that close relays: never more than one at a time, so that no line is overloaded."""

from collections.abc import Callable

from firmware_protocol import registers as layout
from firmware_protocol.registers import Header
from hil.conformance.bench import Bench, FailedError, SkippedError, Status, expect
from hil.conformance.commanding import other_boot_id

_SETTLE_WITHIN_S = 0.2
_DRAWING_DA = 10
_MARGIN_S = 1.0
_WAIT_FOR_CAR_S = 3.0
# The lease is renewed with a token of this age, this long after the first command.
_TOKEN_AGE_S, _RENEWED_AFTER_S = 6.0, 4.0


def refused_wishes(bench: Bench) -> str:
    wish = 1 << first_point(bench)
    for name, spoil in _SPOILERS.items():
        bench.answer(spoil(bench.header()), wish)
        bench.sleep(2 * _SETTLE_WITHIN_S)
        status = bench.status()
        expect(f"wish in force after {name}", 0, status.header.wish)
        expect(f"closed relays after {name}", [], status.closed)
    return "they close no relay"


def relays(bench: Bench) -> str:
    status, _ = bench.status(), first_point(bench)
    points, drew = status.online, 0
    # A master with an odd number of spaces has a slave with one point.
    is_last_missing = not any(status.points[points[-1]])
    for point in points:
        may_be_missing = is_last_missing and point == points[-1]
        if not switch(bench, point, on=True, may_be_missing=may_be_missing).closed:
            return f"{len(points) - 1} points, {drew} with current; point {point} is not fitted"
        if status.points[point].asks:
            drew += _draws(bench, point)
        switch(bench, point, on=False)
    return f"{len(points)} points, {drew} with current"


def lease(bench: Bench) -> str:
    """Renews it once with an old token, and then sends everything that must not renew it."""
    point = first_point(bench)
    switch(bench, point, on=True)
    bench.sleep(_RENEWED_AFTER_S)
    issued_s, header = bench.now_s(), bench.header()
    bench.sleep(_TOKEN_AGE_S)
    bench.answer(header, 1 << point)

    def pester() -> None:
        for spoil in _SPOILERS.values():
            bench.answer(spoil(bench.header()), 0)

    lasted_s = time_lease(bench, point, issued_s, pester, "reads, probes and refused commands")
    return f"ended {lasted_s:.1f} s after its token was issued"


def lease_in_silence(bench: Bench) -> str:
    """A master that looks at its clock only when it is spoken to passes the other check."""
    point = first_point(bench)
    switch(bench, point, on=True)
    silent_s = layout.LEASE_S + _MARGIN_S
    bench.sleep(silent_s)
    status = bench.status()
    expect(f"closed relays after {silent_s:g} s of silence", [], status.closed)
    expect(f"wish in force after {silent_s:g} s of silence", 0, status.header.wish)
    return f"the relay was open after {silent_s:g} s"


def time_lease(
    bench: Bench, point: int, issued_s: float, pester: Callable[[], None], traffic: str
) -> float:
    def has_ended() -> bool:
        if not bench.header().wish:
            return True
        pester()
        return not bench.header().wish

    longest_s = layout.LEASE_S + _TOKEN_AGE_S + 2 * _MARGIN_S
    expected = f"expected the lease to end {layout.LEASE_S} s after its token was issued"
    if not bench.wait_for(has_ended, issued_s + longest_s - bench.now_s()):
        raise FailedError(f"{expected}, found it running after {longest_s:g} s of {traffic}")
    lasted_s = bench.now_s() - issued_s
    # On a slow wire, a round of the traffic blurs the measurement by as long as it takes.
    pester()
    round_s = bench.now_s() - issued_s - lasted_s
    if not -_MARGIN_S <= lasted_s - layout.LEASE_S <= _MARGIN_S + round_s:
        raise FailedError(f"{expected}, found {lasted_s:.0f} s")
    if not bench.wait_for(lambda: not bench.status().points[point].closed, _MARGIN_S):
        raise FailedError(f"point {point}: expected it open after the lease, found it closed")
    return lasted_s


def first_point(bench: Bench) -> int:
    if points := bench.status().online:
        return points[0]
    raise SkippedError("no slave is online")


def switch(bench: Bench, point: int, *, on: bool, may_be_missing: bool = False) -> Status:
    """Follows the point until its slave is settled, which must then be true."""
    wish, wanted = on << point, [point] if on else []
    status = bench.wish(wish)
    asked_s = told_s = bench.now_s()
    expect("wish in force", f"{wish:#06x}", f"{status.header.wish:#06x}")
    while not status.is_settled(point):
        if asked_s - told_s > _SETTLE_WITHIN_S:
            raise FailedError(
                f"point {point}: expected it settled within {_SETTLE_WITHIN_S * 1000:.0f} ms, "
                f"found it unsettled after {(asked_s - told_s) * 1000:.0f} ms"
            )
        asked_s, status = bench.now_s(), bench.status()
    settled = f"once point {point} is {'on' if on else 'off'} and settled"
    if status.closed or not may_be_missing:
        expect(f"closed relays {settled}", wanted, status.closed)
    if not on and (current_da := status.points[point].current_da) >= _DRAWING_DA:
        raise FailedError(f"current {settled}: expected under 1 A, found {current_da / 10:g} A")
    return status


def _draws(bench: Bench, point: int) -> bool:
    return bench.wait_for(
        lambda: bench.status().points[point].current_da >= _DRAWING_DA, _WAIT_FOR_CAR_S
    )


_SPOILERS: dict[str, Callable[[Header], Header]] = {
    "a probe": lambda header: header._replace(boot_id=layout.PROBE_BOOT_ID),
    "a wrong boot id": lambda header: header._replace(boot_id=other_boot_id(header)),
    "an unknown token": lambda header: header._replace(token=header.token ^ 0x8000),
}
