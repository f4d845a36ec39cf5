"""What the site file makes of a charger: its lease, and what its driver declares."""

from edge.devices.ocpp.clocks import MARGIN_S, SLOWER
from edge.model.traits import Traits, WhenSilent
from edge.site.model import Site
from edge.site.ocpp import Charger, Ocpp

# A car follows a lower offer within this long.
_OBEY_S = 5.0
_SAMPLE_S, _SAMPLE_WITH_METER_S = 10, 3


def lease_s_of(charger: Charger, site: Site) -> int:
    return charger.lease_s or (site.ocpp or Ocpp()).lease_s


def sample_s_of(site: Site) -> int:
    """The meter's rules take the cars' current to be known within a few seconds."""
    return (site.ocpp or Ocpp()).sample_s or (_SAMPLE_WITH_METER_S if site.meter else _SAMPLE_S)


def traits_of(charger: Charger, site: Site) -> Traits:
    lease_s = lease_s_of(charger, site) / (1 - SLOWER)
    return Traits(
        # Its driver ends a booking with the lease, where the lease is believed.
        when_silent=WhenSilent.HOLDS_ITS_OFFER,
        is_polled=False,
        hold_s=lease_s + MARGIN_S + charger.applies_within_s + _OBEY_S,
        obey_s=_OBEY_S,
        # Some chargers apply an off half a minute late.
        weld_after_s=50.0,
        asks_while_off=False,
    )
