"""A database that is told days, prices and stays by hand, and its bills."""

from contextlib import closing
from datetime import datetime

from edge.model.accounts import RATE, TODAY, Rate, Today
from edge.model.calendar import day_at
from edge.model.money import Terms, micro_of
from edge.model.records import StoredValue
from edge.model.stay import Phase, Stay
from edge.reports.bills import Period, describe_bill, make_bill
from edge.site.billing import Billing
from edge.store.database import Database, create_database
from edge.store.reader import reading
from edge.store.schema import FILE_NAME
from hil.model.small_site import small_site

BILLING = Billing(price=0.3, surcharge=0.05, monthly_fee=10, currency="EUR")
SITE = small_site(spaces=1, billing=BILLING)


def at_s(text):
    return datetime.fromisoformat(text).replace(tzinfo=SITE.zone).timestamp()


def stay(arrival, departure, wh, space="A1", **more):
    arrival_s, departure_s = at_s(arrival), departure and at_s(departure)
    times = {"due_s": arrival_s, "since_s": arrival_s, "counted_s": departure_s or arrival_s}
    return Stay(
        id=int(arrival_s * 1000),
        space=space,
        arrival_s=arrival_s,
        departure_s=departure_s,
        energy_kwh=20,
        delivered_wh=wh,
        phase=Phase.GONE if departure else Phase.CHARGING,
        **times | more,
    )


def day(text, site=SITE, *, is_trusted=True, is_confirmed=False):
    """The daemon's news of that day, and its flat price."""
    terms, number = Terms.of(site), day_at(at_s(text), SITE.zone)
    today = Today(number, site.timezone, terms, list(site.points), is_trusted, is_confirmed)
    micro = terms and [terms.price_micro, terms.surcharge_micro]
    return [StoredValue(TODAY, today), StoredValue(RATE, Rate(at_s(text), micro, {}))]


def price(value, surcharge=0):
    micro = None if value is None else [micro_of(value), micro_of(surcharge)]
    return StoredValue(RATE, Rate(0, micro, {}))


def tell(folder, *changes):
    """Each call is a new run of the daemon."""
    if not (path := folder / FILE_NAME).exists():
        create_database(path)
    flat = [one for each in changes for one in (each if isinstance(each, list) else [each])]
    with closing(Database(path)) as database:
        database.write(flat)


def bill(folder, first, last=None):
    """Of a month, or from one day to another."""
    period = Period.read(None, first, last) if last else Period.read(first, None, None)
    with reading(folder / FILE_NAME) as reader:
        found = make_bill(reader.accounts(), period, reader.values(), SITE.zone)
        return describe_bill(found, SITE.zone)


def figures(found, *keys, space="A1"):
    """A tuple for each of the space's residents."""
    return [tuple(row[key] for key in keys) for row in found["residents"] if row["space"] == space]
