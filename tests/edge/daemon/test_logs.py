import logging
import os
import sys
import time

import pytest

from edge.daemon import logs


def line(text, level=logging.WARNING, **fields):
    return logging.makeLogRecord({"msg": text, "levelno": level, **fields})


def passed(gate, records):
    return [record.getMessage() for record in records if gate.filter(record)]


def test_an_alarm_that_comes_and_goes_does_not_flood_or_hide_another(monkeypatch):
    gate = logs.FloodGate()
    flapping = passed(gate, (line(f"down {n}", ALARM_KIND="bus_down") for n in range(5000)))
    assert len(flapping) == 6
    assert "left out" in flapping[-1]
    assert passed(gate, [line("welded", ALARM_KIND="welded_relay")]) == ["welded"]
    later_s = time.monotonic() + 601
    monkeypatch.setattr(time, "monotonic", lambda: later_s)
    assert passed(gate, [line("down", ALARM_KIND="bus_down")]) == ["down"]


def test_a_storm_of_different_lines_is_cut_off_but_an_error_still_passes():
    gate = logs.FloodGate()
    assert len(passed(gate, (line(f"order {n}", logging.INFO) for n in range(5000)))) == 600
    assert passed(gate, [line("crash", logging.ERROR)]) == ["crash"]


def test_a_log_that_nobody_reads_holds_up_nobody(monkeypatch):
    reader, writer = os.pipe()
    monkeypatch.setattr(logs, "_DRAIN_WITHIN_S", 0.01)
    monkeypatch.setattr(logging, "raiseExceptions", False)
    monkeypatch.setattr(logging.getLogger("chargepark"), "level", logging.NOTSET)
    with os.fdopen(writer, "wb", buffering=0) as pipe, monkeypatch.context() as patch:
        patch.setattr(logs, "_final_handler", lambda: Blocking(pipe))
        with logs.daemon_log():
            for number in range(500):
                logging.getLogger("chargepark").info("%d %s", number, "x" * 1000)
        assert os.read(reader, 4) == b"0 xx"
        os.close(reader)


class Blocking(logging.Handler):
    def __init__(self, pipe):
        super().__init__()
        self.pipe = pipe

    def emit(self, record):
        try:
            self.pipe.write(record.getMessage().encode())
        except (OSError, ValueError):
            self.handleError(record)


def test_under_systemd_an_alarm_is_a_journal_entry_with_fields(monkeypatch):
    journal = pytest.importorskip("systemd.journal")
    entries, status = [], os.fstat(sys.stderr.fileno())
    monkeypatch.setattr(journal, "sendv", lambda *fields: entries.append(fields))
    monkeypatch.setenv("JOURNAL_STREAM", f"{status.st_dev}:{status.st_ino}")
    with logs.daemon_log():
        logging.getLogger("chargepark").warning("Alarm: %s", "x", extra={"ALARM_KIND": "bus_down"})
    expected = {"MESSAGE=Alarm: x", "ALARM_KIND=bus_down", "PRIORITY=4"}
    assert set(entries[0]) >= expected | {"SYSLOG_IDENTIFIER=chargepark"}
