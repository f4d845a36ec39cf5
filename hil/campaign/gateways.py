"""Puts the first bus of some of the campaign's sites behind a gateway with quirks."""

from collections.abc import Sequence
from dataclasses import replace
from random import Random

from edge.site.model import Site
from hil.faults.fault import Fault

_SHARE = 0.16
# Raw RTU; as mbusd; one that says nothing of a silent device; and one that caches for a while.
_GATEWAYS = (
    ("rtu+tcp://gateway", ()),
    ("tcp://gateway", ("gateway_retries", "gateway_lacks_23")),
    ("tcp://gateway", ("gateway_retries", "gateway_lacks_23")),
    ("tcp://gateway", ("gateway_retries", "gateway_keeps_quiet")),
    ("tcp://gateway", ("gateway_caches",)),
)
# The quirks outlast the other faults by this much.
_AFTERWARDS_S = 30.0


def behind_a_gateway(
    site: Site, random: Random, faults: Sequence[Fault]
) -> tuple[Site, list[Fault]]:
    if random.random() >= _SHARE:
        return site, []
    (port, kinds), (first, *others) = random.choice(_GATEWAYS), site.buses
    begin_s = min((fault.at_s for fault in faults), default=0.0)
    end_s = max((fault.end_s for fault in faults), default=0.0) + _AFTERWARDS_S
    quirks = [
        Fault(kind=kind, target=first.name, at_s=begin_s, for_s=round(random.uniform(5, 90), 2))
        if kind == "gateway_caches"
        else Fault(kind=kind, target=first.name, at_s=0, for_s=end_s)
        for kind in kinds
    ]
    return replace(site, buses=(replace(first, port=port), *others)), quirks
