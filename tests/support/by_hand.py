"""Hand-made points and reports, for unit tests that need no rig."""

from math import inf

from edge.model.clock import Now
from edge.model.reports import PlugIn, PointReport, Report
from edge.model.traits import Traits, WhenSilent
from edge.safety.entry import Entry
from edge.safety.guard import Guard
from edge.safety.ledger import Ledger
from edge.site.circuits import FEEDER, Point
from edge.site.model import Site

STOPS = Traits(when_silent=WhenSilent.STOPS, hold_s=34)
HOLDS = Traits(when_silent=WhenSilent.HOLDS_ITS_OFFER, hold_s=34)
TELLS = Traits(when_silent=WhenSilent.HOLDS_ITS_OFFER, is_polled=False, hold_s=34)
# Site time at monotonic zero. The clocks differ, so that a test notices the wrong one.
EPOCH_S = 1_000_000
FIRST_CAR = PlugIn(boots=1, plugs=1, arrival_s=EPOCH_S, counter_wh=0)
NEXT_CAR = FIRST_CAR._replace(plugs=2)


def at(time_s):
    return Now(EPOCH_S + time_s, time_s)


def site_of(**more):
    return Site(
        name="test", timezone="UTC", voltage_v=225, point_current_a=16, line_limit_a=100, buses=(),
        **more,
    )  # fmt: skip


def point_on(*lines, min_a=6, max_a=16, circuit=None):
    circuits = (circuit, FEEDER) if circuit else (FEEDER,)
    return Point(
        space="A", device="d", lines=lines, min_a=min_a, max_a=max_a, circuits=circuits, max_kw=3.6
    )


def reading(offer_a=0, *currents_a, **more):
    """A settled point with a car. With no currents given, it has one line and draws its offer."""
    return PointReport(
        online=True,
        settled=True,
        offer_a=offer_a,
        may_flow_a=offer_a,
        plugged=True,
        asks=True,
        closed=offer_a > 0,
        currents_a=currents_a or (offer_a,),
        counter_wh=0,
        plug_in=FIRST_CAR,
    )._replace(**more)


def report_of(*points, obeyed=True):
    return Report("d", points, obeyed)


def entry_of(offer_a=0, *currents_a, traits=STOPS):
    """An entry on line 1 that has confirmed this offer at time 0."""
    entry = Entry(point_on(1), traits, counts_seen_lines=False)
    entry.offer_a = offer_a
    entry.believe(reading(offer_a, *currents_a), 0, obeyed=True)
    return entry


class Yard:
    """A guard over devices of one point each. Points go by their index, and times are monotonic."""

    def __init__(self, *points, found=None, traits=STOPS, wait_s=0, stale_s=-inf, **site):
        """`found` is each point's offer at time 0, all of it drawn, or None if it is not read."""
        seen = site.get("count_lines") == "seen"
        self.ledgers = [Ledger([p], traits, 0, counts_seen_lines=seen) for p in points]
        self.entries = [ledger.entries[0] for ledger in self.ledgers]
        self.guard = Guard(site_of(**site), self.ledgers, wait_s, stale_s)
        self.now_s = 0
        for index, offer_a in enumerate(found or [0] * len(points)):
            if offer_a is not None:
                self.read(index, offer_a)

    def read(self, index, offer_a, *currents_a, obeyed=True, **more):
        currents_a = currents_a or (offer_a,) * len(self.entries[index].point.lines)
        report = report_of(reading(offer_a, *currents_a, **more), obeyed=obeyed)
        self.ledgers[index].believe(report, at(self.now_s))

    def miss(self, index, times=1):
        for _ in range(times):
            self.ledgers[index].miss(0, self.now_s)

    def decide(self, *wanted_a, limit_a=100):
        """Returns the offers. The first point is the most important; None is not in the plan."""
        wanted = {e: a for e, a in zip(self.entries, wanted_a, strict=True) if a is not None}
        limits_a = limit_a if isinstance(limit_a, tuple) else (limit_a,) * 3
        self.guard.decide(at(self.now_s), wanted, limits_a)
        return [entry.offer_a for entry in self.entries]
