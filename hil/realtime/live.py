"""The rig in a thread and the real daemon in a process, joined by a pseudo-terminal."""

import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from math import inf
from pathlib import Path
from queue import SimpleQueue
from typing import Any, TypeVar

from edge.model.stay import Stay
from edge.site.model import Site
from edge.store.reader import reading
from edge.store.schema import FILE_NAME
from hil.devices.car import EmulatedCar
from hil.model.small_site import small_site
from hil.model.visit import Visit
from hil.realtime.daemon_process import DaemonProcess
from hil.realtime.rig import Rig
from hil.referee.flows import loads

T = TypeVar("T")

PATIENCE_S = 40.0


def live_site(**changes: Any) -> Site:
    """One master a line, with spaces A1 to A4, B1 to B4 and C1 to C4. Two cars fit on a line."""
    return small_site(gap=2, **changes)


class Live:
    """The rig serves from the start; the daemon runs between `start` and `stop` or `kill`."""

    def __init__(
        self, folder: Path, site: Site, visits: Sequence[Visit] = (), speed: float = 1
    ) -> None:
        self.folder, self.state_dir = folder, folder / "state"
        self.rig = Rig(site, visits, folder, speed)
        self.rig.announce()
        self.site, self.site_file = self.rig.site, self.rig.site_file
        self.daemon: DaemonProcess | None = None
        self._log_file = folder / "daemon.log"
        self._log_file.touch()
        self._actions: SimpleQueue[tuple[Callable[[], Any], Future[Any]]] = SimpleQueue()
        self._closing = False
        self._thread = threading.Thread(target=self.rig.serve, args=(self._look,), daemon=True)
        self._thread.start()

    def start(self) -> DaemonProcess:
        """Returns at once, before the daemon is ready."""
        self.daemon = DaemonProcess(self.site_file, self.state_dir, self._log_file)
        return self.daemon

    def stop(self) -> int | None:
        """SIGTERM. Returns the exit status."""
        daemon, self.daemon = self.daemon, None
        if daemon is None:
            return None
        daemon.close()
        return daemon.process.returncode

    def reload(self) -> None:
        """Returns at once."""
        if self.daemon:
            self.daemon.process.send_signal(signal.SIGHUP)

    def kill(self) -> None:
        if self.daemon:
            self.daemon.process.kill()
        self.stop()

    def close(self) -> None:
        self.stop()
        self._closing = True
        self._thread.join(PATIENCE_S)
        self.rig.close()

    def log(self) -> str:
        return self._log_file.read_text(errors="replace")

    def command(self, *words: str | Path) -> subprocess.CompletedProcess[str]:
        """Runs `chargepark WORDS --config ... --state-dir ...` to its end."""
        place: list[str | Path] = ["--config", self.site_file, "--state-dir", self.state_dir]
        return subprocess.run(
            [sys.executable, "-P", "-m", "edge", *words, *place],
            capture_output=True,
            text=True,
            timeout=PATIENCE_S,
        )

    def wait_for(self, condition: Callable[[], T | None], within_s: float = PATIENCE_S) -> T:
        """The condition's first true value. Fails with the daemon's log."""
        deadline_s = time.monotonic() + within_s
        while not (value := condition()):
            if self.daemon and self.daemon.has_ended:
                raise AssertionError(f"the daemon ended:\n{self.log()}")
            if time.monotonic() > deadline_s:
                raise AssertionError(f"still waiting after {within_s:g} s:\n{self.log()}")
            time.sleep(0.05)
        return value

    def in_rig(self, action: Callable[[], T]) -> T:
        """Runs it in the rig's thread, as anything that changes the rig must."""
        outcome: Future[T] = Future()
        self._actions.put((action, outcome))
        return outcome.result(PATIENCE_S)

    def plug(
        self, *spaces: str, energy_kwh: float = 20, due_after_h: float = 10, announces: bool = True
    ) -> None:
        """Cars arrive now, announce the truth or nothing, and stay until `unplug`."""

        def arrive() -> None:
            now_s = self.rig.timeline.site_s
            for space in spaces:
                visit = Visit(
                    space=space,
                    arrival_s=now_s,
                    departure_s=inf,
                    due_s=now_s + due_after_h * 3600,
                    energy_kwh=energy_kwh,
                    announced_due_s=now_s + due_after_h * 3600 if announces else None,
                    announced_kwh=energy_kwh if announces else None,
                )
                self.rig.park.outlets[space].plug(EmulatedCar(visit))

        self.in_rig(arrive)

    def unplug(self, *spaces: str) -> None:
        def leave() -> None:
            for space in spaces:
                self.rig.park.outlets[space].unplug()

        self.in_rig(leave)

    def charging(self) -> set[str]:
        """Where current really flows."""
        return {space for space, outlet in self.rig.park.outlets.items() if outlet.flowing}

    def peak_cars_on_a_line(self) -> int:
        steps = loads(self.in_rig(self.rig.flows), self.site)
        return max((max(step.cars) for step in steps), default=0)

    def stored_stays(self) -> list[Stay]:
        """Empty until the daemon has made its database."""
        path = self.state_dir / FILE_NAME
        if not path.exists():
            return []
        with reading(path) as reader:
            return list(reader.stays())

    def _look(self) -> bool:
        while not self._actions.empty():
            action, outcome = self._actions.get()
            try:
                outcome.set_result(action())
            except Exception as error:  # noqa: BLE001 - raised again in the thread that asked
                outcome.set_exception(error)
        return self._closing
