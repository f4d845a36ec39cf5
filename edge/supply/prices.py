"""The prices that the site knows of."""

from collections.abc import Callable, Mapping
from typing import Any

from edge.model.plan import PriceStep
from edge.model.records import StoredValue
from edge.site.model import Site


class Prices:
    def __init__(
        self, site: Site, stored: Mapping[str, Any], record: Callable[[StoredValue], None]
    ) -> None:
        self._site, self._record = site, record

    def steps(self, now_s: float) -> tuple[PriceStep, ...]:
        """For `Snapshot.prices`."""
        return ()
