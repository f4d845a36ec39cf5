"""Alarms: each says what is wrong and what to do, and clears when its cause has gone."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from edge.text import counted

_MOST_NAMES = 20
# Monotonic. An alarm that comes back sooner than this is the same trouble, which flaps.
OVER_AFTER_S = 600.0

# The name of its kind, and its subject.
AlarmKey = tuple[str, str]


@dataclass(frozen=True)
class AlarmKind:
    name: str
    # May name `{subject}` and `{detail}`.
    problem: str
    remedy: str


@dataclass(frozen=True)
class Alarm:
    kind: str
    subject: str
    problem: str
    remedy: str
    raised_s: float
    cleared_s: float | None = None


class Alarms:
    def __init__(self, record: Callable[[Alarm], None]) -> None:
        self._record = record
        self.active: dict[AlarmKey, Alarm] = {}

    def set(
        self, kind: AlarmKind, subject: str, *, on: bool, now_s: float, detail: str = ""
    ) -> None:
        """Records only a change between on and off, so it may be called as often as one likes."""
        key = kind.name, subject
        if on:
            problem = kind.problem.format(subject=subject, detail=detail)
            if key in self.active:
                self.active[key] = replace(self.active[key], problem=problem, remedy=kind.remedy)
            else:
                self.active[key] = Alarm(kind.name, subject, problem, kind.remedy, now_s)
                self._record(self.active[key])
        elif alarm := self.active.pop(key, None):
            self._record(replace(alarm, cleared_s=max(now_s, alarm.raised_s)))


def spaces_in_words(spaces: Sequence[str]) -> str:
    more = f" and {len(spaces) - _MOST_NAMES:,} more" if len(spaces) > _MOST_NAMES else ""
    return f"{counted(len(spaces), 'space')}: {', '.join(spaces[:_MOST_NAMES])}{more}"
