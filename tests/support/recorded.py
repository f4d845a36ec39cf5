"""Plays visits in virtual time, with the daemon's accounts and timelines."""

from contextlib import contextmanager

from benchmarks.recorded import Recorded
from edge.reports.stays import explained
from edge.reports.words import Words
from edge.store.reader import reading
from edge.store.store import Store


@contextmanager
def recording(folder, simulation):
    """All is on the disk after leaving."""
    store = Store(folder, simulation.site.storage)
    try:
        yield Recorded(simulation, store, store.put)
    finally:
        store.start()
        store.stop()
    assert not store.trouble


def stays_of(folder, simulation, space, language="en"):
    with reading(folder / "chargepark.db") as reader:
        stays, now_s = reader.stays_after(space, 0, 9), simulation.timeline.site_s
        return explained(reader, stays, simulation.site, now_s, Words(language))
