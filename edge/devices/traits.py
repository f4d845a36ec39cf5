"""What each device's driver declares."""

from edge.devices.modbus import catalog
from edge.devices.ocpp import traits as charger
from edge.model.traits import Traits
from edge.site.model import Site


def traits_of(site: Site) -> dict[str, Traits]:
    """For each device that switches points, by name."""
    chargers = {each.id: charger.traits_of(each, site) for each in site.chargers}
    return catalog.traits_of(site) | chargers
