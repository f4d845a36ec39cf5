"""What a running process costs, as Linux counts it."""

import time
from contextlib import suppress
from pathlib import Path


def core_share(pid: int, seconds: float) -> float:
    """Measures for that long."""
    before, started_s = _thread_cpu_s(pid), time.monotonic()
    time.sleep(seconds)
    after, spent_s = _thread_cpu_s(pid), time.monotonic() - started_s
    return sum(after[thread] - before[thread] for thread in before.keys() & after.keys()) / spent_s


def memory_mb(pid: int) -> tuple[float, float]:
    """Resident now, and at the most."""
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    status = dict(line.split(":", 1) for line in lines)
    now_mb, peak_mb = (int(status[key].split()[0]) * 1024e-6 for key in ("VmRSS", "VmHWM"))
    return now_mb, peak_mb


def _thread_cpu_s(pid: int) -> dict[str, float]:
    spent_s = {}
    for thread in Path(f"/proc/{pid}/task").iterdir():
        with suppress(OSError):
            spent_s[thread.name] = int((thread / "schedstat").read_text().split()[0]) / 1e9
    return spent_s
