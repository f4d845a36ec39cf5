"""Records and databases for tests of the store."""

from contextlib import contextmanager
from dataclasses import replace

from edge.model.records import LoadSample
from edge.model.stay import Phase, Stay
from edge.site.model import Storage
from edge.store.reader import reading
from edge.store.schema import FILE_NAME
from edge.store.store import Store

START_S = 1_768_237_200


def open_stay(number, **changes):
    arrival_s = START_S + number * 600.5
    stay = Stay(
        id=int(arrival_s * 1000),
        space=f"Ñ{number % 180}",
        arrival_s=arrival_s,
        due_s=arrival_s + 36_000,
        energy_kwh=7.5 + number % 9 / 2,
        delivered_wh=number * 7,
        since_s=arrival_s,
        counted_s=arrival_s + 60,
        plugs=number,
    )
    return replace(stay, **changes)


def finished_stay(number, **changes):
    stay = open_stay(number)
    return replace(stay, **{"departure_s": stay.arrival_s + 500, "phase": Phase.GONE} | changes)


def minutes(count, from_s=START_S):
    return [LoadSample(from_s + 60 * n, (16.0, 0.0, 32.5), (64.0,) * 3) for n in range(count)]


@contextmanager
def running_store(folder, **storage):
    store = Store(folder, Storage(**storage))
    store.start()
    try:
        yield store
    finally:
        store.stop()


def write(folder, records, **storage):
    with running_store(folder, **storage) as store:
        store.put(records)
    assert not store.trouble
    return store


def stays_in(folder):
    with reading(folder / FILE_NAME) as reader:
        return list(reader.stays())


def overwrite(path, at, data):
    with path.open("r+b") as file:
        file.seek(at)
        file.write(data)


def failing(function, error, times):
    """The function, but its first calls raise the error."""
    errors = [error] * times

    def call(*arguments, **named):
        if errors:
            raise errors.pop()
        return function(*arguments, **named)

    return call
