"""A thread that can tell whether it has died or hangs. The daemon's watch acts on that."""

import logging
import sys
import threading
import time
import traceback
from collections.abc import Callable

_log = logging.getLogger("chargepark")


class WatchedThread:
    """Its work calls `beat` as it goes, and `rest` before a wait that may rightly be long.

    So an idle thread need not wake to show that it is well. Helpers that work for it call the
    same two, and it hangs if any of them does.
    """

    def __init__(
        self,
        name: str,
        work: Callable[[], None],
        *,
        stuck_after_s: float,
        grace_s: float = 300.0,
        is_vital: bool = False,
        may_restart: bool = True,
    ) -> None:
        """The daemon cannot go on without one that `is_vital`.

        A failure that cannot be mended is borne for `grace_s` before the whole daemon restarts.
        """
        self.name, self.grace_s = name, grace_s
        self.is_vital, self.may_restart = is_vital, may_restart
        # What last ended it.
        self.cause = ""
        self._work, self._stuck_after_s = work, stuck_after_s
        self._thread: threading.Thread | None = None
        # Monotonic, by the id of each thread that is not at rest.
        self._beats_s: dict[int, float] = {}

    @property
    def is_alive(self) -> bool:
        return self._thread is not None and self._thread.is_alive()

    @property
    def is_stuck(self) -> bool:
        beats_s = self._beats_s.copy().values()
        return any(time.monotonic() - beat_s > self._stuck_after_s for beat_s in beats_s)

    def start(self) -> None:
        """Also after it has died."""
        self._thread = threading.Thread(target=self._run, name=self.name, daemon=True)
        self._thread.start()

    def join(self, timeout_s: float) -> None:
        if self._thread:
            self._thread.join(timeout_s)

    def beat(self) -> None:
        self._beats_s[threading.get_ident()] = time.monotonic()

    def rest(self) -> None:
        self._beats_s.pop(threading.get_ident(), None)

    def stack(self) -> str:
        """Where it is, and any helper that is at work."""
        frames = sys._current_frames()
        busy = (frames[ident] for ident in self._beats_s.copy() if ident in frames)
        return "\n".join("".join(traceback.format_stack(frame)) for frame in busy)

    def _run(self) -> None:
        self.beat()
        try:
            self._work()
        except BaseException as error:  # noqa: BLE001 - the watch raises the alarm
            self.cause = type(error).__name__
            _log.exception("The thread '%s' has failed", self.name)
        else:
            self.cause = "no error"
        finally:
            self.rest()
