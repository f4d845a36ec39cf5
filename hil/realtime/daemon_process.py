"""The real daemon, started beside the rig."""

import ctypes
import signal
import subprocess
import sys
from pathlib import Path

_STOP_WITHIN_S = 15
_PR_SET_PDEATHSIG = 1


class DaemonProcess:
    def __init__(self, site_file: Path, state_dir: Path, log_file: Path) -> None:
        self.log_file = log_file
        # -P keeps a folder named `edge` in the working directory from standing in for the package.
        command = [sys.executable, "-P", "-m", "edge", "run"]
        with log_file.open("ab") as log:
            self.process = subprocess.Popen(
                [*command, "--config", site_file, "--state-dir", state_dir],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                # Ctrl-C is for us, who then stop it in good order; if we are killed, it ends too.
                start_new_session=True,
                preexec_fn=_end_with_parent if sys.platform == "linux" else None,
            )

    @property
    def has_ended(self) -> bool:
        return self.process.poll() is not None

    def log(self) -> str:
        return self.log_file.read_text(errors="replace")

    def close(self) -> None:
        self.process.terminate()
        try:
            self.process.wait(_STOP_WITHIN_S)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()


def _end_with_parent() -> None:
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)
