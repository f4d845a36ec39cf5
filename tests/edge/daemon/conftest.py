import os
import time

import pytest

from edge.daemon import date_correction
from edge.model import clock
from tests.support.inside import Inside


class Computer:
    def __init__(self, confirmation):
        self.error_s, self.boots, self.confirmation = 0.0, 0, confirmation

    def date_s(self):
        return time.time() + self.error_s

    def hear_time_server(self):
        self.error_s = 0.0
        self.confirmation.touch()
        os.utime(self.confirmation, (time.time() - 1,) * 2)


@pytest.fixture
def computer(monkeypatch, tmp_path):
    computer = Computer(tmp_path / "synchronized")
    monkeypatch.setattr(clock, "_date_s", computer.date_s)
    monkeypatch.setattr(clock, "_CONFIRMATION", computer.confirmation)
    monkeypatch.setattr(date_correction, "_boot_id", lambda: str(computer.boots))
    return computer


@pytest.fixture
def inside(make_live):
    inside = Inside(make_live())
    yield inside
    inside.stop()
