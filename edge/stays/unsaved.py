"""Open stays with changes that are not stored yet. They are saved together, in few writes."""

from math import inf

from edge.model.stay import Stay


class Unsaved:
    def __init__(self) -> None:
        # By how long they may wait: the stays, and the site time at which the first is due.
        self._stays: dict[float, dict[int, Stay]] = {}
        self._due_s: dict[float, float] = {}

    def add(self, stay: Stay, changed_s: float, may_wait_s: float) -> None:
        stays = self._stays.setdefault(may_wait_s, {})
        due_s = self._due_s[may_wait_s] if stays else inf
        stays[stay.id], self._due_s[may_wait_s] = stay, min(due_s, changed_s + may_wait_s)

    def remove(self, stay: Stay) -> None:
        for stays in self._stays.values():
            stays.pop(stay.id, None)

    def due(self, now_s: float) -> list[Stay]:
        return [
            stay
            for may_wait_s, due_s in self._due_s.items()
            if now_s >= due_s
            for stay in self._stays[may_wait_s].values()
        ]
