"""What becomes of a thread that dies or hangs: an alarm, and a restart of it or of the daemon."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from math import inf

from edge.errors import WorkError
from edge.model.alarms import AlarmKind
from edge.threads import WatchedThread

_log = logging.getLogger("chargepark")

THREAD_FAILED = AlarmKind(
    "thread_failed",
    "The daemon's part '{subject}' {detail}.",
    "Report the error, which is in the log. If this lasts, systemd restarts the service; without "
    "systemd, restart it yourself.",
)
# Before each restart. A thread that dies once more is given up.
_PAUSES_S = (0.0, 5.0, 30.0)
# After this long a restarted thread counts as mended. Until then people can see the alarm.
_STEADY_AFTER_S = 600.0


@dataclass
class _History:
    restarts: int = 0
    restarted_s: float = -inf
    # Since when it has been dead or stuck.
    down_s: float = inf


class Watch:
    """It has no thread of its own: the main loop calls it, and systemd watches the main loop."""

    def __init__(self) -> None:
        self._histories: dict[WatchedThread, _History] = {}
        # Those that only a restart of the daemon can mend, and that have had their grace.
        self.lost: list[WatchedThread] = []

    def review(self, threads: Sequence[WatchedThread], now_s: float) -> dict[str, str]:
        """What is wrong with each, by name. Raises WorkError if a vital one is dead for good."""
        self._histories = {each: self._histories.get(each) or _History() for each in threads}
        self.lost = []
        return {each.name: self._review(each, self._histories[each], now_s) for each in threads}

    def _review(self, thread: WatchedThread, history: _History, now_s: float) -> str:
        if not thread.is_alive:
            return self._mend(thread, history, now_s)
        if thread.is_stuck:
            if history.down_s == inf:
                history.down_s = now_s
                _log.error("The thread '%s' hangs:\n%s", thread.name, thread.stack())
            # A thread cannot be ended, and a second one beside it could do its work twice.
            self._give_up(thread, history, now_s)
            return "hangs"
        history.down_s = inf
        if now_s - history.restarted_s > _STEADY_AFTER_S:
            history.restarts = 0
        return f"failed with {thread.cause}, and was started again" if history.restarts else ""

    def _mend(self, thread: WatchedThread, history: _History, now_s: float) -> str:
        history.down_s = min(history.down_s, now_s)
        if thread.may_restart and history.restarts < len(_PAUSES_S):
            if now_s - history.down_s >= _PAUSES_S[history.restarts]:
                history.restarts, history.restarted_s = history.restarts + 1, now_s
                history.down_s = inf
                thread.start()
            return f"failed with {thread.cause}, and is being started again"
        if thread.is_vital:
            # The leases keep the park safe until a restart.
            raise WorkError(
                f"stopping after an internal error in '{thread.name}'; the log above has its cause"
            )
        self._give_up(thread, history, now_s)
        return f"keeps failing with {thread.cause}"

    def _give_up(self, thread: WatchedThread, history: _History, now_s: float) -> None:
        if now_s - history.down_s >= thread.grace_s:
            self.lost.append(thread)
