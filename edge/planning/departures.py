"""Learns how this site's drivers treat their due times, from the cars that it has seen."""

from collections import deque
from math import inf

from edge.model.plan import Car, Snapshot

_ABOUT_S = 120.0
_REMEMBERED = 20
_MOST_EARLY_SHARE = 0.2
# More than this many at once is a master gone silent, not drivers leaving.
_MOST_LEAVING_AT_ONCE = 2


class Departures:
    """Until it has watched some snapshots, it expects every car to stay until charged."""

    def __init__(self) -> None:
        # How far ahead of its due time a car may leave, as a share of its stay.
        self.early_share = 0.0
        # Whether a late car loses energy, rather than time.
        self.late_cars_leave = False
        self._leave_on_time = False
        self._wait = True
        self._last: Snapshot | None = None
        self._overdue: set[int] = set()
        self._outcomes: deque[str] = deque(maxlen=_REMEMBERED)
        self._early_shares: deque[float] = deque(maxlen=_REMEMBERED)

    def bounds(self, due: float) -> tuple[float, float]:
        """Until when a car that is due in so many seconds is surely here, and when surely gone."""
        if self._wait or due < -_ABOUT_S:
            return inf, inf
        return due, due if self._leave_on_time and due > 0 else inf

    def watch(self, snapshot: Snapshot) -> None:
        now_s, about_s = snapshot.now_s, _ABOUT_S + snapshot.handover_s
        present = {car.stay_id for car in snapshot.cars} | snapshot.set_aside
        if last := self._last:
            unfinished = [
                car
                for car in last.cars
                if car.stay_id not in present
                and car.announced
                and car.remaining_s - car.on * (now_s - last.now_s) > about_s
            ]
            if len(unfinished) <= _MOST_LEAVING_AT_ONCE:
                for car in unfinished:
                    self._note_leaving(car, now_s, about_s)
        self._last = snapshot
        overdue = {
            car.stay_id for car in snapshot.cars if car.due_s < now_s - about_s and car.announced
        }
        self._outcomes.extend("waited" for _ in overdue - self._overdue)
        self._overdue = overdue

        waited, on_time = self._outcomes.count("waited"), self._outcomes.count("on time")
        left = len(self._outcomes) - waited
        self._wait = waited > 0 and left <= waited // 8
        self._leave_on_time = on_time > 0 and waited == 0
        self.late_cars_leave = left > waited / 2

    def _note_leaving(self, car: Car, now_s: float, about_s: float) -> None:
        early_s = car.due_s - now_s
        if early_s > about_s and car.on:
            # It may as well have been full early.
            return
        self._outcomes.append("on time" if abs(early_s) <= about_s else "off time")
        self._early_shares.append(max(0.0, early_s) / max(car.due_s - car.arrival_s, 1.0))
        shares = sorted(self._early_shares)
        # The third largest, so that one or two odd departures change nothing.
        self.early_share = min(_MOST_EARLY_SHARE, shares[-3]) if len(shares) >= 3 else 0.0
