"""All that the daemon and its services (MQTT, the API, firmware, notices) know of each other."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any, Protocol

from edge.control.maintenance import Maintenance
from edge.model.alarms import AlarmKind
from edge.model.clock import Clock, Now
from edge.model.json_type import Json
from edge.site.model import Site
from edge.store.store import Store
from edge.threads import WatchedThread

NOT_SAVED = " (not saved yet, so a restart now would lose it)"


class Service(Protocol):
    """It runs beside the control loop, and may neither delay a poll nor stop charging."""

    @property
    def threads(self) -> Sequence[WatchedThread]:
        """The daemon watches them, and starts again one that has died."""

    def start(self) -> None:
        """Returns at once. Trouble becomes an alarm, not an exception."""

    def stop(self) -> None:
        """Returns within a few seconds."""


class FirmwareUpdates(Protocol):
    """What the other services may ask of the one for firmware. InputError is a refusal."""

    def take_image(self, data: bytes, channel: str) -> Json: ...

    def take_image_from_broker(self, data: bytes) -> str: ...

    def devices(self) -> list[Json]: ...

    def order(self, fields: Mapping[str, object]) -> Json: ...


class Hub(Protocol):
    """The daemon, as a service sees it. Any thread may call it."""

    site: Site
    clock: Clock
    store: Store
    state_dir: Path
    # The stored values as they were at the start; services keep theirs there too.
    stored_at_start: Mapping[str, Any]
    # Services add their own keys to the view, and their own actions to the orders.
    view_sections: dict[str, Callable[[], object]]
    actions: dict[str, Callable[[Mapping[str, object]], str]]
    firmware: FirmwareUpdates | None

    def view(self) -> Json:
        """Shared between callers, who must not change it."""

    def submit(self, order: Mapping[str, object]) -> str:
        """Applies an order and waits until it is stored. Raises InputError to refuse it."""

    def set_alarm(
        self, kind: AlarmKind, subject: str = "", *, on: bool, detail: str = ""
    ) -> None: ...

    def alarms(self) -> list[Json]:
        """As in the view, which costs far more."""

    def open_stays_wh(self) -> dict[int, int] | None:
        """The energy of each open stay, by id. None until every device has been read."""

    def save_open_stays(self) -> None:
        """Hands their energy so far to the store."""

    def maintenance(self) -> AbstractContextManager[tuple[Maintenance, Now]]:
        """Holds up every bus meanwhile, so do nothing slow inside."""
