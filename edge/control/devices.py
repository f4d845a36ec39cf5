"""Each switching device's ledger and spaces, how well it answers, and whether it needs a turn."""

from collections.abc import Iterable

from edge.model.reports import Report
from edge.safety.guard import Point
from edge.safety.ledger import Ledger
from edge.site.model import Master, Site, Wallbox
from edge.stays.space import Space
from edge.supply.meter import CarLoad

# Extra polls after a new wish, to see an off confirmed or a car drawing.
_FOLLOW_UPS = 2


class Device:
    def __init__(self, switch: Master | Wallbox, now_s: float) -> None:
        self.name, self.switch = switch.name, switch
        self.ledger = Ledger(switch.line, len(switch.spaces), switch.hold_s, now_s)
        self.points = {
            name: Point(self.ledger, 1 << index) for index, name in enumerate(switch.spaces)
        }
        self.spaces = [
            Space(name, switch.name, switch.line, point.blink, isinstance(switch, Wallbox))
            for name, point in self.points.items()
        ]
        self.report: Report | None = None
        self.trouble = "not polled yet"
        self._sent: int | None = None
        self._follow_ups = 0

    def send(self, now_s: float) -> int | None:
        wish = self.ledger.send(now_s)
        self._follow_ups = _FOLLOW_UPS if wish != self._sent else max(0, self._follow_ups - 1)
        self._sent = wish
        return wish

    @property
    def is_switching(self) -> bool:
        """The device has yet to show that it did what is wished."""
        ledger, report = self.ledger, self.report
        return bool(
            report is None
            or not report.obeyed
            or report.wish != ledger.wish
            or ledger.held & ~ledger.wish & ~ledger.welded
            or report.online & ~report.settled
        )

    @property
    def is_at_rest(self) -> bool:
        """Whether polling it can change nothing until something happens there."""
        ledger, report = self.ledger, self.report
        if ledger.unread:
            return False
        if not ledger.heard or report is None:
            return not ledger.held
        return not (self.is_switching or report.unknown)

    @property
    def urgency(self) -> int:
        """Zero for a device that can wait for its turn."""
        ledger, report = self.ledger, self.report
        if not ledger.heard or report is None:
            return 0
        if ledger.wish == self._sent and not self._follow_ups:
            return 0
        if report.wish & report.drawing & ~ledger.wish:
            return 3
        if ledger.wish & ~report.wish:
            return 2
        return int(self.is_switching)


def car_load(devices: Iterable[Device], site: Site, line: int) -> CarLoad:
    reported_a, unmeasured, unreachable, taken, is_polled = 0.0, 0, 0, 0, True
    for device in devices:
        ledger = device.ledger
        if ledger.line != line:
            continue
        if device.report and ledger.drawing:
            reported_a += sum(p.current_a for p in device.report.points if p.drawing)
        unmeasured += ((ledger.granted | ledger.held) & ~ledger.drawing).bit_count()
        unreachable += (ledger.held & ~ledger.online).bit_count()
        taken += ledger.counted.bit_count()
        is_polled &= ledger.tried
    point_a = site.point_current_a
    # The guard counts an unreachable point against the limit, so it must not shrink it too.
    return CarLoad(
        reported_a + unreachable * point_a, reported_a + unmeasured * point_a, taken, is_polled
    )
